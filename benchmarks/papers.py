"""Rerun the three papers' experiments, and print our totals beside the published ones.

Usage: python -m benchmarks.papers
"""

import time
from statistics import median

from threadpoolctl import threadpool_limits

from thalweg.analysis import Run, table
from thalweg.catalogue.lookup import find_problem
from thalweg.catalogue.presets import PRESET_NAMES, preset_baseline, preset_cells
from thalweg.problem import running
from thalweg.solver import Stop, resolve_method

COUNTS = ("iterations", "evaluations")


def rerun(cell, nudge=0.0):
    problem = find_problem(cell.problem).define(cell.n)
    result = running.run(
        problem, resolve_method(cell.method), Stop(**cell.stop), start=problem.start() * (1 + nudge)
    )
    figures = {name: getattr(result, name) for name in ("status", *COUNTS, "f", "gradient_norm")}
    return Run(cell.problem, cell.n, cell.label, published=cell.published, **figures)


def pair(figures, suffix="", style="g"):
    noi, nof = (figures[name + suffix] for name in COUNTS)
    return f"{noi:{style}} ({nof:{style}})"


def print_table(header, rows):
    for row in (header, ["---"] + ["--:"] * (len(header) - 1), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def print_medians(runs):
    """For a sweep: the median over its methods, on each problem."""
    rows = []
    for problem in dict.fromkeys(run.problem for run in runs):
        ours = [vars(run) for run in runs if run.problem == problem and run.status == "converged"]
        theirs = [run.published for run in runs if run.problem == problem and run.published["iterations"]]
        medians = [{name: median(row[name] for row in side) for name in COUNTS} for side in (ours, theirs)]
        rows.append([problem, *map(pair, medians)])
    print_table(["problem", "our median", "published median"], rows)


def print_totals(runs, baseline, heading):
    rows = [
        [total["method"], pair(total), pair(total["published"])]
        + [pair(side, "_percent", ".1f") for side in (total, total["published"])]
        for total in table(runs, baseline)["totals"]
    ]
    print_table([heading, "our total", "published total", f"our % of {baseline}", "published %"], rows)


def print_sensitivity(name):
    """How far rounding alone moves each method's total."""
    trials = [
        table([rerun(cell, k * 2.0**-52) for cell in preset_cells(name)])["totals"] for k in range(1, 11)
    ]
    rows = []
    for totals in zip(*trials, strict=True):
        ends = [
            {count: end(total[count] for total in totals) for count in COUNTS} for end in (min, median, max)
        ]
        rows.append([totals[0]["method"], *map(pair, ends)])
    print_table(["10 starts moved in the last digits", "least", "median", "most"], rows)


def report(name):
    began = time.perf_counter()
    runs = [rerun(cell) for cell in preset_cells(name)]
    seconds = time.perf_counter() - began
    converged = sum(run.status == "converged" for run in runs)
    equal = sum(all(getattr(run, count) == run.published[count] for count in COUNTS) for run in runs)
    print(f"## {name}\n\n{converged} of {len(runs)} cells converged, in {seconds:.1f} s.", end=" ")
    print(f"Cells equal to the paper in both counts: {equal}. Counts are NOI (NOF).\n")
    if name == "mitras-hassan":
        print_medians(runs)
    elif name == "metras-rasheed":
        for n in sorted({run.n for run in runs}):
            print_totals([run for run in runs if run.n == n], preset_baseline(name), f"n = {n}")
    else:
        print_totals(runs, preset_baseline(name), "all rows")
        print_totals([run for run in runs if run.problem != "wood"], preset_baseline(name), "without wood")
        print_sensitivity(name)


def main():
    with threadpool_limits(1):
        for name in PRESET_NAMES:
            report(name)


if __name__ == "__main__":
    main()
