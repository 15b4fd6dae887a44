"""`thalweg.fit`, mostly on a straight line worked by hand: y = 2.2 + 0.6 t, with a residual sum of 2.4."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import thalweg
from thalweg import InputError

T, Y = [1, 2, 3, 4, 5], [2, 4, 5, 4, 5]
LINE = "y ~ a + b*time"
ERRORS = {"a": math.sqrt(0.88), "b": math.sqrt(0.08)}
STUDENT_3 = 3.182446305


class Unreadable:
    def __array__(self, *arguments, **options):
        raise AssertionError("a column that the model does not use was converted")


def in_a_file(folder):
    (folder / "line.csv").write_text(
        "Time (s);Y\n" + "".join(f"{t},0;{y}\n" for t, y in zip(T, Y, strict=True))
    )
    return folder / "line.csv"


@pytest.mark.parametrize(
    "make",
    [
        lambda _: {"time": T, "y": Y, "other": Unreadable()},
        lambda _: {"Time (s)": np.array(T), "y": tuple(Y)},
        lambda _: {"time": pd.Series([*T, None], dtype="Int64"), "y": np.ma.array([*Y, 9])},
        lambda _: {"time": [*T, 6], "y": np.ma.array([*Y, 9], mask=[0] * 5 + [1])},
        lambda _: pd.DataFrame({"Time (s)": T, "Y": Y, "note": list("vwxyz"), 7: pd.Timestamp(0)}),
        lambda _: pd.DataFrame({"time": [*T, 6], "y": [*Y, None]}, index=[9] * 6).convert_dtypes(),
        lambda _: pd.DataFrame({"time": [*T, 6], "y": pd.Series([*Y, pd.NA], dtype=object)}),
        lambda _: np.rec.fromarrays([T, Y], names="Time,Y"),
        in_a_file,
        lambda folder: str(in_a_file(folder)),
    ],
)
def test_every_kind_of_data_gives_the_same_line(make, tmp_path):
    result = thalweg.fit(LINE, make(tmp_path))
    assert isinstance(result, thalweg.Result)
    assert (result.status, result.f, result.fit["rows"]) == ("converged", pytest.approx(2.4), 5)
    assert result.variables == pytest.approx({"a": 2.2, "b": 0.6})
    assert {name: p["standard_error"] for name, p in result.fit["parameters"].items()} == pytest.approx(
        ERRORS
    )


def test_the_report_reads_as_a_table():
    result = thalweg.fit(
        f"{LINE} + c", {"time": T, "y": Y}, fixed={"c": 0}, report={"at": "a + b*array([0, 3])"}
    )
    lines = [" ".join(line.split()) for line in str(result).splitlines()]
    assert lines[0].startswith("converged: ")
    assert {"a 2.20 ± 0.94 -0.79 to 5.19", "c 0 fixed", "at[1] 4.00 ± 0.40 2.73 to 5.27"} <= set(lines)
    assert "5 rows, 3 degrees of freedom, R² 0.6, residual sd 0.8944, RSS 2.4" in lines


def test_a_result_outlives_changes_to_its_data_and_a_pickle():
    time = np.array(T, float)
    first = thalweg.fit(LINE, {"time": time, "y": np.array(Y, float)})
    time[:] = 0
    for result in (first, pickle.loads(pickle.dumps(first))):
        assert result.residuals()["residual"] == pytest.approx([-0.8, 0.6, 1, -0.6, -0.2])
        for data in ({"time": 7}, pd.DataFrame({"Time (s)": [7], "y": ["unknown"]})):
            value, confidence, _ = result.predict(data)
            assert (value[0], confidence[0, 1]) == pytest.approx((6.4, 6.4 + STUDENT_3 * 1.2))


def test_error_bars_may_be_a_column_a_series_or_a_number():
    frame = pd.DataFrame({"time": T, "y": Y, "dy (mV)": 0.5})
    for sigma in ("dy", frame["dy (mV)"], 0.5):
        result = thalweg.fit(LINE, frame, sigma=sigma, absolute_sigma=True)
        assert result.fit["parameters"]["b"]["standard_error"] == pytest.approx(0.5 / math.sqrt(10))


@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
def test_one_bad_group_does_not_spoil_the_rest(kind, tmp_path):
    data = kind({"well": [10] * 5 + [2] * 5 + [3], "time": [*T, *T, 1], "y": [*Y, *np.multiply(Y, 2), 1]})
    fits = thalweg.fit(LINE, data, by="well")
    assert {group: fit.variables["b"] for group, fit in fits.items()} == pytest.approx({"10": 0.6, "2": 1.2})
    assert [row["status"] for row in fits.parameters] == ["converged", "converged", "failed"]
    assert list(fits.failed) == ["3"]
    with pytest.raises(KeyError, match="1 row"):
        fits["3"]
    assert "2 of 3 groups converged" in str(fits)
    assert pickle.loads(pickle.dumps(fits))[2].predict({"time": 0}).value == pytest.approx([4.4])
    fits.to_csv(tmp_path / "wells.csv")
    assert pd.read_csv(tmp_path / "wells.csv")["b_error"][1] == pytest.approx(2 * ERRORS["b"])


@pytest.mark.parametrize(
    ("data", "options", "complaint"),
    [
        (pd.DataFrame({"time": [], "y": []}), {}, "no rows"),
        ([T, Y], {}, "a mapping .* not a list"),
        (pd.DataFrame({"time": T, "y": [2, 4, "n.d.", 4, 5]}), {}, "row 3 holds 'n.d.'"),
        ({"time": np.array(T, "m8[M]"), "y": Y}, {}, "no fixed unit"),
        (pd.DataFrame({"time": T, "y": [2, 4, math.inf, 4, 5]}), {}, "row 3 is infinite"),
        (pd.DataFrame([T[:3]] * 4, columns=["time", "y", "y"]), {}, "y_1 or y_2"),
        (pd.DataFrame({"time": T, "y": [2, 4, None, 4, 5]}), {"missing": "refuse"}, "missing"),
        ({"Time (s)": T, "y": Y[:4]}, {}, "4 rows, but another has 5"),
        ({"time": T, "y": Y}, {"decimal": "comma"}, "not a path"),
        ({"time": T, "y": Y}, {"bounds": [(0, 1)]}, "by name"),
        ({"time": T, "y": Y}, {"by": "well"}, "unknown column 'well'"),
    ],
)
def test_bad_input_says_what_is_wrong(data, options, complaint):
    with pytest.raises(InputError, match=complaint):
        thalweg.fit(LINE, data, **options)


def test_a_fit_loads_nothing_that_only_shows_it():
    script = f"import sys, thalweg; thalweg.fit({LINE!r}, {{'time': {T}, 'y': {Y}}}); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "thalweg.fitting" in loaded
    assert not {"pandas", "matplotlib", "thalweg.analysis", "pydantic"} & loaded


@pytest.mark.parametrize("fun", ["5 - (x[0] - 2)**2", lambda x: 5 - (x[0] - 2) ** 2])
def test_a_maximum_keeps_its_sign(fun):
    result = thalweg.minimize(fun, [0], maximize=True)
    assert (result.status, result.trace.f[0]) == ("converged", 1)
    assert (result.f, result.x[0]) == pytest.approx((5, 2))


def test_a_likelihood_gives_the_error_of_a_mean():
    options = {"likelihood": True, "missing": "drop", "report": {"twice": "2*m"}}
    result = thalweg.minimize("sum((y - m)**2)/2", {"m": 0}, data={"y": [1, 2, None, 4, 5]}, **options)
    assert result.fit["parameters"]["m"]["standard_error"] == pytest.approx(0.5)
    assert (result.report["twice"]["value"], result.report["twice"]["standard_error"]) == pytest.approx(
        (6, 1)
    )
    for option, value in options.items():
        with pytest.raises(InputError, match=f"{option} needs a formula"):
            thalweg.minimize(lambda x: x[0] ** 2, [1], **{option: value})


def test_series_with_different_indexes_are_not_paired_by_position():
    x, y = pd.Series([0.0, 1, 2]), pd.Series([4.0, 2, 0], index=[2, 1, 0])
    for data, options in (({"x": x, "y": y}, {}), (pd.DataFrame({"x": x, "y": y}), {"sigma": y + 1})):
        with pytest.raises(thalweg.InputError, match="different indexes"):
            thalweg.fit("y ~ a + b*x", data, **options)
    found = thalweg.fit("y ~ a + b*x", {"x": x, "y": y.sort_index(), "unused": y})
    assert found.variables["b"] == pytest.approx(2)


@pytest.mark.parametrize("spelled", ["time", "time_s"])
@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
def test_predict_takes_any_name_of_a_column_but_not_another_unit(spelled, kind):
    found = thalweg.fit(f"y ~ a + b*{spelled}", pd.DataFrame({"Time (s)": T, "y": Y}))
    for name in ("time", "time_s", "Time (s)"):
        assert found.predict(kind({name: [7]})).value == pytest.approx([6.4])
    with pytest.raises(InputError, match="twice"):
        found.predict({"time": [7], "time_s": [8]})
    with pytest.raises(InputError, match="time"):
        found.predict(kind({"time_ms": [7]}))


@pytest.mark.parametrize("level", [0, 3, 1.5])
def test_predict_names_a_level_that_the_model_lacks(level):
    found = thalweg.fit("y ~ o[g - 1]", {"g": [1, 1, 2, 2, 2], "y": Y}, variables={"o": [0, 0]})
    assert found.predict({"g": [1]}).value == pytest.approx([3])
    with pytest.raises(InputError, match=f"no level for g = {level}:.* from 0 to 1") as refusal:
        found.predict({"g": [2, level]})
    assert refusal.value.field == "data.g"


@pytest.mark.parametrize("model", ["y ~ sum(a[k]*t^k for k in range(3))", "u = b*t\ny ~ u + a [0]"])
def test_an_indexed_parameter_is_asked_for_a_list_as_its_start(model):
    with pytest.raises(InputError, match=r'a is indexed.*"a": \[0') as refusal:
        thalweg.fit(model, {"t": T, "y": Y})
    assert refusal.value.field == "model"
