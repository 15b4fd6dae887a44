"""The line searches by name, with their options. The defaults are those of each class."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from thalweg.solver.options import Check, Option, number, optional, whole
from thalweg.solver.ray import LONGEST_MEMORY
from thalweg.solver.searches.backtracking import Armijo, Nonmonotone
from thalweg.solver.searches.base import Search
from thalweg.solver.searches.cubic import Cubic
from thalweg.solver.searches.wolfe import ApproximateWolfe, StrongWolfe

SEARCHES: dict[str, Callable[..., Search]] = {
    "cubic": Cubic,
    "strong-wolfe": StrongWolfe,
    "approximate-wolfe": ApproximateWolfe,
    "armijo": Armijo,
    "nonmonotone": Nonmonotone,
}

_SHARE = number(0, 1, ends=False)
_OPTIONS: dict[str, tuple[str, Check]] = {
    "sigma": ("share of the first slope that may remain; null for no slope test", optional(number(0, 1e300))),
    "c1": ("share of the predicted decrease that a step must give", _SHARE),
    "c2": ("share of the first slope that may remain", _SHARE),
    "refine": (
        "share of the first slope that may remain at the first trial; null for c2",
        optional(number(0, 1)),
    ),
    "shrink": ("factor by which a refused step is shortened", number(0.01, 0.99)),
    "memory": ("how many past values f is compared with", whole(1, LONGEST_MEMORY)),
}


def _options_of(search: Any) -> list[Option]:
    return [Option(name, default, *_OPTIONS[name]) for name, default in asdict(search()).items()]


SEARCH_OPTIONS = {name: _options_of(search) for name, search in SEARCHES.items()}
