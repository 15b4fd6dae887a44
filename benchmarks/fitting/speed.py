"""Fits beside SciPy's curve_fit and lmfit: small ones with and without starts, and a million rows.

Usage: python -m benchmarks.fitting.speed [LIST.json ...]. A list adds problems with `model`, `data` and
`rss`, and either `starts` or the `parameters` of the answer, from which a start is drawn within 20%.
"""

import json
import statistics
import sys
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

import lmfit
import numpy as np
from scipy.optimize import curve_fit

import thalweg
from benchmarks.report import print_table
from thalweg.solver.blas import one_thread

Case = dict[str, Any]
PEAK = "a{0}*exp(-((t - m{0})/w{0})**2)"
OWN = {
    "a*exp(-k*t) + c": {"a": 5, "k": 0.4, "c": 0.3},
    "v*t/(k + t)": {"v": 12, "k": 2.5},
    "a/(1 + exp(-r*(t - m)))": {"a": 3, "r": 1.2, "m": 5},
    PEAK.format("") + " + c": {"a": 4, "m": 4.5, "w": 1.1, "c": 0.5},
    "a*exp(-k*t)*sin(w*t + p)": {"a": 2, "k": 0.2, "w": 1.5, "p": 0.6},
    f"{PEAK.format(1)} + {PEAK.format(2)} + b*t + c": dict(
        zip(["a1", "m1", "w1", "a2", "m2", "w2", "b", "c"], [4, 3, 0.8, 2.5, 6.5, 1.2, 0.1, 0.5], strict=True)
    ),
}


def as_function(model: str, names: list[str]) -> Callable[..., Any]:
    """The peers' form of one of this benchmark's own formulas."""
    text = model.partition("~")[2].replace("^", "**")
    return eval(f"lambda t, {', '.join(names)}: {text}", vars(np).copy())


def own_case(formula: str, rows: int) -> Case:
    truth, t = OWN[formula], np.linspace(0, 10, rows)
    y = as_function(f"~{formula}", list(truth))(t, **truth) + np.random.default_rng(1).normal(0, 0.05, rows)
    return {"model": f"y ~ {formula}", "data": {"t": t, "y": y}, "parameters": truth}


def starts_of(case: Case, spread: float = 0.2) -> list[dict[str, float]]:
    rng = np.random.default_rng(2)
    drawn = {name: v * (1 + rng.uniform(-spread, spread)) for name, v in case.get("parameters", {}).items()}
    return case.get("starts") or [drawn]


def solvers(case: Case, start: dict[str, float]) -> dict[str, Callable[[], float]]:
    """Each does all that its user would have to for a fit with errors, and returns the residual sum."""
    data = {name: np.array(values) for name, values in case["data"].items()}
    t, y, function = data["t"], data["y"], as_function(case["model"], list(start))

    def by_minimize() -> float:
        residuals = lambda p: function(t, **p.valuesdict()) - y  # noqa: E731
        return lmfit.minimize(residuals, lmfit.create_params(**start)).chisqr

    def by_curve_fit() -> float:
        return float(
            (curve_fit(function, t, y, list(start.values()), full_output=True)[2]["fvec"] ** 2).sum()
        )

    return {
        "Thalweg": lambda: thalweg.fit(case["model"], data, variables=start).f,
        "lmfit Model": lambda: lmfit.Model(function).fit(y, t=t, **start).chisqr,
        "lmfit minimize": by_minimize,
        "curve_fit": by_curve_fit,
        "Thalweg, no start": lambda: thalweg.fit(case["model"], data).f,
    }


def race(runs: dict[str, Callable[[], float]], repeats: int) -> tuple[dict[str, float], dict[str, float]]:
    """The shortest time of each, taken in turns, and the residual sums. A peer that raises has none."""
    times, sums = dict.fromkeys(runs, np.inf), dict.fromkeys(runs, np.inf)
    for _ in range(repeats):
        for name, action in runs.items():
            started = perf_counter()
            with suppress(RuntimeError, ValueError):
                sums[name] = action()
            times[name] = min(times[name], perf_counter() - started)
    return times, sums


def small(label: str, cases: list[Case]) -> list[object]:
    races = [(case, *race(solvers(case, start), 5)) for case in cases for start in starts_of(case)]
    row: list[object] = [f"{label}, {len(races)}"]
    for name in races[0][1]:
        solved = sum(
            sums[name]
            <= case.get("rss", min(sums.values())) * (1 + 1e-6) + 1e-20 * np.sum(np.square(case["data"]["y"]))
            for case, _, sums in races
        )
        median = statistics.median(times[name] for _, times, _ in races)
        ratio = statistics.median(times[name] / times["Thalweg"] for _, times, _ in races)
        row.append(f"{1e3 * median:.2f} ms ({ratio:.2f}), {solved}")
    return row


def peak_megabytes(action: Callable[[], float]) -> str:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


def large(formula: str) -> list[object]:
    case = own_case(formula, 10**6)
    runs = solvers(case, starts_of(case, 0.1)[0])
    del runs["lmfit Model"]
    times, sums = race(runs, 3)
    assert max(sums.values()) <= min(sums.values()) * (1 + 1e-6), sums
    return [len(OWN[formula]), *(f"{times[name]:.2f} s, {peak_megabytes(runs[name])}" for name in runs)]


def main(*paths: str) -> None:
    sets = {"own": [own_case(formula, 60) for formula in OWN]}
    sets |= {Path(path).stem: json.loads(Path(path).read_text()) for path in paths}
    names = list(solvers(sets["own"][0], {"a": 1, "k": 1, "c": 1}))
    with warnings.catch_warnings(action="ignore"), one_thread():
        print("Median time (median ratio to Thalweg's), and the fits solved:\n")
        print_table(["set, starts", *names], (small(label, cases) for label, cases in sets.items()))
        print("A million rows. Time, and the most memory allocated at once:\n")
        formulas = list(OWN)
        print_table(
            ["parameters", *(n for n in names if n != "lmfit Model")], map(large, [formulas[0], formulas[-1]])
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
