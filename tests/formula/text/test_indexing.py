"""Masks and lists of indices, against NumPy's reading of the same text."""

import numpy as np
import pytest
from support.formulas import BACKENDS, value_and_gradient

from thalweg import InputError, minimize
from thalweg.formula import compile_objective

NUMPY = {name: getattr(np, name) for name in np.__all__}


def by_numpy(text, **names):
    return eval(text, NUMPY | names)


@pytest.mark.parametrize("rows", [32_768, 32_769, 70_000])
@pytest.mark.parametrize("source", ["", "t = arange(len(y)); "], ids=["data", "arange"])
@pytest.mark.parametrize(
    "index",
    [
        "t > mean(t)",
        "t > 0.5*max(t)",
        "t*t < dot(t, t)/len(t)",
        "abs(t - mean(t)) < sqrt(mean((t - mean(t))**2))",
        "(t > t[9]) & (t < (t*2)[-9]/3)",
        "cumsum(t) > sum(t)/2",
        "t[::-1] > mean(t[t > mean(t)])",
        "t > t[:1] + 9",
        "max(t) - t",
        "(t - min(t))//3 - sum(t > 40000)",
    ],
)
def test_an_index_may_hold_a_number_made_from_a_whole_array(index, source, rows):
    t = np.arange(rows)
    y = np.sin(t)
    picked = by_numpy(f"y[{index}]", t=t, y=y)
    for backend in BACKENDS:
        f, g = value_and_gradient(f"{source}sum((y[{index}] - x[0])^2)", [2], backend, t=t, y=y)
        assert (f, *g) == pytest.approx((((picked - 2) ** 2).sum(), 2 * (2 - picked).sum()), rel=1e-12)


def test_five_million_rows_are_selected_by_their_maximum():
    f, _ = value_and_gradient("t = arange(5000000); sum(t[t > 0.5*max(t)] - x[0])", [1], "fused")
    assert f == sum(range(2_499_999, 4_999_999))


def test_the_range_check_sees_the_whole_array():
    group = np.repeat([0.0, 7.0], 32_768)
    with pytest.raises(InputError, match="index 7 is out of range for length 3"):
        compile_objective("sum(x[g - min(g)])", {"x": (3,)}, {"g": group})


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("index", "changed", "message"),
    [
        ("t > 4", 0, "expected a vector of length 5 but got a vector of length 4"),
        ("t", 10, "out of range"),
        ("t", -1, "out of range"),
        ("t", np.nan, "out of range"),
    ],
)
def test_data_that_change_after_the_check_never_reach_a_loop(index, changed, message, backend):
    t = np.arange(10.0)
    formula = compile_objective(f"sum((t[{index}] - x[0])^2)", {"x": (1,)}, {"t": t})
    t[-1] = changed
    with pytest.raises(InputError, match=message):
        formula.evaluator(backend)(np.ones(1), np.empty(1))


T = np.arange(6)
DATA = {"t": T, "y": 10 * T + 1, "keep": T % 3 == 0, "mu": np.array([5, 70]), "A": T.reshape(2, 3) ** 2}


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"y[{index}]"
            for index in (
                *("keep", "~keep", "keep[::-1]", "keep*(t > 1)", "(t>1)*(t<4)", "(t<1)+(t>4)", "(t<3)+(t<2)"),
                *("roll(t>3, 1)", "roll(a=t>3, shift=1)", "where(t>3, t>4, t<1)", "maximum(t<1, t>4)"),
                *("minimum(t>1, keep)", "(t>3)[[5,4,3,2,1,0]]", "concatenate([keep[3:], t[:3] > 0])"),
                *(
                    "(A > 3).T.ravel()",
                    "array([keep, t > 4]).max(0)",
                    "abs(keep)",
                    "outer(keep, keep) @ keep",
                ),
                *("(t>1)*1", "1*keep", "arange(6) % 2", "(t>1)*2", "sum([t>1, t>3, t>4], axis=0)"),
            )
        ),
        *("mu[(t>2)*1]", "y[1:][diff(t > 2)]", "A[A > 3]", "A[:, keep[:3]]", "mu[[t[0] > 1, t[3] > 1]]"),
        "y[:3][[0, 0, 1]]*y[:3][[1, 2, 2]]",
    ],
)
def test_conditions_are_masks_wherever_numpy_has_booleans(text):
    expected = by_numpy(text, **DATA)
    weights = np.arange(1.0, expected.size + 1)
    _, g = value_and_gradient(f"sum(x*ravel({text}))", weights, **DATA)
    np.testing.assert_array_equal(g, expected.ravel())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("m = t > 3; k = m*1; sum(y[m]) + 1000*sum(y[k])", 92 + 26_000),
        ("low, high = [t < 1, t > 4]; sum(y[high])", 51),
        ("sum((t > 1) + (t > 3))", 6),
        ("sum(mu[keep])", 160),
        ("sum([1, 10, 100][(t > 1) + (t > 3)])", 222),
    ],
)
def test_conditions_keep_their_mark_in_names_and_still_count(text, expected):
    assert value_and_gradient(text + " + x[0]", [0], **DATA)[0] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"y[{index}]", "keep == 1")
            for index in ("t % 2", "[1, 0, 1, 1, 0, 0]", "1 - keep", "where(keep, 1, 0)")
        ),
        ("y[:3][[1, 0, 1]]", "keep == 1"),
        ("y[1:][keep]", "a vector of length 6, but it selects from 5"),
        ("y[t[0] > 1]", "the condition is a number"),
    ],
)
def test_what_might_be_either_a_mask_or_positions_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        compile_objective(f"x[0]*sum({text})", {"x": (1,)}, DATA)


@pytest.mark.parametrize("convert", [list, np.array, lambda flags: np.array(flags, dtype=object)])
def test_true_and_false_data_select_rows(convert):
    data = {"y": [1, 100, 2, 3], "keep": convert([True, False, True, True])}
    for text in ("sum((y[keep] - a)^2)", "sum(keep*(y - a)^2)"):
        assert minimize(text, variables={"a": 0}, data=data).x == pytest.approx([2])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(x[[0, 0, 0]])", [3, 0, 0]),
        ("sum(outer(x, [1, 2, 4])[[0, 1, 1], [1, 0, 1]])", [2, 3, 0]),
        ("sum([x[-n], x[1]])", [1, 1, 0]),
    ],
)
def test_indices_that_cannot_be_meant_otherwise_are_not_refused(text, expected):
    assert value_and_gradient(text, [1, 2, 3])[1].tolist() == expected
