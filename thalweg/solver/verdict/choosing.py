"""Which stop rule a run gets. The choice rests on sizes and counts alone, so a spec always gets the same."""

from collections.abc import Callable

from thalweg.aliases import Array
from thalweg.solver.objective import Point
from thalweg.solver.ray import Ray
from thalweg.solver.squares.offset import OffsetJudge
from thalweg.solver.squares.residuals import Residuals
from thalweg.solver.stop import Stop
from thalweg.solver.verdict.curvature import Curvature, Differences, Exact, Hessian
from thalweg.solver.verdict.gradient import GradientJudge
from thalweg.solver.verdict.judge import Judge
from thalweg.solver.verdict.minimum import MinimumJudge
from thalweg.solver.verdict.settling import SettlingJudge

# Up to this size, a dense Hessian is decomposed in about a tenth of a second.
MOST_EXAMINED = 500
# Differences cost an evaluation for each variable.
_MOST_DIFFERENCED = 200


def choose_curvature(n: int, hessian: Callable[[], Hessian | None] | None, rough: bool) -> Curvature | None:
    """`hessian` gives the exact one, if that is affordable. None if the problem is too large for any."""
    if hessian is not None and n <= MOST_EXAMINED and (exact := hessian()) is not None:
        return Exact(exact)
    return Differences(rough) if n <= _MOST_DIFFERENCED else None


def choose_judge(
    ray: Ray,
    x0: Array,
    stop: Stop,
    curvature: Callable[[], Curvature | None],
    residuals: Residuals | None,
    keep: Callable[[Point], None],
) -> Judge:
    def general() -> Judge:
        found = curvature()
        return SettlingJudge(ray, start, keep) if found is None else MinimumJudge(ray, start, found, keep)

    if stop.gtol is not None:
        return GradientJudge(ray.objective, stop.gtol)
    # A fit calls in the general rule late, when the loop has reused the start's memory.
    start = x0 if residuals is None else x0.copy()
    return general() if residuals is None else OffsetJudge(ray.objective, residuals, general)
