"""Whether fits are right: certified digits, fits with no start in other units, and intervals' coverage.

Usage: python -m benchmarks.fit_answers [NIST.json]. Each of NIST's problems has `model`, `data`, `starts`,
`certified`, `standard_errors` and `rss`. The other fits are those of tests/fitting/fits.json.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

import thalweg
from benchmarks.report import print_table
from thalweg.formula import compile_vector

Case = dict[str, Any]
OWN = Path(__file__).parents[1] / "tests" / "fitting" / "fits.json"
SEEDS = (None, 1, 2, 3)
REPEATS = 200


def in_other_units(case: Case, names: list[str], seed: int | None) -> tuple[str, Case, dict[str, float]]:
    """The model, the data and each name's factor, with every column and parameter in a drawn unit."""
    rng = np.random.default_rng(seed)
    factors = {name: 1.0 if seed is None else 10 ** rng.uniform(-9, 9) for name in (*names, "t", "y")}
    right = re.sub(
        r"\w+",
        lambda w: f"({w[0]}/{factors[w[0]]})" if w[0] in factors else w[0],
        case["model"].partition("~")[2],
    )
    data = {name: np.array(values) * factors[name] for name, values in case["data"].items()}
    return (case["model"] if seed is None else f"y ~ {factors['y']}*({right})"), data, factors


def is_solved(case: Case, names: list[str], seed: int | None) -> bool:
    model, data, factors = in_other_units(case, names, seed)
    result = thalweg.fit(model, data)
    # float64 gives only a few digits of a residual sum that is all but 0.
    allowed = 1e-6 * case["rss"] + 1e-20 * np.sum(np.square(case["data"]["y"]))
    return (
        not result.warnings
        and result.status == "converged"
        and abs(result.f / factors["y"] ** 2 - case["rss"]) <= allowed
    )


def agrees(found: Case, field: str, expected: Case, factors: dict[str, float], digits: int) -> bool:
    ratios = [(found[name][field] or 0) / factors[name] / value for name, value in expected.items()]
    return np.allclose(ratios, 1, rtol=10.0**-digits, atol=0)


def certified(cases: list[Case], seed: int | None) -> tuple[int, int]:
    """The starts that give 6 digits of the values, and those that also give 4 of their errors."""
    values = errors = 0
    for case in cases:
        model, data, factors = in_other_units(case, list(case["certified"]), seed)
        for start in case["starts"]:
            result = thalweg.fit(
                model, data, variables={name: v * factors[name] for name, v in start.items()}
            )
            found = result.fit["parameters"]
            is_right = result.status == "converged" and agrees(found, "value", case["certified"], factors, 6)
            values += is_right
            errors += is_right and agrees(found, "standard_error", case["standard_errors"], factors, 4)
    return values, errors


def coverage(case: Case, options: dict[str, Any]) -> np.ndarray:
    """The shares of intervals and of each band that hold the truth, in data made from the case's answer."""
    truth, t, rng = case["parameters"], np.array(case["data"]["t"]), np.random.default_rng(1)
    formula = compile_vector(case["model"].partition("~")[2], dict.fromkeys(truth, ()), {"t": t})
    curve = formula.values(np.array(list(truth.values())))
    bars = np.sqrt(case["rss"] / len(t)) * (
        np.linspace(0.5, 1.5, len(t)) if "sigma" in options else np.ones(len(t))
    )
    hits = []
    for _ in range(REPEATS):
        y, fresh = curve + rng.normal(0, bars, (2, len(t)))
        data = {"t": t, "y": y, "bars": bars}
        result = thalweg.fit(case["model"], data, variables=truth, search=False, **options)
        _, confidence, prediction = result.predict({"t": t, "bars": bars} if "sigma" in options else {"t": t})
        intervals = np.array([result.fit["parameters"][name]["interval"] or [np.nan] * 2 for name in truth])
        pairs = ((intervals, list(truth.values())), (confidence, curve), (prediction, fresh))
        hits.append([np.mean((ends[:, 0] <= true) & (true <= ends[:, 1])) for ends, true in pairs])
    return 100 * np.mean(hits, axis=0)


def main(path: str | None = None) -> None:
    own, nist = json.loads(OWN.read_text()), json.loads(Path(path).read_text()) if path else []
    starts = sum(len(case["starts"]) for case in nist)
    print_table(
        [
            "units",
            f"NIST values, of {starts}",
            "and errors",
            f"no start: NIST, of {len(nist)}",
            f"others, of {len(own)}",
        ],
        (
            [
                "as given" if seed is None else f"draw {seed}",
                *certified(nist, seed),
                sum(is_solved(case, list(case["certified"]), seed) for case in nist),
                sum(is_solved(case, list(case["parameters"]), seed) for case in own),
            ]
            for seed in SEEDS
        ),
    )
    kinds = {"plain": {}, "error bars": {"sigma": "bars"}, "huber": {"loss": "huber"}}
    shares = (
        (kind, np.array([coverage(case, options) for case in own[::2]])) for kind, options in kinds.items()
    )
    print_table(
        ["% covered (least and most of any model)", "intervals", "confidence band", "prediction band"],
        (
            [kind, *(f"{c.mean():.1f} ({c.min():.0f} to {c.max():.0f})" for c in found.T)]
            for kind, found in shares
        ),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
