"""Every accepted step meets the inequalities that its search promises."""

import numpy as np
import pytest
from support.functions import iterates, rosenbrock


def moves(name, search, seed):
    """For each move: f before, f after, and the slopes times the step at both ends."""
    start = np.random.default_rng(seed).uniform(-2, 2, 6)
    _, x = iterates(rosenbrock, start, {"name": name, "line_search": search}, max_iterations=30, gtol=1e-3)
    f, g = map(np.array, zip(*map(rosenbrock, x), strict=True))
    s = np.diff(x, axis=0)
    assert len(s) > 15
    return f[:-1], f[1:], (g[:-1] * s).sum(1), (g[1:] * s).sum(1)


each_seed = pytest.mark.parametrize("seed", range(3))


@each_seed
@pytest.mark.parametrize(("c1", "c2"), [(1e-4, 0.1), (1e-4, 1e-3), (0.4, 0.5)])
def test_strong_wolfe(seed, c1, c2):
    before, after, first, last = moves("prp", {"name": "strong-wolfe", "c1": c1, "c2": c2}, seed)
    assert (after <= before + c1 * first).all()
    assert (np.abs(last) <= -c2 * first).all()


@each_seed
@pytest.mark.parametrize(("c1", "c2"), [(0.1, 0.9), (0.3, 0.4)])
def test_approximate_wolfe(seed, c1, c2):
    before, after, first, last = moves("lbfgs", {"name": "approximate-wolfe", "c1": c1, "c2": c2}, seed)
    assert (after <= before + c1 * first).all()
    assert (last >= c2 * first).all()


@each_seed
@pytest.mark.parametrize("sigma", [1e-1, 1e-6])
def test_cubic(seed, sigma):
    before, after, first, last = moves("hs", {"name": "cubic", "sigma": sigma}, seed)
    assert (after < before).all()
    assert (np.abs(last) <= -sigma * first).all()


@each_seed
@pytest.mark.parametrize("c1", [1e-4, 0.6])
def test_armijo(seed, c1):
    before, after, first, _ = moves("steepest-descent", {"name": "armijo", "c1": c1, "shrink": 0.3}, seed)
    assert (after <= before + c1 * first).all()


@each_seed
@pytest.mark.parametrize("memory", [3, 10])
def test_nonmonotone(seed, memory):
    before, after, first, _ = moves("bb1", {"name": "nonmonotone", "memory": memory}, seed)
    highest = np.array([before[max(0, k + 1 - memory) : k + 1].max() for k in range(len(before))])
    assert (after <= highest + 1e-4 * first).all()
    assert (after > before).any()
