"""Comparing text with labels, wherever a formula can stand."""

import numpy as np
import pandas
import pytest

import thalweg
from thalweg import InputError
from thalweg.formula import compile_vector
from thalweg.formula.labelled import as_labelled

STATE = ["treated", "a ~ b; #e)", "treated", " not  treated"]
DATA = {"state": as_labelled(STATE), "y": np.array([1.0, 2, 4, 8])}
# y = 2 t + 3 for the treated, and 2 t for the others, with residuals that cancel.
ROWS = {
    "t": [1, 1, 2, 2, 3, 3, 5],
    "state": ["x ~ #1", "x ~ #1", "treated", "treated", "x ~ #1", "x ~ #1", None],
    "y": [2.5, 1.5, 7.5, 6.5, 6.5, 5.5, 99],
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('state == "treated"', [1, 0, 1, 0]),
        ("'treated' != state", [0, 1, 0, 1]),
        ("state ≠ “treated”", [0, 1, 0, 1]),
        ('state == "a ~ b; #e)"', [0, 1, 0, 0]),
        ('y[state == "treated" | state == "not treated"]', [1, 4, 8]),
        ('s = state[1:]\nwhere(s == "treated", y[1:], 0)', [0, 4, 0]),
        ('sum(y[i] for i in range(len(state)) if state[i] == "treated")', [5]),
        ("state == state[0]", [1, 0, 1, 0]),
        ("[10, 20, 30][state]", [10, 20, 10, 30]),
    ],
)
def test_values(text, expected):
    assert compile_vector(text, {}, DATA).values(np.empty(0)).tolist() == expected


@pytest.mark.parametrize(
    ("text", "said", "column"),
    [
        ('state == "Treated"', "did you mean 'treated'", 7),
        ("2*state", "is text, and not numbers", 2),
        ("state", "is text, and not numbers", 1),
        ("state == 0", "as in state == 'treated'", 7),
        ("exp(state[0])", "is text", 1),
        ("[state, y]", "is text", 1),
        ("sum(s for s in state)", "is text", 7),
        ('y == "treated"', "not the text 'treated'", 3),
        ('state < "treated"', "only compared", 9),
        ('state == "treated', "never closed", 10),
        ("state == \"__import__('os').getcwd()\"", "unknown label", 7),
        ("y'*y'", "A.T", 2),
    ],
)
def test_mistakes(text, said, column):
    with pytest.raises(InputError) as caught:
        compile_vector(text, {}, DATA)
    assert said in caught.value.message
    assert caught.value.column == column


@pytest.mark.filterwarnings("ignore:.*rows.csv")
@pytest.mark.parametrize("kind", ["lists", "frame", "categories", "file"])
def test_a_model_its_sigma_and_its_report(kind, tmp_path):
    frame = pandas.DataFrame(ROWS)
    frame.to_csv(tmp_path / "rows.csv", index=False)
    data = {
        "lists": ROWS,
        "frame": frame,
        "categories": frame.astype({"state": "category"}),
        "file": tmp_path / "rows.csv",
    }
    fit = thalweg.fit(
        'y ~ a*t + b*(state != "x ~ #1")',
        data[kind],
        sigma='where(state == "treated", 2, 1)',
        report={"treated": 'sum(state == "treated")'},
    )
    assert fit.variables == pytest.approx({"a": 2, "b": 3})
    assert fit.f == pytest.approx(4 * 0.25 + 2 * 0.25 / 4)
    assert fit.report["treated"]["value"] == 2
    new = {"t": [10, 10], "state": ["treated", "x ~ #1"]}
    for inputs in (new, pandas.DataFrame(new)):
        assert fit.predict(inputs).value == pytest.approx([23, 20])
    with pytest.raises(InputError, match="unknown label 'other'"):
        fit.predict({"t": 1, "state": "other"})
    with pytest.raises(InputError, match="is text"):
        thalweg.fit('state ~ a*t*(state == "treated")', data[kind])
    fit.plot(tmp_path / "fit.svg")


def test_numbers_among_labels_are_never_read_as_codes(tmp_path):
    (tmp_path / "doses.csv").write_text("dose,y\n1,3\n2,5\ncontrol,1\n2,7\n1,5\n")
    with pytest.warns(UserWarning, match="control"):
        fit = thalweg.fit('y ~ a + b*(dose != "control")', tmp_path / "doses.csv")
    assert fit.variables == pytest.approx({"a": 1, "b": 4})
    for model in ("y ~ a*dose", "y ~ a*[1, 2, 3][dose]"):
        with pytest.warns(UserWarning, match="control"), pytest.raises(InputError, match=r"row 4.*'control'"):
            thalweg.fit(model, tmp_path / "doses.csv")


def test_a_number_to_predict_at_is_a_label_and_no_index():
    data = {"dose": ["1", "2", "control", "1.1", "1.10"] * 2, "y": [10, 20, 0, 0, 0] * 2}
    fit = thalweg.fit('y ~ a*(dose == "1") + b*(dose == "2")', data)
    for doses in ([1, 2], [1.0, "2"], ["1", "2"]):
        assert fit.predict({"dose": doses}).value == pytest.approx([10, 20])
    assert fit.predict({"dose": 1}).value == pytest.approx([10])
    with pytest.raises(InputError, match="unknown label '0'"):
        fit.predict({"dose": [0]})
    with pytest.raises(InputError, match=r"could be the label '1.1' or '1.10'"):
        fit.predict({"dose": [1.1]})
