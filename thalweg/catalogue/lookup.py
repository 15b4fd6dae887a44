"""Look-up of the built-in problems and suites by name."""

from collections.abc import Mapping
from typing import TypeVar

from thalweg.catalogue.cutest import CUTEST
from thalweg.catalogue.entry import CatalogueProblem, Entry
from thalweg.catalogue.papers import PAPERS
from thalweg.errors import InputError, unknown_name

__all__ = ["SUITES", "Entry", "describe_problems", "find_problem", "find_suite", "look_up"]

SUITES: dict[str, tuple[Entry, ...]] = {"papers": PAPERS, "cutest": CUTEST}
_PROBLEMS = {entry.name: entry for suite in SUITES.values() for entry in suite}

_T = TypeVar("_T")


def look_up(known: Mapping[str, _T], name: str, kind: str, field: str) -> _T:
    """Match `name` in any letter case, with `_` or a space for `-`."""
    key = "-".join(name.lower().replace("_", " ").split())
    if key not in known:
        raise InputError(unknown_name(kind, name, known), field)
    return known[key]


def find_problem(name: str) -> Entry:
    return look_up(_PROBLEMS, name, "problem", "name")


def find_suite(name: str) -> list[Entry]:
    return list(look_up(SUITES, name, "suite", "suite"))


def describe_problems() -> list[CatalogueProblem]:
    return [entry.describe(name) for name, suite in SUITES.items() for entry in suite]
