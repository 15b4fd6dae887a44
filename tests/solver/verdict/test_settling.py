"""Problems too large for the full check."""

import numpy as np
import pytest
from support.verdicts import codes, solve

import thalweg

N = 2000
BOWL = "w = linspace(1, 100, n); z = x - w/10; {}*sum(w*z^2 + z^4) + {}"
BOTTOM = np.linspace(0.1, 10, N)


@pytest.mark.parametrize(("factor", "constant"), [(1, 0), (1e-30, 0), (1e30, 0), (1e-12, 1e-12), (1, 1e18)])
@pytest.mark.parametrize("start", [0, 1e7])
def test_the_scale_of_f_does_not_matter(factor, constant, start):
    result = thalweg.minimize(BOWL.format(factor, constant), [start], n=N)
    assert (result.status, codes(result)) == ("converged", ["unchecked"])
    assert result.x == pytest.approx(BOTTOM, abs=1e-5)


@pytest.mark.parametrize(("form", "largest"), [("formula", 500), ("function", 200)])
def test_the_full_check_ends_at_the_documented_size(form, largest):
    found = [codes(solve(form, "sum((x - 1)^2)", x0=[3], n=n)) for n in (largest, largest + 1)]
    assert found == [[], ["unchecked"]]


@pytest.mark.parametrize("bounds", [None, {"lower": 0}])
@pytest.mark.parametrize("start", [[0], [3, 0]])
def test_a_start_on_a_maximum_is_left(start, bounds):
    result = thalweg.minimize("sum((x^2 - 1)^2)", start, n=N, bounds=bounds)
    assert result.status == "converged"
    assert np.abs(result.x) == pytest.approx(np.ones(N))


def test_stiff_variables_do_not_hide_soft_ones():
    result = thalweg.minimize("1e14*sum((x[::2] - 1)^2) + sum(cosh(x[1::2] - 2))", [0], n=N)
    assert result.status == "converged"
    assert result.x == pytest.approx(np.tile([1, 2], N // 2), abs=1e-5)


def test_variables_in_very_different_units_are_brought_together():
    units = 10 ** np.random.default_rng(0).uniform(-6, 6, N)
    result = thalweg.minimize("sum((x*u - 1)^2)", np.zeros(N), data={"u": units})
    assert result.status == "converged"
    assert result.x * units == pytest.approx(np.ones(N), rel=1e-6)


def test_a_kink_is_not_a_success():
    result = thalweg.minimize("sum(abs(diff(x))) + sum((x - sin(arange(n)))^2)", [0.3, 0.1], n=600)
    assert result.status == "stalled"
