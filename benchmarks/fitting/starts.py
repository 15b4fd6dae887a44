"""How often a fit with no start finds the minimum, on model families with random values, units and noise.

Usage: python -m benchmarks.fitting.starts [DRAWS [PATTERN]], where the pattern picks families by name. The
reference is the minimum that a fit reaches from the true values. A fit is solved if its sum of squares is no
higher.
"""

import re
import sys
from statistics import median
from time import process_time
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from benchmarks.fitting.families import FAMILIES, Draw
from benchmarks.report import print_table
from thalweg.fitting import define_model
from thalweg.formula.vector import compile_vector
from thalweg.problem import run
from thalweg.solver import Result, Stop, resolve_method

SAME_SUM = 1e-6


class Case(NamedTuple):
    model: str
    data: dict[str, Any]
    truth: dict[str, float]


def make_case(name: str, seed: int) -> Case:
    family, rng = FAMILIES[name], np.random.default_rng([crc32(name.encode()), seed])
    draw = Draw(rng)
    values = family.truth(draw, draw.x, draw.y)
    data = {key: value for key, value in values.items() if np.ndim(value)}
    truth = {key: float(value) for key, value in values.items() if key not in data}
    formula = compile_vector(family.formula, dict.fromkeys(truth, ()), data)
    curve = formula.evaluator()(np.array(list(truth.values())))[0]
    noise = family.noise * draw(0.2, 1) * curve.std() * rng.normal(size=len(curve))
    return Case(f"y ~ {family.formula}", data | {"y": curve + noise}, truth)


def fit(case: Case, **options: Any) -> Result:
    return run(define_model(case.model, data=case.data, **options), resolve_method("auto"), Stop())


def excess(case: Case, result: Result) -> float:
    """The share by which the sum of squares is above the reference."""
    return result.f / fit(case, variables=case.truth, search=False).f - 1


def main(draws: str = "10", pattern: str = "") -> None:
    rows, every_time = [], []
    for name in filter(re.compile(pattern).search, FAMILIES):
        times, missed, false = [], [], 0
        for seed in range(int(draws)):
            case, started = make_case(name, seed), process_time()
            result = fit(case)
            times.append(process_time() - started)
            if not excess(case, result) <= SAME_SUM:
                missed.append(seed)
                false += result.status == "converged"
        rows.append([name, len(times) - len(missed), false, f"{1e3 * median(times):.0f}", missed or ""])
        every_time += times
    totals = [sum(row[column] for row in rows) for column in (1, 2)]
    rows.append([f"all {len(every_time)}", *totals, f"{1e3 * median(every_time):.0f}", ""])
    print_table(["family", f"solved, of {draws}", "missed, but converged", "median ms", "seeds missed"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
