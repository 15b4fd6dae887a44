"""When a run is to stop, and the reasons that it can give."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from numbers import Real
from typing import NamedTuple

from thalweg.errors import InputError, unknown_name

USUAL_GTOL = 1e-6
FITTING_METHOD = "levenberg-marquardt"


class Status(StrEnum):
    CONVERGED = "converged"
    STALLED = "stalled"
    UNBOUNDED = "unbounded"
    NON_FINITE = "non_finite"
    MAX_ITERATIONS = "max_iterations"
    MAX_EVALUATIONS = "max_evaluations"
    MAX_SECONDS = "max_seconds"
    CANCELLED = "cancelled"


class Halt(Exception):
    """Ends a run from wherever the reason shows, such as the middle of a line search."""

    def __init__(self, status: Status, cause: str = "") -> None:
        self.status = status
        self.cause = cause


class Spent(NamedTuple):
    """What earlier rounds of the same job have used of its budgets."""

    evaluations: int = 0
    seconds: float = 0.0
    iterations: int = 0


NOTHING_SPENT = Spent()


@dataclass(frozen=True)
class Stop:
    """The stop rule and the budgets. A budget of None is no limit.

    With a `gtol` the rule is a gradient norm of at most that. Without one, `auto` stops at a checked minimum.
    """

    gtol: float | None = None
    norm: str = "l2"
    max_iterations: int | None = 100_000
    max_evaluations: int | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        if self.norm not in ("l2", "inf"):
            raise InputError(unknown_name("norm", str(self.norm), ("l2", "inf")), "norm")
        for field, least, whole in (
            ("gtol", 0, False),
            ("max_iterations", 0, True),
            ("max_evaluations", 1, True),
            ("max_seconds", 0, False),
        ):
            if (value := getattr(self, field)) is not None:
                _check(field, value, least, whole)

    def for_methods(self, names: Iterable[str]) -> "Stop":
        """One rule for all these methods. A named gradient method gets a `gtol`: its counts are published."""
        if self.gtol is None and any(name not in ("auto", FITTING_METHOD) for name in names):
            return replace(self, gtol=USUAL_GTOL)
        return self


def _check(field: str, value: object, least: int, whole: bool) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not least <= number < math.inf or (whole and not number.is_integer()):
        kind = "whole" if whole else "finite"
        raise InputError(f"{field} must be a {kind} number of at least {least}, not {value!r}", field)
