"""What a fitted model gives: its residuals, its predictions, and the numbers of its figure."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, field_validator

from thalweg.errors import InputError
from thalweg.specs import values
from thalweg.specs.decoding import decode_json
from thalweg.specs.requests import Spec, parse
from thalweg.store import fits, jobs

from ..backend import Owner, Service
from ..inputs import read_body
from ..openapi import in_formats, json_body
from ..replies import download, json_reply
from ..schemas import FitCurve, Predictions, Residuals

# A reply of this many predictions is about 10 MB.
_MOST_PREDICTIONS = 100_000

router = APIRouter(prefix="/v1/jobs/{id}", tags=["Fits"])


class PredictRequest(Spec):
    data: values.Data = Field(
        description="New values of each input of the model. One number or label serves every row"
    )

    @field_validator("data", mode="before")
    @classmethod
    def _listed(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {name: [value] if isinstance(value, str) else value for name, value in data.items()}


@router.get("/residuals", response_model=Residuals, responses=in_formats("csv"))
async def get_residuals(
    id: str,
    service: Service,
    owner: Owner,
    format: Literal["json", "csv"] = "json",
    limit: Annotated[int | None, Query(ge=1, description="Give only so many rows, from the first")] = None,
) -> Response:
    """Each row that the fit used, with its observed and fitted value. 409 until there is a fit."""
    table = await service.heavy(
        lambda: fits.read_fit(service.database, owner, id, service.limits).residuals()
    )
    return download((table.as_json if format == "json" else table.as_csv)(limit), format, "residuals", id)


@router.post(
    "/predict",
    response_model=Predictions,
    openapi_extra=json_body(PredictRequest, {"Two times": {"data": {"t": [1.5, 6]}}}),
)
async def predict(id: str, request: Request, service: Service, owner: Owner) -> Response:
    """The model's value at up to 100,000 new inputs, with 95% bands. Nothing is stored."""
    await service.quick(jobs.check_exists, service.database, owner, id)
    body = await read_body(request, service.limits)

    def answer() -> Response:
        value = decode_json(body, service.limits)
        _check_count(value)
        data = parse(PredictRequest, value).data
        return json_reply(fits.read_fit(service.database, owner, id, service.limits).predictions(data))

    return await service.heavy(answer)


def _check_count(value: Any) -> None:
    data = value.get("data") if isinstance(value, dict) else None
    for name, rows in data.items() if isinstance(data, dict) else ():
        if isinstance(rows, list) and len(rows) > _MOST_PREDICTIONS:
            message = f"{len(rows):,} rows are too many: ask for {_MOST_PREDICTIONS:,} at a time"
            raise InputError(message, f"data.{name[:60]}")


@router.get("/curve", response_model=FitCurve)
async def get_curve(id: str, service: Service, owner: Owner) -> Response:
    """All that it takes to draw the fit: at most 5,000 of its rows, and the curve with its bands."""

    def answer() -> Response:
        return json_reply(fits.read_fit(service.database, owner, id, service.limits).picture().as_json())

    return await service.heavy(answer)
