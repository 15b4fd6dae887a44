"""`Passes` as Numba loops, for formulas so large and cheap that the vectors cost more than f does."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from thalweg.aliases import Array
from thalweg.solver.objective import Point
from thalweg.solver.passes import Passes

Loop = TypeVar("Loop", bound=Callable[..., Any])
_ALL_BUT_SIGN = 2**63 - 1


def _compiled(loop: Loop) -> Loop:
    # Sums may be reordered, but NaN and infinity must keep their meaning.
    return cast(Loop, numba.njit(fastmath={"reassoc", "contract"}, nogil=True)(loop))


@_compiled
def _move(target: Array, x: Array, t: float, d: Array) -> None:
    for i in range(len(d)):
        target[i] = x[i] + t * d[i]


@_compiled
def _survey(g: Array, bits: Any, d: Array, g_prev: Array) -> tuple[float, float, float, int]:
    slope = gg = overlap = 0.0
    top = 0
    for i in range(len(d)):
        slope += g[i] * d[i]
        gg += g[i] * g[i]
        overlap += g[i] * g_prev[i]
        # Sizes of floats order as their bits do, and only a maximum of integers is vectorised.
        size = bits[i] & _ALL_BUT_SIGN
        top = size if size > top else top
    return slope, gg, overlap, top


@_compiled
def _turn(d: Array, beta: float, g: Array) -> tuple[float, float]:
    slope = dd = 0.0
    for i in range(len(d)):
        d[i] = entry = beta * d[i] - g[i]
        slope += g[i] * entry
        dd += entry * entry
    return slope, dd


class CompiledPasses(Passes):
    def __init__(self) -> None:
        """Compiles on first use in a process, so that no run's `seconds` include that."""
        point = Point(1)
        self.move(point.x, point.g, 0.0, point.g)
        self.slope(point, point.x, point)
        self.turn(point.x, 0.0, point.g)

    def move(self, target: Array, x: Array, t: float, d: Array) -> None:
        _move(target, x, float(t), d)

    def slope(self, point: Point, d: Array, origin: Point) -> float:
        slope, gg, overlap, top = _survey(point.g, point.g.view(np.int64), d, origin.g)
        point.sums = gg, overlap, float(np.int64(top).view(np.float64))
        return slope

    def turn(self, d: Array, beta: float, g: Array) -> tuple[float, float]:
        return _turn(d, float(beta), g)
