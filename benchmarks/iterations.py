"""The cost of one iteration: beside SciPy's on the same Python function, and as n grows."""

import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from scipy.optimize import minimize

import thalweg
from benchmarks.objectives import chained_rosenbrock
from benchmarks.report import print_table, timed

FORMULA = "sum(100*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)"
ITERATIONS = 1000


def overhead(method: str, peer: str) -> list[str]:
    """Microseconds for an iteration at n = 1000, the function's own time included."""
    run = {"fun": chained_rosenbrock, "x0": np.resize([-1.2, 1], 1000), "jac": True}
    ours = theirs = np.inf
    for _ in range(30):  # In turns, so that a slow spell of the machine falls on both.
        seconds, result = timed(partial(thalweg.minimize, **run, method=method, max_iterations=ITERATIONS))
        ours = min(ours, 1e6 * seconds / result.iterations)
        seconds, found = timed(partial(minimize, **run, method=peer, options={"maxiter": ITERATIONS}))
        theirs = min(theirs, 1e6 * seconds / found.nit)
    return [f"{method} against {peer}", f"{ours:.0f}", f"{theirs:.0f}", f"{ours / theirs:.2f}"]


def footprint(method: str, n: int) -> tuple[float, float]:
    """Milliseconds for an iteration once L-BFGS's memory is full, and the process's peak in megabytes."""
    trace = thalweg.minimize(FORMULA, [-1.2, 1], n=n, method=method, max_iterations=42).trace
    milliseconds = 1e3 * (trace.seconds[42] - trace.seconds[12]) / 30
    return milliseconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def growth(method: str) -> list[str]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        turns = list(fresh.map(partial(footprint, method), (10**6, 10**7) * 5))
    (time6, memory6), (time7, memory7) = np.median(turns[::2], axis=0), np.median(turns[1::2], axis=0)
    figures = (time6, time7, time7 / time6, memory6, memory7, memory7 / memory6)
    return [method, *(f"{figure:.1f}" if figure < 100 else f"{figure:.0f}" for figure in figures)]


def main() -> None:
    print_table(
        ["n = 1000", "Thalweg, µs", "SciPy, µs", "ratio"],
        [overhead("hz", "CG"), overhead("lbfgs", "L-BFGS-B")],
    )
    print_table(
        ["method", "ms at 1e6", "ms at 1e7", "growth", "MB at 1e6", "MB at 1e7", "growth"],
        map(growth, ("auto", "lbfgs")),
    )


if __name__ == "__main__":
    main()
