"""The shapes of the replies that only the OpenAPI description needs. The client's are in `thalweg.specs`."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from thalweg.specs.replies import Variables, View


class Solution(View):
    """The best point, whole and by variable. Non-finite numbers are null."""

    x: list[float | None]
    variables: Variables


class MethodOption(View):
    name: str
    default: bool | float | str | dict[str, Any] | None
    description: str


class LineSearch(View):
    """A line search, with a further member for each of its options."""

    model_config = ConfigDict(
        json_schema_extra={"additionalProperties": {"type": ["number", "string", "null"]}}
    )

    name: str


class Method(View):
    name: str
    aliases: list[str]
    family: str
    formula: str
    source: str
    bounds: bool = Field(description="Whether it takes a problem with bounds")
    needs_model: bool = Field(default=False, description="Whether it only fits a `model`")
    line_search: LineSearch | None = Field(description="Its default; null for `auto` and `lm`")
    restart: str | None = Field(description="Its default restart rule; null for `auto` and `lm`")
    options: list[MethodOption]


class Preset(View):
    name: str


class Health(View):
    status: Literal["alive"]


class Checks(View):
    """For each part, `ok` or what is wrong with it."""

    database: str
    broker: str
    worker: str


class Readiness(View):
    status: Literal["ready"]
    checks: Checks


_Numbers = list[float | None]
_Band = list[Annotated[_Numbers, Field(min_length=2, max_length=2)]]


class ResidualRow(View):
    row: int = Field(description="Its place among the rows given, or those of its group, from 1")
    observed: float
    fitted: float | None
    residual: float | None = Field(description="Observed minus fitted")
    sigma: float | None = Field(description="Its error bar, if the fit has those")
    inputs: dict[str, float | bool]


class Residuals(View):
    rows: list[ResidualRow]


class Predictions(View):
    """A band has a low and a high end for each value. They are null where no honest band can be given."""

    value: _Numbers
    confidence: _Band = Field(description="Holds the true curve, with 95% confidence")
    prediction: _Band = Field(description="Holds 95% of new measurements")


class CurvePoints(View):
    x: _Numbers = Field(description="The input or, where there is no curve, the fitted value")
    observed: _Numbers
    fitted: _Numbers
    residual: _Numbers
    sigma: _Numbers | None


class CurveLine(Predictions):
    x: list[float]


class FitCurve(View):
    x_label: str
    y_label: str
    x_scale: Literal["linear", "log"] = Field(
        description="What suits the points. With `log`, x may hold zeros"
    )
    rows: int = Field(description="The rows that the fit used, of which `points` may be a sample")
    points: CurvePoints
    curve: CurveLine | None = Field(description="Null unless the model is a function of one input")
