"""Statistical tests on a user's own numbers."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response
from pydantic import Field

from thalweg import analysis
from thalweg.specs import values
from thalweg.specs.decoding import decode_json
from thalweg.specs.requests import Spec, parse

from ..backend import Backend, Service
from ..inputs import read_body
from ..openapi import json_body
from ..replies import json_reply

_Number = Annotated[float, Field(strict=True)]
_COMPARE_EXAMPLE = {"groups": {"hz": [31, 52, 44, 120], "fr": [58, 97, 61, 340], "dy": [40, 66, 50, 210]}}
_UNIFORMITY_EXAMPLE = {"values": [0.12, 0.95, 0.43, 0.58, 0.77, 0.31, 0.04, 0.66, 0.89, 0.25], "bins": 2}

router = APIRouter(prefix="/v1/statistics", tags=["Statistics"])


class CompareRequest(Spec):
    groups: dict[str, Annotated[list[_Number | None], Field(fail_fast=True)]] = Field(
        description="Each group's numbers, in the same order of problems. Null marks a failed run"
    )
    alpha: values.Number = Field(0.05, description="The significance level")


class UniformityRequest(Spec):
    bins: values.Count = 5
    significant_digits: values.Count = Field(
        3, description="Values that agree to this many digits count as one"
    )
    values: list[_Number] = Field(fail_fast=True)


@router.post(
    "/compare",
    response_model=analysis.Comparison,
    openapi_extra=json_body(CompareRequest, {"Three methods": _COMPARE_EXAMPLE}),
)
async def compare_groups(request: Request, service: Service) -> Response:
    """Summaries, ANOVA, Duncan's test, Friedman's, and pairwise Wilcoxon with Holm's correction."""

    def test(value: Any) -> analysis.Comparison:
        asked = parse(CompareRequest, value)
        return analysis.compare(asked.groups, asked.alpha)

    return await _answer(request, service, test)


@router.post(
    "/uniformity",
    response_model=analysis.Uniformity,
    openapi_extra=json_body(UniformityRequest, {"Ten values": _UNIFORMITY_EXAMPLE}),
)
async def check_uniformity(request: Request, service: Service) -> Response:
    """A binned chi-square, the count of distinct values, and Kolmogorov-Smirnov."""

    def test(value: Any) -> analysis.Uniformity:
        asked = parse(UniformityRequest, value)
        return analysis.uniformity(asked.values, asked.bins, asked.significant_digits)

    return await _answer(request, service, test)


async def _answer(request: Request, service: Backend, test: Callable[[Any], object]) -> Response:
    body = await read_body(request, service.limits)
    return await service.heavy(lambda: json_reply(test(decode_json(body, service.limits))))
