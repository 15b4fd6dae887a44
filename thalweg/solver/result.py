"""What a run returns."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from thalweg.aliases import Array
from thalweg.estimates import Fit, Quantity
from thalweg.solver.warnings import ResultWarning, spoken

_TRACE_TYPE = np.dtype(
    [
        ("iteration", np.int64),
        ("f", np.float64),
        ("gradient_norm", np.float64),
        ("step", np.float64),
        ("beta", np.float64),
        ("restart", np.bool_),
        ("evaluations", np.int64),
        ("seconds", np.float64),
    ]
)
# A view as a record array would otherwise derive this anew each time.
_RECORD_TYPE = np.dtype((np.record, _TRACE_TYPE))
TRACE_COLUMNS: tuple[str, ...] = _TRACE_TYPE.names or ()
TraceRow = tuple[int, float, float, float, float, int, int, float]


def as_trace(rows: list[TraceRow]) -> np.recarray[Any, Any]:
    return np.array(rows, dtype=_RECORD_TYPE).view(np.recarray)


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The end of a run. Unless it converged, `x` is the best point that it saw.

    `iterations` counts accepted moves, and `evaluations` the points where value and gradient were computed.
    `method`, `line_search` and `restart` name what ran, which for `auto` is its choice. `trace` is a record
    array with a row for each iteration from 0: `trace.f` is a column and `trace[3].f` an entry.
    `warnings` is empty when there is nothing to doubt. `fit` holds the errors and goodness of fit of a model
    or a likelihood, and `report` the quantities that the problem asked for.
    """

    status: str
    message: str
    f: float
    gradient_norm: float
    iterations: int
    evaluations: int
    seconds: float
    step: float
    method: str
    line_search: str
    restart: str
    backend: str | None = None
    warnings: list[ResultWarning] = field(default_factory=list)
    fit: Fit | None = field(default=None, repr=False)
    report: dict[str, Quantity] = field(default_factory=dict)
    x: Array
    variables: dict[str, float | Array] = field(default_factory=dict)
    gradient: Array = field(repr=False)
    trace: np.recarray[Any, Any] = field(repr=False)

    def _amended(self, warnings: list[ResultWarning], remark: str = "", **changes: Any) -> "Result":
        """With these warnings in place of its own, and a remark after the reason for stopping."""
        message = self.message.removesuffix(spoken(self.warnings)) + remark + spoken(warnings)
        return replace(self, message=message, warnings=warnings, **changes)

    def _summary(self) -> dict[str, Any]:
        """The scalar fields, fit for JSON."""
        vectors = ("x", "variables", "gradient", "trace")
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.name not in vectors}
        return {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in values.items()
        }
