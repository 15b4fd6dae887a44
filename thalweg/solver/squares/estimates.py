"""What a result says of a fit and of derived quantities, as JSON values. Non-finite numbers are None."""

from typing import Any, Literal

from typing_extensions import TypedDict

State = Literal["free", "fixed", "at_bound", "undetermined"]


class Quantity(TypedDict):
    """For an array, each field is a nested list of its shape."""

    value: Any
    standard_error: Any
    interval: Any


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
    loss_scale: float | None
    remaining_step: float | None
    response: str | None
    inputs: list[str]
    searched: list[str]
    notes: list[str]
