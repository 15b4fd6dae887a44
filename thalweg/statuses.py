"""The words for a job's state, a run's end and its warnings, as the API's schemas list and explain them."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

State = Literal["queued", "running", "finished", "cancelled", "failed"]

STATE_MEANINGS = {
    "queued": "It is waiting for a worker.",
    "running": "A worker has started it.",
    "finished": "It ran to an end, which need not be a minimum: the result's status says.",
    "cancelled": "It was stopped on request.",
    "failed": "The service could not run it.",
}
STATUS_MEANINGS = {
    "converged": (
        "The stop rule was met: with no `gtol`, the point is a local minimum; with one, the gradient's norm"
        " is at most that. This is the only success, and `warnings` gives any reason to doubt it."
    ),
    "stalled": "No step lowered f any further, but the stop rule was not met.",
    "unbounded": "f fell with no sign of a floor.",
    "non_finite": "f or its gradient was not finite, and the run could not go on.",
    "max_iterations": "The run reached its limit on iterations.",
    "max_evaluations": "The run reached its limit on evaluations.",
    "max_seconds": "The run reached its limit on time.",
    "cancelled": "It was stopped on request.",
}
WARNING_MEANINGS = {
    "undetermined": (
        "The problem does not fix these variables: f is flat in them, they trade off, or they run off"
        " without end."
    ),
    "at_bound": "These variables ended on a bound.",
    "unchecked": "The point's curvature could not be checked in full, so it may not be a minimum.",
    "other_minimum": "The search found a different answer that is nearly as good, or better.",
    "poor_fit": "The curve plainly misses the data, so the model or the minimum may be the wrong one.",
    "rows_left_out": "Rows with missing values were not used.",
    "unlabelled": "Rows with no label were pooled as one group, and may be several.",
    "no_degrees_of_freedom": "There are as many parameters as rows, so their errors cannot be estimated.",
}


class _Listed:
    """Lists the values in the schema without checking them, so that a client can read a newer server's."""

    def __init__(self, subject: str, meanings: Mapping[str, str]) -> None:
        self._subject = subject
        self._meanings = meanings

    def __get_pydantic_json_schema__(self, schema: Any, handler: Callable[[Any], Any]) -> dict[str, Any]:
        lines = [f"- `{value}`: {meaning}" for value, meaning in self._meanings.items()]
        description = "\n".join([self._subject, "", *lines])
        return {**handler(schema), "enum": list(self._meanings), "description": description}


DescribedState = Annotated[State, _Listed("How the work stands.", STATE_MEANINGS)]
ResultStatus = Annotated[str, _Listed("Why the run stopped. Later releases may add values.", STATUS_MEANINGS)]
WarningCode = Annotated[str, _Listed("The kind of doubt. Later releases may add values.", WARNING_MEANINGS)]
RunStatus = Annotated[
    str,
    _Listed(
        "The result's status, or the job's state if it has no result. Later releases may add values.",
        STATUS_MEANINGS | {state: text for state, text in STATE_MEANINGS.items() if state != "finished"},
    ),
]
