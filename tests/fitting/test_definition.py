"""What a model's text and data mean, and what is refused."""

import numpy as np
import pytest
from support.fits import DECAY, T, Y, fit, warned

from thalweg import InputError
from thalweg.fitting import define_model


class Sheet:
    """Columns that answer to any letter case, as a file's do."""

    def __init__(self, *names):
        self.names = list(names)

    def find(self, name):
        return name.lower() if name.lower() in self.names else None

    def values(self, column):
        return T + 1


def parameters(model, *columns):
    return list(define_model(model, columns=Sheet(*columns)).shapes)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("y ~ top*t^n/(k^n + t^n)", ["top", "n", "k"]),
        ("y ~ a*e^(-k*t)*sin(pi*t)", ["a", "k"]),
        ("y ~ d*t + e", ["d", "e"]),
        ("y ~ gamma*t + lambda", ["gamma", "lambda"]),
        ("y = a*t", ["a"]),
        ("z = t/tau  # scaled ~ so\nlog(y) ~ -z + c", ["tau", "c"]),
        ("z = log(y)\nu = k*t\nz ~ u", ["k"]),
        ("y ~ a*~(t > 3)\n  + b", ["a", "b"]),
        ("y ~ Y*t/(T + t)", ["Y", "T"]),
        ("Y ~ a*T", ["a"]),
    ],
)
def test_each_name_that_is_not_data_is_a_parameter(model, expected):
    assert parameters(model, "t", "y") == expected


@pytest.mark.parametrize("name", ["tmie", "tme", "timee", "dose_ng", "temp", "doses"])
def test_a_slip_in_a_columns_name_is_refused(name):
    with pytest.raises(InputError, match=f"'{name}' is not a column.*did you mean"):
        parameters(f"signal ~ a*u + k*{name}", "time", "signal", "dose_mg", "temperature", "u")


@pytest.mark.parametrize("name", ["time0", "time_half", "sigma", "rate", "tau", "signal_max", "x2", "dose50"])
def test_a_parameter_may_be_named_after_a_column(name):
    assert name in parameters(f"signal ~ a*time + {name}", "time", "signal", "date", "x1", "dose")


def test_a_column_called_e_is_never_taken_for_eulers_number():
    assert define_model("y ~ a*e^2 + t", columns=Sheet("y", "t", "e")).inputs == ["e", "t"]
    with pytest.raises(InputError, match="Euler"):
        parameters("y ~ a*e^(-k*t)", "y", "t", "e")


def test_a_lone_letter_is_not_quietly_taken_for_a_column():
    with pytest.raises(InputError, match="'C' could be a parameter or a column"):
        parameters("signal ~ a*exp(-k*time) + C", "time", "signal", "c")
    assert parameters("Y ~ a*T + b*C", "t", "y", "c") == ["a", "b"]


def test_a_start_says_that_a_name_is_a_parameter():
    model = define_model("y ~ u*tme + t", columns=Sheet("y", "u", "time", "t"), variables={"tme": 1, "t": 0})
    assert list(model.shapes) == ["tme", "t"]


@pytest.mark.parametrize(
    ("model", "options", "field", "words"),
    [
        ("a*t + b", {}, "model", "then ~"),
        ("y ~ ", {}, "model", "write the model after"),
        ("y ~ a*t ~ b", {}, "model", "one ~"),
        ("yy ~ a*t", {}, "model", "no column 'yy': did you mean 'y'"),
        ("y - c ~ a*t", {}, "model", "left side"),
        ("z = y - c\nz ~ a*t", {}, "model", "cannot hold a parameter"),
        ("y ~ a*exp(-k*x)", {}, "model", "uses no column, so a, k and x"),
        ("y ~ 2*t", {}, "model", "no parameter"),
        ("y ~ sum(a*t)", {}, "model", "single number"),
        ("y ~ a*t[1:]", {}, "model", "differ in length"),
        ("log(y - 1) ~ a*t", {}, "model", "not a finite number in row 21"),
        (
            DECAY,
            {"data": {"t": [0, 1], "y": [1, 2]}},
            "model",
            "3 parameters to fit, but the data have 2 rows",
        ),
        (DECAY, {"data": {"t": [0, 1, 2], "y": [1, None, 2]}}, "model", "2 complete rows"),
        (DECAY, {"data": {"t": [0, 1], "y": [None, None]}}, "data", "no row is complete"),
        (DECAY, {"data": {"y": Y * 1e-170}}, "model", "rescale"),
        (DECAY, {"data": {"y": [*Y[1:], None]}, "missing": "refuse"}, "data.y", r"y\[39\]"),
        ("y ~ a*cumsum(t)", {"data": {"t": [None, *T[1:]]}}, "model", "depend on each other"),
        ("y[t > 99] ~ a*t[t > 99]", {}, "model", "has no rows"),
        ("y[1:] ~ a*y[:-1]", {"data": {"y": [None, *Y[1:]]}}, "model", "picks its own"),
        (DECAY, {"sigma": "sum(outer(arange(9999), arange(9999)))"}, "sigma", "far larger than its data"),
        (DECAY, {"sigma": 1e165}, "sigma", "rescale"),
        (DECAY, {"missing": "skip"}, "missing", "drop"),
        (DECAY, {"variables": {"kk": 1}}, "variables.kk", "did you mean 'k'"),
        (DECAY, {"variables": {"k": 1}, "search": False}, "variables", "a and c must have a start"),
        (DECAY, {"fixed": {"c": -1}, "bounds": {"lower": 0}}, "fixed", "outside its bounds"),
        (DECAY, {"sigma": "t"}, "sigma", "above 0, but is not in row 1 "),
        (DECAY, {"sigma": 0}, "sigma", "above 0"),
        (DECAY, {"sigma": [1, 2]}, "sigma", "2 values, but the data have 40"),
        (DECAY, {"sigma": "a*y"}, "sigma", "parameter 'a'"),
        (DECAY, {"sigma": "err"}, "sigma", "no column 'err'"),
        (DECAY, {"absolute_sigma": True}, "absolute_sigma", "give sigma"),
        (DECAY, {"loss": "hubert"}, "loss", "did you mean 'huber'"),
        (DECAY, {"loss_scale": 1}, "loss_scale", "robust loss"),
        (DECAY, {"report": {"h": "log(2)/kk"}}, "report.h", "did you mean 'k'"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(model, options, field, words):
    with pytest.raises(InputError, match=words) as caught:
        fit(model, **options)
    assert caught.value.field == field


def test_an_error_points_into_the_model_as_it_was_typed():
    with pytest.raises(InputError) as caught:
        fit("z = t/tau\nlog(y) ~ a*exq(-z)")
    assert (caught.value.line, caught.value.column) == (2, 12)


def test_only_gaps_in_the_columns_that_are_used_cost_a_row():
    y, bars = Y.tolist(), np.full(40, 0.1)
    y[3], bars[7] = None, np.nan
    result = fit(data={"y": y, "unused": np.full(40, np.nan), "note": ["a"] * 40}, sigma=bars)
    kept = np.delete(np.arange(40), [3, 7])
    assert result.x == pytest.approx(fit(data={"t": T[kept], "y": Y[kept]}).x, rel=1e-7)
    assert "rows_left_out" in warned(result)
    assert "2 of the 40 rows were left out" in result.message
    assert (result.fit["rows"], result.fit["rows_left_out"]) == (38, 2)
