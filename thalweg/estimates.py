"""What a fit gives. The dictionaries are a result's JSON values, in which non-finite numbers are None."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypedDict

State = Literal["free", "fixed", "at_bound", "undetermined"]


class _Numbers:
    """Tells the API's schema that a value is null, a number, or lists of these down to this depth."""

    def __init__(self, depth: int) -> None:
        self._depth = depth

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        kinds: list[dict[str, Any]] = [{"type": ["number", "null"]}]
        for _level in range(self._depth):
            kinds.append({"type": "array", "items": kinds[-1]})
        return {"anyOf": kinds}


class Quantity(TypedDict):
    """For an array, each field is a nested list of its shape."""

    value: Annotated[Any, _Numbers(2)]
    standard_error: Annotated[Any, _Numbers(2)]
    interval: Annotated[Any, _Numbers(3)]


class Parameter(TypedDict):
    value: float | None
    standard_error: float | None
    interval: list[float | None] | None
    start: float | None
    state: State


class Fit(TypedDict):
    parameters: dict[str, Parameter]
    covariance: list[list[float | None]]
    correlation: list[list[float | None]]
    rows: int | None
    rows_left_out: int
    degrees_of_freedom: int | None
    rss: float | None
    residual_sd: float | None
    r_squared: float | None
    adjusted_r_squared: float | None
    chi_square: float | None
    reduced_chi_square: float | None
    errors_rescaled: bool | None
    aic: float | None
    bic: float | None
    has_errors: bool
    loss_scale: float | None
    remaining_step: float | None
    response: str | None
    inputs: list[str]
    searched: list[str]
    notes: list[str]


class Prediction(NamedTuple):
    """Each band has a row of low and high for each value, and is NaN where there is no honest one."""

    value: NDArray[np.float64]
    confidence: NDArray[np.float64]
    prediction: NDArray[np.float64]
