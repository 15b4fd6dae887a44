"""What the default stop rule costs, beside `auto` with a gtol of 1e-6.

Usage: python -m benchmarks.verdict LIST.json, with the list of benchmarks/cutest.py. Its problems run as
Python functions, within 20,000 evaluations. The built-in `cutest` suite then runs as formulas at n = 10,000.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import thalweg
from benchmarks import peers
from benchmarks.report import print_table
from thalweg.catalogue.lookup import find_suite
from thalweg.problem import run
from thalweg.solver import Stop, resolve_method

GTOLS = (None, 1e-6)
Runs = Iterator[tuple[str, list[thalweg.Result]]]


def small(path: str) -> Runs:
    for case in json.loads(Path(path).read_text()):
        problem = peers.s2mpj_problem(case["name"])

        def function(x: peers.Vector, problem=problem) -> tuple[float, peers.Vector]:
            f, g = problem.fgx(x.reshape(-1, 1))
            return float(np.ravel(f)[0]), np.ravel(g)

        start = problem.x0.ravel().astype(float)
        bounds = {"lower": problem.xlower.ravel(), "upper": problem.xupper.ravel()}
        options = {"jac": True, "bounds": bounds, "max_evaluations": 20_000}
        with warnings.catch_warnings(action="ignore"):
            yield case["name"], [thalweg.minimize(function, start, gtol=gtol, **options) for gtol in GTOLS]


def large() -> Runs:
    for entry in find_suite("cutest"):
        problem = entry.define(entry.nearest_size(10_000))
        yield entry.name, [run(problem, resolve_method("auto"), Stop(gtol)) for gtol in GTOLS]


def summary(runs: Runs) -> list[object]:
    pairs = dict(runs)
    missed = [[name for name, pair in pairs.items() if pair[side].status != "converged"] for side in (0, 1)]
    ratios = {name: new.evaluations / old.evaluations for name, (new, old) in pairs.items()}
    both = [ratio for name, ratio in ratios.items() if name not in missed[0] + missed[1]]
    return [
        *(f"{len(pairs) - len(names)} of {len(pairs)}" for names in missed),
        *(f"{geometric_mean(each):.2f}" for each in (both, ratios.values())),
        *(", ".join(names) for names in missed),
    ]


def main(path: str) -> None:
    header = ["converged", "with gtol", "evaluations, where both did", "on all", "missed", "missed with gtol"]
    sets = {"small": small(path), "n = 10,000": large()}
    print_table(["problems", *header], ([name, *summary(runs)] for name, runs in sets.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
