"""When a run is to stop, and the reasons that it can give."""

import math
from dataclasses import dataclass
from enum import StrEnum
from numbers import Real

from thalweg.errors import InputError, unknown_name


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


@dataclass(frozen=True)
class Stop:
    """The stop rule, a gradient norm of at most `gtol`, and the budgets. None is no limit."""

    gtol: float = 1e-6
    norm: str = "l2"
    max_iterations: int | None = 100_000
    max_evaluations: int | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        if self.norm not in ("l2", "inf"):
            raise InputError(unknown_name("norm", str(self.norm), ("l2", "inf")), "norm")
        _check("gtol", self.gtol, least=0, whole=False)
        for field, least, whole in (
            ("max_iterations", 0, True),
            ("max_evaluations", 1, True),
            ("max_seconds", 0, False),
        ):
            if (value := getattr(self, field)) is not None:
                _check(field, value, least, whole)


def _check(field: str, value: object, least: int, whole: bool) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not least <= number < math.inf or (whole and not number.is_integer()):
        kind = "whole" if whole else "finite"
        raise InputError(f"{field} must be a {kind} number of at least {least}, not {value!r}", field)
