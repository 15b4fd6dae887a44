"""Problems solved and evaluations spent on CUTEst.

Usage: python -m benchmarks.cutest LIST.json, where the list holds {"name": "BEALE", "bounded": false} for
each of S2MPJ's problems to run, at its default size.

A problem is solved at the first evaluated point that is feasible, has f <= f(x0), and has a projected
gradient whose largest entry is at most 1e-6 max(1, min(|g0|, 1000)). The budget is 2,000 distinct points.
"""

import json
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from scipy.optimize import Bounds

from benchmarks import peers
from benchmarks.report import print_table

BUDGET = 2000
BOUNDED = {"auto": peers.ours("auto"), "L-BFGS-B": peers.lbfgsb}
UNCONSTRAINED = BOUNDED | {
    "hz": peers.ours("hz"),
    "CG_DESCENT": peers.cg_descent,
    "SciPy BFGS": peers.scipy_bfgs,
    "SciPy CG": peers.scipy_cg,
}

Counts = dict[str, int | None]


class Finished(Exception):
    pass


class Referee:
    """One run on one problem. It ends the run as soon as the problem is solved or the budget is spent."""

    def __init__(self, name: str) -> None:
        self.problem = peers.s2mpj_problem(name)
        self.lower, self.upper = self.problem.xlower.ravel(), self.problem.xupper.ravel()
        self.start = np.clip(self.problem.x0.ravel().astype(float), self.lower, self.upper)
        self.first_value, gradient = self._evaluate(self.start)
        self.tolerance = 1e-6 * max(1, min(np.abs(gradient).max(), 1e3))
        self.seen: set[bytes] = set()
        self.solved_at: int | None = None

    def _evaluate(self, x: peers.Vector) -> tuple[float, peers.Vector]:
        f, g = self.problem.fgx(x.reshape(-1, 1))
        return float(np.ravel(f)[0]), np.ravel(g)

    def __call__(self, x: peers.Vector) -> tuple[float, peers.Vector]:
        self.seen.add(x.tobytes())
        if len(self.seen) > BUDGET:
            raise Finished
        f, g = self._evaluate(x)
        feasible = (self.lower <= x).all() and (x <= self.upper).all()
        projected = np.clip(g, x - self.upper, x - self.lower)
        if feasible and f <= self.first_value and np.abs(projected).max() <= self.tolerance:
            self.solved_at = len(self.seen)
            raise Finished
        return f, g


def evaluations(name: str, solver: peers.Solver, bounded: bool) -> int | None:
    with suppress(Finished), warnings.catch_warnings(action="ignore"):
        referee = Referee(name)
        solver(referee, referee.start, 0.0, *[Bounds(referee.lower, referee.upper)] * bounded)
    return referee.solved_at


def cost(counts: Counts, baseline: Counts) -> str:
    """The geometric mean of the ratios, over the problems that both solved."""
    ratios = [count / base for name, count in counts.items() if count and (base := baseline[name])]
    return f"{geometric_mean(ratios):.2f}"


def main(path: str) -> None:
    cases = json.loads(Path(path).read_text())
    for bounded, solvers in ((False, UNCONSTRAINED), (True, BOUNDED)):
        names = [case["name"] for case in cases if case["bounded"] == bounded]
        counts = {
            label: {name: evaluations(name, solver, bounded) for name in names}
            for label, solver in solvers.items()
        }
        baselines = [label for label in ("L-BFGS-B", "CG_DESCENT") if label in counts]
        print_table(
            [
                "with bounds" if bounded else "unconstrained",
                f"solved of {len(names)}",
                *(f"evaluations / {label}" for label in baselines),
                "not solved",
            ],
            (
                [
                    label,
                    sum(map(bool, own.values())),
                    *(cost(own, counts[baseline]) for baseline in baselines),
                    ", ".join(name for name in names if not own[name]),
                ]
                for label, own in counts.items()
            ),
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
