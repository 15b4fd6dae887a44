"""Certified digits on NIST's nonlinear regression problems (StRD), with gtol 0.

Usage: python -m benchmarks.nist LIST.json, where each problem has `name`, `objective`, `data`, `starts` and
`certified`, the last two by variable name. The peers get Thalweg's exact gradient.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import thalweg
from benchmarks import peers
from benchmarks.report import print_table
from thalweg.problem import define_problem


def answers(case: dict[str, Any], start: dict[str, float]) -> Iterator[tuple[str, peers.Vector]]:
    result = thalweg.minimize(case["objective"], variables=start, data=case["data"], gtol=0)
    stopped_itself = result.status in ("converged", "stalled")
    yield "auto", result.x if stopped_itself else np.full(len(start), np.nan)
    problem = define_problem(case["objective"], variables=start, data=case["data"])
    evaluate = problem.formula.evaluator()

    def function(x: peers.Vector) -> tuple[float, peers.Vector]:
        g = np.empty_like(x)
        return evaluate(x, g), g

    with warnings.catch_warnings(action="ignore"):
        yield "SciPy BFGS", peers.scipy_bfgs(function, problem.start(), 0.0)
        yield "L-BFGS-B", peers.lbfgsb(function, problem.start(), 0.0)


def main(path: str) -> None:
    runs = [
        (f"{case['name']} {number}", case, start)
        for case in json.loads(Path(path).read_text())
        for number, start in enumerate(case["starts"], 1)
    ]
    missed: dict[str, list[str]] = {}
    for name, case, start in runs:
        certified = [case["certified"][variable] for variable in start]
        for label, x in answers(case, start):
            missed.setdefault(label, []).extend([name] * (not np.allclose(x, certified, rtol=1e-6, atol=0)))
    print_table(
        ["solver", f"starts with 6 digits, of {len(runs)}", "missed"],
        ([label, len(runs) - len(names), ", ".join(names)] for label, names in missed.items()),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
