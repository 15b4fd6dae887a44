"""Short runs of every named method. As a script, it prints the outcomes of the methods that it is given."""

import json
import sys

import numpy as np

import thalweg

PROBLEMS = {
    "quartic": ("sum(arange(1, 7)*(x - 1)**2 + 0.1*x**4) + 0.3*sum(x[1:]*x[:-1])", [3, -1, 0.5, 2, -2, 1.3]),
    "exponential": ("sum(exp(x) - sqrt(arange(2, 7))*x) + 0.2*sum(x)**2", [1.1, -0.7, 0.3, 2.1, -1.4]),
    "valley": ("sum(4*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)", [-1.2, 1, 0.3]),
    "hyperbola": ("sum(sqrt(1 + arange(1, 5)*(x - 2)**2)) + 0.1*(x[0] - x[3])**2", [5, -3, 0.7, 1.1]),
}
CUSTOM = {"name": "custom", "beta": "dot(g, y - 0.3*s)/dot(d, y)"}
# Methods with equal counts still differ in f here, and rounding has not yet grown.
EARLY = 4


def outcome(method, problem, nudge=0):
    """`nudge` moves each entry of the start by so many units in its last place."""
    formula, start = PROBLEMS[problem]
    start = np.array(start) + nudge * np.spacing(start)
    method = CUSTOM if method == "custom" else method
    result = thalweg.minimize(formula, start, method=method, gtol=1e-4, max_iterations=60)
    counts = {name: getattr(result, name) for name in ("status", "iterations", "evaluations")}
    early = float(result.trace.f[: EARLY + 1][-1])
    return counts | {"restarts": int(result.trace.restart.sum()), "early f": early}


def outcomes(methods, nudge=0):
    return {f"{method} on {name}": outcome(method, name, nudge) for method in methods for name in PROBLEMS}


if __name__ == "__main__":
    print(json.dumps(outcomes(sys.argv[1:])))
