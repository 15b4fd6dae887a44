"""The shapes of the replies that only the OpenAPI description needs. The client's are in `thalweg.specs`."""

from typing import Any, Literal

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
