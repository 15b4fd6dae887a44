"""What a job leaves behind: its trace, its solution and its plot."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from thalweg.analysis import convergence_plot
from thalweg.analysis.fits.scales import XScale
from thalweg.runtime.errors import Conflict
from thalweg.specs.replies import TracePage
from thalweg.store import fits, solutions
from thalweg.store.traces import Trace, open_trace

from .. import exports
from ..backend import Owner, Service
from ..openapi import in_formats
from ..replies import download
from ..schemas import Solution

_DEFAULT_ROWS = 10_000
_MOST_ROWS = 100_000

router = APIRouter(prefix="/v1/jobs/{id}", tags=["Jobs"])


@router.get("/trace", response_model=TracePage, responses=in_formats("csv"))
async def get_trace(
    id: str,
    service: Service,
    owner: Owner,
    format: Literal["json", "csv"] = "json",
    after: Annotated[int, Query(ge=-1, description="Give the iterations beyond this one")] = -1,
    limit: Annotated[
        int | None,
        Query(ge=1, description="Rows. JSON gives 10,000 by default and at most 100,000; CSV gives all"),
    ] = None,
    attempt: Annotated[
        int | None,
        Query(description="The `attempt` of the page before: 409 if the job has since started again"),
    ] = None,
) -> Response:
    """One row for each iteration from 0, also while the job runs."""
    trace = await service.quick(open_trace, service.database, owner, id)
    if attempt and attempt != trace.attempt:
        raise Conflict(
            f"the job was interrupted and is now on attempt {trace.attempt}: read its trace afresh"
        )
    if format == "csv":
        return download(exports.trace_csv(trace, after, limit), "csv", "trace", id)
    rows = min(limit or _DEFAULT_ROWS, _MOST_ROWS)
    few = min(rows, trace.last_iteration - after) <= 1000
    page = await (service.quick if few else service.heavy)(exports.trace_json, trace, after, rows)
    return download(page, "json", "trace", id)


@router.get("/solution", response_model=Solution, responses=in_formats("csv", "npy"))
async def get_solution(
    id: str, service: Service, owner: Owner, format: Literal["json", "csv", "npy"] = "json"
) -> Response:
    """The best point, at any size. 409 until there is one."""
    solution = await service.heavy(solutions.read, service.database, owner, id)
    write = {"json": exports.solution_json, "csv": exports.solution_csv, "npy": exports.solution_npy}[format]
    return download(write(solution), format, "solution", id)


@router.get("/plot", response_class=Response, responses=in_formats("svg", "png", "pdf"))
async def get_plot(
    id: str,
    service: Service,
    owner: Owner,
    format: Literal["svg", "png", "pdf"] = "svg",
    kind: Literal["convergence", "fit"] = "convergence",
    x_scale: XScale = "auto",
) -> Response:
    """The value and the gradient norm against the iteration, also while the job runs.

    Or, with `kind=fit`, a model's data, its curve with the bands, and its residuals, on the `x_scale`.
    """
    if kind == "fit":
        figure = await service.heavy(
            lambda: fits.read_fit(service.database, owner, id, service.limits).plot(format, x_scale)
        )
        return download(figure, format, "fit", id)
    trace = await service.quick(open_trace, service.database, owner, id)
    if trace.last_iteration < 0:
        raise Conflict(f"job {id} has no iterations to plot")
    return download(await service.heavy(_plot, trace, format), format, "convergence", id)


def _plot(trace: Trace, format: str) -> bytes:
    rows = exports.thinned(trace)
    return convergence_plot(rows[:, 0], rows[:, 1], rows[:, 2], format, title=trace.label or "")
