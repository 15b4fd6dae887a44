"""Terms that the data do not need. Their Jacobian may have full rank, yet their parameters only fit noise."""

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.box import Mask
from thalweg.solver.squares.linearised import Linearised
from thalweg.solver.squares.residuals import Residuals

# A term is kept if noise would mimic it this seldom. Its parameters hunt for noise, so 5% would be too lax.
_CHANCE = 0.01
# No amplitude with more standard errors than this is in doubt, unless the rows are very few.
_BEYOND_DOUBT = 6.0
# Without its term, a parameter keeps no more than this share of its slope, which is rounding.
_VANISHED = 1e-12
# Each test costs an evaluation.
_MOST_TESTS, _MOST_PAIRED = 40, 20


def spare_parameters(
    residuals: Residuals, here: Linearised, free: Mask, deviation: float, freedom: int
) -> Mask:
    """The parameters of each term that can be left out without making the fit significantly worse."""
    spare, linear = np.zeros(len(free), bool), residuals.linear
    if linear[free].all():
        return spare
    _, values, right, _ = here.among(free)
    root = np.zeros((len(free), len(values)))
    root[free] = right.T * (deviation / values) / here.units[free, None]
    for amplitude, without in islice(_doubtful(here.x, root, linear & free), _MOST_TESTS):
        there = residuals.at(without)
        own = free & (here.norms > 0) & (there.norms <= _VANISHED * here.norms)
        if not own.any():
            continue
        others = free & ~own
        _, values, right, _ = here.among(others)
        error = deviation * np.linalg.norm(right @ (amplitude / here.units)[others] / values)
        from scipy.special import fdtri  # slow to import, and needed by fits alone

        count = 1 + int(own.sum())
        needed = count * fdtri(count, freedom, 1 - _CHANCE)
        if (amplitude @ here.x) ** 2 <= needed * error**2:
            # A lone amplitude means nothing without its shape. Two levels that agree still mean that level.
            spare |= own | (amplitude != 0) if np.count_nonzero(amplitude) == 1 else own
    return spare


def _doubtful(x: Array, root: Array, linear: Mask) -> Iterator[tuple[Array, Array]]:
    """Amplitudes that might be 0, as weights of the parameters, and a point at which each is 0.

    An amplitude is a linear parameter, or the difference of two, as in (top - bottom)/(1 + ...).
    """
    places, values = np.flatnonzero(linear).tolist(), x.tolist()
    covariance = (root @ root.T).tolist()
    pairs = [*((place, None) for place in places), *combinations(places[:_MOST_PAIRED], 2)]
    for first, second in pairs:
        level, variance = 0.0, covariance[first][first]
        if second is not None:
            level = values[second]
            variance += covariance[second][second] - 2 * covariance[first][second]
        if abs(values[first] - level) <= _BEYOND_DOUBT * math.sqrt(max(variance, 0.0)):
            weights, without = np.zeros(len(x)), x.copy()
            weights[first], without[first] = 1, level
            if second is not None:
                weights[second] = -1
            yield weights, without
