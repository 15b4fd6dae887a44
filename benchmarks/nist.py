"""Certified digits on NIST's nonlinear regression problems (StRD), at default settings and in other units.

Usage: python -m benchmarks.nist LIST.json, where each problem has `name`, `objective`, `data`, `starts` and
`certified`, the last two by variable name. The peers get Thalweg's exact gradient, and no tolerance.
"""

import json
import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import thalweg
from benchmarks import peers
from benchmarks.report import print_table
from thalweg.problem import define_problem

# The factor on f, and the seed that draws each parameter's unit from 1e-6 to 1e6.
VARIANTS = {
    "as published": (1, None),
    "f times 1e-12": (1e-12, None),
    "f times 1e12": (1e12, None),
    **{f"other units, draw {seed}": (1, seed) for seed in (1, 2, 3)},
}
COLUMNS = ("auto", "auto, false", "gtol 1e-6", "gtol 1e-6, false", "SciPy BFGS", "L-BFGS-B")


def outcomes(objective: str, start: dict[str, float], data: Any, certified: peers.Vector) -> Iterator[str]:
    """The columns that this run counts in."""

    def is_right(x: peers.Vector) -> bool:
        return np.allclose(x, certified, rtol=1e-6, atol=0)

    for label, gtol in (("auto", None), ("gtol 1e-6", 1e-6)):
        result = thalweg.minimize(objective, variables=start, data=data, gtol=gtol)
        if result.status == "converged" and not is_right(result.x):
            yield f"{label}, false"
        elif result.status == "converged" and not result.warnings:
            yield label
    problem = define_problem(objective, variables=start, data=data)
    evaluate = problem.formula.evaluator()

    def function(x: peers.Vector) -> tuple[float, peers.Vector]:
        g = np.empty_like(x)
        return evaluate(x, g), g

    with warnings.catch_warnings(action="ignore"):
        for label, peer in (("SciPy BFGS", peers.scipy_bfgs), ("L-BFGS-B", peers.lbfgsb)):
            if is_right(peer(function, problem.start(), 0.0)):
                yield label


def count(cases: list[dict[str, Any]], factor: float, seed: int | None) -> Counter[str]:
    counts: Counter[str] = Counter()
    rng = np.random.default_rng(seed)
    for case in cases:
        for start in case["starts"]:
            units = {name: 1.0 if seed is None else 10.0 ** int(rng.integers(-6, 7)) for name in start}
            objective = case["objective"]
            for name, unit in units.items():
                objective = re.sub(rf"\b{name}\b", f"({name}/{unit})", objective)
            certified = np.array([case["certified"][name] * unit for name, unit in units.items()])
            scaled = {name: start[name] * unit for name, unit in units.items()}
            counts.update(outcomes(f"{factor}*({objective})", scaled, case["data"], certified))
    return counts


def main(path: str) -> None:
    cases = json.loads(Path(path).read_text())
    counts = ((name, count(cases, *variant)) for name, variant in VARIANTS.items())
    print_table(
        [f"of {sum(len(case['starts']) for case in cases)} starts", *COLUMNS],
        ([name, *(found[column] for column in COLUMNS)] for name, found in counts),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
