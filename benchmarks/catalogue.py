"""Check the `cutest` suite against S2MPJ, the Python translation of CUTEst in the package optiprofiler.

Usage: python -m benchmarks.catalogue [NAME ...]. Exits with status 1 if any problem differs.
"""

import sys

import numpy as np

from benchmarks.peers import s2mpj_problem
from thalweg.catalogue.lookup import find_problem, find_suite

SIZES = (12, 37, 100)  # with each problem's smallest
POINTS = 3  # with the start
TOLERANCE = 1e-11

# CUTEst renamed these when it dropped their terms with a zero coefficient.
RENAMED = {f"dixmaan{letter}": f"DIXMAAN{letter.upper()}1" for letter in "aeim"}


def size_arguments(name, n):
    """The parameters that give S2MPJ's problem n variables."""
    if name.startswith("dixmaan"):
        return (n // 3,)
    return {"arglina": (n, 2 * n), "cragglvy": (n // 2 - 1,)}.get(name, (n,))


def load_peer(name, n):
    return s2mpj_problem(RENAMED.get(name, name.upper()), *size_arguments(name, n))


def difference(ours, theirs):
    """The largest difference, relative to the largest entry."""
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    if ours.shape != theirs.shape or not np.isfinite([ours, theirs]).all():
        return np.inf
    return np.abs(ours - theirs).max() / (np.abs(theirs).max() or 1)


def differences(entry, n):
    """Of the start, the value and the gradient, each at its worst over several points."""
    problem, peer = entry.define(n), load_peer(entry.name, n)
    evaluate, start = problem.formula.evaluator(), problem.start()
    rng = np.random.default_rng(n)
    found = []
    for x in [start, *(rng.uniform(-1, 1, n) * 2.0 ** (k - 1) for k in range(POINTS))]:
        gradient = np.empty(n)
        f = evaluate(x, gradient)
        peer_f, peer_gradient = peer.fgx(x.reshape(-1, 1))
        found.append((difference(start, peer.x0), difference(f, peer_f), difference(gradient, peer_gradient)))
    return np.max(found, axis=0)


def main(names=()):
    entries = [find_problem(name) for name in names] or find_suite("cutest")
    print("| problem | sizes | start | value | gradient | agrees |\n|---|---|--:|--:|--:|---|")
    agreeing = 0
    for entry in entries:
        sizes = sorted({entry.nearest_size(n) for n in (1, *SIZES)})
        worst = np.max([differences(entry, n) for n in sizes], axis=0)
        agreeing += (agrees := bool(worst.max() <= TOLERANCE))
        cells = [entry.name, ", ".join(map(str, sizes)), *(f"{value:.0e}" for value in worst)]
        print(f"| {' | '.join(cells)} | {'yes' if agrees else 'NO'} |")
    print(f"\n{agreeing} of {len(entries)} problems agree with S2MPJ to a relative {TOLERANCE:g}.")
    if agreeing < len(entries):
        sys.exit(1)


if __name__ == "__main__":
    main(sys.argv[1:])
