"""What the page is told about a formula's names. These need no browser."""

import pytest
from thalweg.service.outline import Draft, outline, without_values

from thalweg.specs.limits import Limits
from thalweg.tabular import read_table

TABLE = without_values(read_table(b"Time (s),X\n0,1\n"))


@pytest.mark.parametrize(
    ("formula", "context", "expected"),
    [
        ("r = a - pi; np.exp(r)*b  # not c", {}, {"a": "variable", "pi": "constant", "b": "variable"}),
        ("x^2", {}, {"x": "variable"}),
        ("sum((x - 1)^4)/n", {}, {"x": 12, "n": "constant"}),
        ("b[0] + b[2]*c[1:].sum()", {}, {"b": 3, "c": 12}),
        ("sum(x[:, None])", {}, {"x": 12, "None": "constant"}),
        ("A[0, 2] + A[1, 0]", {}, {"A": [2, 3]}),
        (
            "r = exp(-k*Time); log(X) ~ a*r + e*pi*n",
            {"dataset": "any", "is_model": True},
            dict.fromkeys("kaen", "variable") | {"X": "data", "Time": "data", "pi": "constant"},
        ),
        (
            "X ~ time*u",
            {"dataset": "any", "is_model": True, "known": ["u"], "declared": ["time"]},
            {"X": "data", "time": "variable", "u": "data"},
        ),
        ("x[1e300]", {}, {"x": 1000}),
        (
            "sum(X - a*Time^n)",
            {"dataset": "any"},
            {"X": "data", "a": "variable", "Time": "data", "n": "variable"},
        ),
        ("t*dot(g, g)/n", {"known": ["g"]}, {"t": "variable", "g": "data", "n": "constant"}),
    ],
)
def test_names_are_told_apart(formula, context, expected):
    draft = Draft(formula=formula, **context)
    names = outline(draft, TABLE if draft.dataset else None, Limits())["names"]
    assert {found["name"]: found.get("size") or found["kind"] for found in names} == expected


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("zeit_mn", "zeit_min"),
        ("Zeitmin", "zeit_min"),
        ("ziet", "zeit_min"),
        ("temperature_c", "temperatur_c"),
        ("temp", "temperatur_c"),
        ("rte", "rate"),
        *[(name, None) for name in ("a", "k", "t", "b1", "x_2", "ze", "tau", "offset", "zeit0", "rate_0")],
        ("zeit_min", None),
        ("remarks", None),
    ],
)
def test_a_variable_like_a_usable_column_names_it(name, column):
    table = without_values(read_table(b"zeit_min,temperatur_c,rate,b2,remark\n0,1,2,3,hot\n1,2,3,4,cold\n"))
    [found] = outline(Draft(formula=f"sum({name})", dataset="any"), table, Limits())["names"]
    assert found["resembles"] == column


def test_a_mistake_has_its_place():
    mistake = outline(Draft(formula="r = a\nsum(r"), None, Limits())["mistake"]
    assert (mistake["line"], mistake["column"]) == (2, 4)
