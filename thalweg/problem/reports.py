"""Quantities that a problem asks to have worked out at its answer."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from thalweg.aliases import Array, Shape
from thalweg.errors import InputError
from thalweg.estimates import Quantity
from thalweg.formula import VectorFormula, compile_vector, free_names, parse

Reports = Mapping[str, VectorFormula]

# A result is read whole, so its report must stay small.
_MOST_QUANTITIES, _MOST_NUMBERS, _LONGEST_NAME = 100, 10_000, 100
_ASSIGNMENT = re.compile(r"\w+\s*=(?!=)")


def compile_reports(
    given: Mapping[str, str] | None,
    objective: str,
    shapes: Mapping[str, Shape],
    data: Mapping[str, Array],
    limits: Mapping[str, int],
) -> Reports:
    """Each formula is read as if it stood in place of the objective's last line."""
    if not given:
        return {}
    _check(given)
    assignments = _assignments(objective, limits)
    reports = {}
    for name, text in given.items():
        with _blaming(name):
            last = parse(text, **limits)[-1].offset
        # Without the plus, a leading minus would be taken to continue the line above.
        signed = f"{text[:last]}+{text[last:]}" if text[last] == "-" else text
        with _blaming(name, lines_above=len(assignments.splitlines())):
            reports[name] = compile_vector(assignments + signed, shapes, data, **limits)
    if (numbers := sum(formula.length for formula in reports.values())) > _MOST_NUMBERS:
        raise InputError(f"the report has {numbers:,} numbers, and may have {_MOST_NUMBERS:,}", "report")
    return reports


def names_in_reports(given: Mapping[str, str] | None, limits: Mapping[str, int]) -> list[str]:
    if not given:
        return []
    _check(given)
    names = []
    for name, text in given.items():
        with _blaming(name):
            names += free_names(text, **limits)
    return names


def _check(given: Any) -> None:
    if not isinstance(given, Mapping):
        raise InputError('report must name its formulas, as in {"half_life": "log(2)/k"}', "report")
    if len(given) > _MOST_QUANTITIES:
        raise InputError(f"the report has {len(given):,} formulas, and may have {_MOST_QUANTITIES}", "report")
    for name in given:
        if not (isinstance(name, str) and 0 < len(name) <= _LONGEST_NAME):
            raise InputError(f"a name in the report is text of 1 to {_LONGEST_NAME} characters", "report")


def _assignments(objective: str, limits: Mapping[str, int]) -> str:
    last = parse(objective, **limits)[-1].offset
    text = objective if _ASSIGNMENT.match(objective, last) else objective[:last]
    return f"{text}\n;\n" if text.strip() else ""


@contextmanager
def _blaming(name: str, lines_above: int = 0) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.line is not None:
            error.line = max(error.line - lines_above, 1)
        raise error._under(f"report.{name}") from None


def reports_bytes(reports: Reports) -> int:
    """An upper estimate of the memory for working out any one of them."""
    return max((formula.value_bytes for formula in reports.values()), default=0)


def values_of(reports: Reports, x: Array) -> dict[str, Quantity]:
    return {
        name: {"value": as_json(f.values(x).reshape(f.shape)), "standard_error": None, "interval": None}
        for name, f in reports.items()
    }


def as_json(values: Any) -> Any:
    """A number or nested lists of them, with None for those that are not finite."""
    if isinstance(values, float):
        return float(values) if math.isfinite(values) else None
    finite = np.isfinite(values)
    return (values if finite.all() else np.where(finite, values, np.array(None))).tolist()
