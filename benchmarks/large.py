"""Time to solution on large problems: until the gradient's largest entry is at most 1e-5.

A peer that gives up earlier is credited with the time that it took, and marked with *.
"""

import warnings
from functools import partial
from statistics import geometric_mean

import numpy as np

import thalweg
from benchmarks import peers
from benchmarks.objectives import Objective, large, regression
from benchmarks.report import print_table, timed

N = 200_000
GTOL = 1e-5
PEERS = ("L-BFGS-B", "SciPy CG", "CG_DESCENT")


def race(objective: Objective) -> tuple[list[str], list[float]]:
    """A row of the table, and each peer's time over ours."""

    def is_solution(x: peers.Vector) -> bool:
        return bool(np.abs(objective.function(x)[1]).max() <= 1.01 * GTOL)

    solve = partial(
        thalweg.minimize, objective.formula, objective.start, data=objective.data, gtol=GTOL, norm="inf"
    )
    cold, _ = timed(solve)
    warm, result = timed(solve, repeats=2)
    if not is_solution(result.x):
        raise SystemExit(f"{objective.name} was not solved: {result.message}")
    row, ratios = [objective.name, result.method, f"{warm:.3f}", f"{cold:.2f}"], []
    for solver in (peers.lbfgsb, peers.scipy_cg, partial(peers.cg_descent, value=objective.value)):
        with warnings.catch_warnings(action="ignore"):
            run = partial(solver, objective.function, objective.start, GTOL)
            seconds, x = timed(run, repeats=2 if warm < 0.3 else 1)
        ratios.append(seconds / warm)
        row.append(f"{ratios[-1]:.1f}{'' if is_solution(x) else '*'}")
    return row, ratios


def main() -> None:
    header = ["method", "warm, s", "first run, s", *(f"{peer} / warm" for peer in PEERS)]
    rows, ratios = zip(*map(race, large(N)), strict=True)
    means = [f"**{geometric_mean(column):.1f}**" for column in zip(*ratios, strict=True)]
    print_table([f"n = {N:,}", *header], [*rows, ["**geometric mean**", "", "", "", *means]])
    print_table(["problem", *header], [race(regression(20_000, 200))[0]])


if __name__ == "__main__":
    main()
