"""The passes over whole vectors that each move of a conjugate-gradient method makes."""

from thalweg.aliases import Array
from thalweg.solver.blas import axpy, copy, dot, scal
from thalweg.solver.objective import Point


class Passes:
    """Through BLAS. `compiled.CompiledPasses` does the same in fewer trips through memory."""

    def move(self, target: Array, x: Array, t: float, d: Array) -> None:
        """target = x + t d."""
        copy(x, target)
        axpy(d, target, len(d), t)

    def slope(self, point: Point, d: Array, origin: Point) -> float:
        """g'd. It may also set `point.sums`."""
        return dot(point.g, d)

    def turn(self, d: Array, beta: float, g: Array) -> tuple[float, float]:
        """d = -g + beta d. Gives the new g'd and d'd."""
        scal(beta, d)
        axpy(g, d, len(d), -1.0)
        return dot(g, d), dot(d, d)
