"""The table of a study's parameters as CSV."""

import csv
import io

import numpy as np

from thalweg.analysis.parameters import parameter_row, parameters_csv


def estimate(value, error):
    return {"value": value, "standard_error": error, "interval": None}


def cells(*rows):
    return list(csv.reader(io.StringIO(parameters_csv(rows))))


def test_every_number_has_a_column_of_its_own_and_text_stays_text():
    fit = {
        "parameters": {"rows": estimate(-1.5, 0.5), "k": estimate(2, None)},
        "rows": 9,
        "rss": 3,
        "r_squared": 1,
    }
    report = {"k": estimate(4, 1), "=v": estimate([5, 6], [0.1, None])}
    good = parameter_row("+A", "+A", "auto", {"status": "converged", "fit": fit, "report": report}, {})
    bad = parameter_row("B", "B", "auto", {"status": "failed", "message": "@few"}, {})
    header, first, second = cells(good, bad)
    assert list(zip(header, first, strict=True))[:15] == [
        *[("group", "'+A"), ("status", "converged"), ("rows_", "-1.5"), ("rows_error", "0.5")],
        *[("k", "2.0"), ("k_error", ""), ("k_", "4.0"), ("k_error_", "1.0")],
        *[("'=v[0]", "5.0"), ("'=v[0]_error", "0.1"), ("'=v[1]", "6.0"), ("'=v[1]_error", "")],
        *[("rows", "9"), ("rss", "3"), ("r_squared", "1")],
    ]
    assert {name: cell for name, cell in zip(header, second, strict=True) if cell} == {
        "group": "B",
        "status": "failed",
        "message": "'@few",
    }


def test_runs_that_are_no_fits_give_their_variables_unless_those_are_many():
    ended = {"status": "converged", "f": 0.5}
    few = parameter_row(None, "bowl", "hz", ended, {"W": np.array([[1.0], [np.nan]])})
    many = parameter_row(None, "bowl", "fr", ended, {"a": 3.0, "x": np.zeros(500)})
    header, first, second = cells(few, many)
    assert header[:5] == ["problem", "method", "status", "W[0, 0]", "W[0, 0]_error"]
    assert (first[3:9:2], second[3:10:2]) == (["1.0", "", ""], ["", "", "3.0", "0.5"])
