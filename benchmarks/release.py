"""Compare this installation with another: the iterates bit for bit, and the cost of an iteration.

Usage: python -m benchmarks release OTHER_PYTHON, the interpreter of an environment that holds an earlier
release. Exits with status 1 if any run differs. The cost is only reported, since it needs a quiet machine.
"""

import argparse
import json
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median, quantiles
from typing import Any

from benchmarks.release_probe import WEIGHTS
from benchmarks.report import print_table
from thalweg.catalogue.lookup import find_problem

Json = dict[str, Any]
Case = tuple[str, str, Json]  # its group, its problem's name, and the arguments of `minimize`

# Past 6n iterations, so that the slowest restart rule comes due.
SIZE, ITERATIONS = 8, 60
# Each side of the sizes at which `auto` changes its pick and formulas change their backend.
LARGER_SIZES = (300, 6000)
FUSED_SIZES = (120_000, 300_000)
SHOWN_DIFFERENCES = 20
COST_ROUNDS, COST_ITERATIONS = 30, 200

SEARCHES = ("cubic", "strong-wolfe", "approximate-wolfe", "armijo", "nonmonotone")
RESTARTS = (
    *("powell", "every-n", "every-6n", "dai-kou", "never"),
    *("mitras-hassan", "metras-rasheed", "al-bayati-taqi"),
)
WITH_OPTIONS: list[Json] = [
    {"name": "mitras-hassan", "literal": True},
    {"name": "mitras-hassan", "theta": {"uniform": 1, "seed": 7}},
    *({"name": name, "safeguarded": False} for name in ("bb1", "bb2", "bb-theta")),
    {"name": "lbfgs", "memory": 3},
    {"name": "lbfgs", "use_values": True},
    {"name": "lbfgs", "measure_hessian": True},
    {"name": "sloboda", "drift_restart": False},
    {"name": "dl", "t": 1},
    {"name": "hz", "eta": 10},
    {"name": "dk", "eta": 0.1},
    {"name": "broyden", "phi": 0.2},
    {"name": "custom", "beta": "dot(g, y - t*s)/dot(d, y)", "parameters": {"t": 0.3}},
    {"name": "custom", "direction": "-g + dot(g, y)/dot(d, y)*d - dot(g, d)/dot(d, y)*y"},
]
VALLEY = {"fun": "sum(100*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)", "x0": [-1.2, 1]}
BOWL = {"fun": "bowl", "x0": [1.0] * len(WEIGHTS), "jac": True}
# The catalogue's runs seldom end in any other way than by converging.
ENDINGS: dict[str, Json] = {
    "a slope": {"fun": "sum(x)", "x0": [1, 2]},
    "a dome": {"fun": "-sum(x**2)", "x0": [1, 2]},
    "a cubic": {"fun": "sum(x**3)", "x0": [-1, 2]},
    "a pole": {"fun": "sum(log(x))", "x0": [1, 2]},
    "a slow fall": {"fun": "-sum(log(x))", "x0": [1, 2], "gtol": 0},
    "a plateau": {"fun": "sum(exp(-x))", "x0": [1, 2], "gtol": 0},
    "an edge": {"fun": "sum(sqrt(x))", "x0": [1, 2]},
    "a wall": {"fun": "sum(x - log(x))", "x0": [30, 0.01]},
    "a kink": {"fun": "sum(abs(x - 0.3))", "x0": [1, 2.5]},
    "no first value": {"fun": "sum(log(x))", "x0": [-1, 2]},
    "a solved start": {"fun": "sum(x**2)", "x0": [0, 0]},
    "a huge constant": {"fun": "1e15 + sum((x - 1)**4)", "x0": [3, -2]},
    "the last digit": {"fun": "sum(exp(x) - 3*x)", "x0": [0, 2], "gtol": 0},
    "few evaluations": VALLEY | {"max_evaluations": 17},
    "the largest entry": VALLEY | {"norm": "inf", "gtol": 1e-2},
    "a function": BOWL,
    "differences": BOWL | {"fun": "bowl's value", "jac": None, "max_iterations": 10},
}
TIMED: list[str | Json] = [
    *("auto", "lbfgs", "bfgs", "hz", "dk", "prp-plus", "steepest-descent", "bb1", "mitras-hassan"),
    *("perry", "partan", "sloboda", "ecg-sine"),
    {"name": "custom", "beta": "dot(g, y)/dot(d, y)"},
]


class Installation:
    """A process of one installation, which runs `minimize` when asked."""

    def __init__(self, python: str) -> None:
        self.python = python
        # -P keeps the current folder, which may hold another Thalweg, off the import path.
        command = [python, "-P", str(Path(__file__).with_name("release_probe.py"))]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.folder = self.receive()

    def send(self, arguments: Json) -> None:
        print(json.dumps(arguments), file=self.process.stdin, flush=True)

    def receive(self) -> Any:
        assert self.process.stdout is not None
        return json.loads(self.process.stdout.readline() or sys.exit(f"{self.python} could not run Thalweg"))

    def names(self, kind: str) -> list[str]:
        listing = subprocess.check_output([Path(self.python).with_name("thalweg"), kind, "--json"])
        return [item["name"] for item in json.loads(listing)["items"]]


def catalogue_problem(name: str, n: int) -> Json:
    entry = find_problem(name)
    return {"fun": entry.objective, "x0": entry.define(entry.nearest_size(n)).start().tolist()}


def cases(methods: list[str], problems: list[str]) -> Iterator[Case]:
    named = [name for name in methods if name != "custom"]
    groups: dict[str, list[Any]] = {
        "named methods": named,
        "options": WITH_OPTIONS,
        "line searches": [{"name": m, "line_search": s} for m in ("prp", "lbfgs") for s in SEARCHES],
        "restart rules": [{"name": "hs", "restart": restart} for restart in RESTARTS],
    }
    for name in problems:
        small = catalogue_problem(name, SIZE)
        for group, members in groups.items():
            yield from ((group, name, small | {"method": method}) for method in members)
        for method in ("auto", "lbfgs"):
            for bounds in ({"lower": -0.5, "upper": 0.8}, {"lower": 0.1}):
                yield "bounds", f"{name} in {bounds}", small | {"method": method, "bounds": bounds}
        yield "auto, for longer", name, small | {"gtol": 0, "max_iterations": 5 * ITERATIONS}
        for n in LARGER_SIZES:
            yield "auto, larger", f"{name}, n = {n}", catalogue_problem(name, n) | {"max_iterations": 25}
    for name, problem in ENDINGS.items():
        yield from (("endings", name, problem | {"method": method}) for method in [*named, *WITH_OPTIONS])
    for n in FUSED_SIZES:
        large = VALLEY | {"n": n, "max_iterations": 15}
        for method in ("auto", "hz", "prp-plus", "lbfgs", "bb1", "partan", "sloboda", WITH_OPTIONS[-1]):
            yield "large", f"n = {n}", large | {"method": method}
        yield "large", f"n = {n}, bounded", large | {"bounds": {"upper": 0.8}}


def compare_iterates(ours: Installation, theirs: Installation) -> bool:
    runs, iterations, differing, kinds = Counter[str](), Counter[str](), Counter[str](), Counter[str]()
    for group, name, given in cases(theirs.names("methods"), theirs.names("problems")):
        arguments = {"method": "auto", "gtol": 1e-6, "max_iterations": ITERATIONS} | given
        ours.send(arguments)
        theirs.send(arguments)
        new, old = ours.receive()["outcome"], theirs.receive()["outcome"]
        runs[group] += 1
        iterations[group] += old.get("iterations", 0)
        kinds.update([old["status"], old.get("backend") or "no formula"])
        # A case that both refuse has compared nothing.
        if new != old or old["status"] == "raised":
            differing[group] += 1
            if differing.total() <= SHOWN_DIFFERENCES:
                print(f"- {arguments['method']} on {name}: {describe_difference(old, new)}", flush=True)
    print()
    rows = [[group, runs[group], iterations[group], differing[group]] for group in runs]
    rows.append(["all", runs.total(), iterations.total(), differing.total()])
    print_table(["group", "runs", "iterations", "runs that differ"], rows)
    print(f"Statuses and backends: {', '.join(f'{kind} {count}' for kind, count in kinds.most_common())}.\n")
    return not differing


def describe_difference(old: Json, new: Json) -> str:
    if "raised" in (old["status"], new["status"]):
        return f"was {old['message']}, is {new['message']}"
    first, *others = [field for field in old if old[field] != new[field]]
    return f"{first} was {old[first]!r}, is {new[first]!r}" + f"; also {', '.join(others)}" * bool(others)


def microseconds(installation: Installation, method: str | Json) -> float:
    installation.send(BOWL | {"method": method, "gtol": 0, "max_iterations": COST_ITERATIONS})
    reply = installation.receive()
    if "seconds" not in reply:
        sys.exit(f"{method} failed in {installation.folder}: {reply['outcome']['message']}")
    return float(1e6 * reply["seconds"] / reply["outcome"]["iterations"])


def compare_cost(ours: Installation, theirs: Installation) -> None:
    rows, overall = [], []
    for method in TIMED:
        times: dict[Installation, list[float]] = {ours: [], theirs: []}
        for turn in range(COST_ROUNDS):  # In turns, so that a slow spell of the machine falls on both.
            for installation in (ours, theirs) if turn % 2 else (theirs, ours):
                times[installation].append(microseconds(installation, method))
        new, old = times[ours], times[theirs]
        low, ratio, high = quantiles(a / b for a, b in zip(new, old, strict=True))
        overall.append(ratio)
        name = method if isinstance(method, str) else method["name"]
        rows.append(
            [name, f"{median(new):.1f}", f"{median(old):.1f}", f"{ratio:.3f}", f"{low:.2f} to {high:.2f}"]
        )
    rows.append(["geometric mean", "", "", f"{geometric_mean(overall):.3f}", ""])
    header = [f"CPU time of an iteration, n = {len(WEIGHTS)}", "this, µs", "other, µs", "ratio", "quartiles"]
    print_table(header, rows)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks release", description=__doc__)
    parser.add_argument("python", metavar="OTHER_PYTHON", help="such as ../release/.venv/bin/python")
    parser.add_argument("--only", choices=("iterates", "cost"))
    options = parser.parse_args(arguments)
    if not Path(options.python).with_name("thalweg").is_file():
        parser.error(f"there is no `thalweg` command beside {options.python}")
    ours, theirs = Installation(sys.executable), Installation(options.python)
    with ours.process, theirs.process:
        print(f"This is {ours.folder}, and the other is {theirs.folder}.\n", flush=True)
        same = options.only == "cost" or compare_iterates(ours, theirs)
        if options.only != "iterates":
            compare_cost(ours, theirs)
    if not same:
        sys.exit("The iterates differ.")


if __name__ == "__main__":
    main()
