import csv
from importlib.resources import files

import pytest

from thalweg.analysis import Run


@pytest.fixture(scope="session")
def published():
    """published("metras-rasheed") gives the rows of that paper's tables."""

    def read(name):
        text = files("thalweg.catalogue").joinpath("published", f"{name}.csv").read_text()
        return list(csv.DictReader(text.splitlines()))

    return read


@pytest.fixture(scope="session")
def make_runs():
    """Runs from {method: [evaluations on each problem]}; a status stands for a run that ended so at once."""

    def one(method, index, cost):
        if cost in ("queued", "running", "failed", "cancelled"):
            return Run(f"p{index}", 10, method, status=cost)
        if isinstance(cost, str):
            return Run(f"p{index}", 10, method, None, cost, 0, 1, 0.001, 5.0, 1.0)
        return Run(f"p{index}", 10, method, None, "converged", cost // 2, cost, cost / 1000, 0.0, 1e-7, cost)

    return lambda costs: [one(name, i, cost) for name, row in costs.items() for i, cost in enumerate(row)]


@pytest.fixture(scope="session")
def hostile_labels():
    return [
        r"\input{missing-file}\end{tabular}",
        "50% & $x_1^2$ #1 {a} ~b",
        "[2pt]",
        "*star* `code` a|b",
        "=SUM(A1:A9)",
        "<script>alert(1)</script>",
        "_hidden $\\undefined$",
        "Moré Dvořák Łukasz ß θ=0.5 β⁺",
        "共轭梯度 التدرج 🙂",
        'two\nlines\x00\x1b\u202e --"q"--',
        "^^5cbye \\fi",
        "W" * 300,
    ]
