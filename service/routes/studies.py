"""Studies, and the tables, profiles and statistics drawn from their runs."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from thalweg import analysis
from thalweg.analysis import Run
from thalweg.analysis.fits.scales import XScale
from thalweg.analysis.parameters import ParameterTable, parameters_csv
from thalweg.runtime.logs import log
from thalweg.specs.decoding import decode_json
from thalweg.specs.planning import parse_study, plan_study
from thalweg.specs.replies import Page, Study
from thalweg.specs.requests import STUDY_EXAMPLES, StudySpec
from thalweg.store import admission, fits, schema, studies
from thalweg.store.sources import StoredSources

from ..backend import Backend, Owner, Service
from ..inputs import Cursor, IdempotencyKey, Limit, Wait, post_of, read_body
from ..openapi import accepted_as, in_formats, json_body, spec_reply
from ..replies import accepted, download, json_reply
from .jobs import CANCEL_SECONDS

Metric = Annotated[str, Query(description="`evaluations`, `iterations` or `seconds`")]

router = APIRouter(prefix="/v1/studies", tags=["Studies"])


@router.post(
    "", status_code=202, responses=accepted_as(Study), openapi_extra=json_body(StudySpec, STUDY_EXAMPLES)
)
async def create_study(
    request: Request, service: Service, owner: Owner, wait: Wait = 0, key: IdempotencyKey = None
) -> Response:
    """Run every method on every problem, each run as an ordinary job."""
    study_id = await service.heavy(_submit, service, owner, key, await read_body(request, service.limits))
    read = partial(service.quick, studies.get, service.database, owner, study_id)
    return await accepted(service, router.prefix, study_id, wait, read)


def _submit(service: Backend, owner: str, key: str | None, body: bytes) -> str:
    value = decode_json(body, service.limits)
    post = post_of(owner, key, value)
    if earlier := post.already_made(service.database, schema.studies):
        return earlier
    spec = parse_study(value, service.limits)
    plan = plan_study(spec, StoredSources(service.database, owner), service.limits)
    study_id = admission.add_study(service.database, post, plan, service.limits.max_queued_jobs)
    service.dispatcher.queued(len(plan.runs))
    service.metrics.accepted.inc(len(plan.runs))
    log("study accepted", study_id=study_id, runs=len(plan.runs), owner=owner or None)
    return study_id


@router.get("", response_model=Page[Study])
async def list_studies(service: Service, owner: Owner, limit: Limit = 100, cursor: Cursor = None) -> Response:
    """Newest first."""
    return json_reply(await service.quick(studies.list_page, service.database, owner, limit, cursor))


@router.get("/{id}", response_model=Study)
async def get_study(id: str, service: Service, owner: Owner, wait: Wait = 0) -> Response:
    """A study, with the number of its runs in each state."""
    read = partial(service.quick, studies.get, service.database, owner, id)
    return json_reply(await service.waiters.until_ended(id, wait, read))


@router.get("/{id}/spec", responses=spec_reply(StudySpec))
async def get_study_spec(id: str, service: Service, owner: Owner) -> Response:
    """The whole spec, however long."""
    return download(await service.heavy(studies.spec_of, service.database, owner, id), "json", "study", id)


@router.post("/{id}/cancel", response_model=Study)
async def cancel_study(id: str, service: Service, owner: Owner, wait: Wait = CANCEL_SECONDS) -> Response:
    """Stop the runs that have not ended, and keep the rest."""
    await service.quick(studies.cancel, service.database, owner, id)
    log("study cancel requested", study_id=id)
    service.may_have_ended(id)
    read = partial(service.quick, studies.get, service.database, owner, id)
    return json_reply(await service.waiters.until_ended(id, wait, read))


@router.delete("/{id}", status_code=204)
async def delete_study(id: str, service: Service, owner: Owner) -> None:
    """Remove a study with all its runs."""
    await service.quick(studies.remove, service.database, owner, id)
    log("study deleted", study_id=id)
    service.may_have_ended(id)


@router.get("/{id}/table", response_model=analysis.Table, responses=in_formats("csv", "markdown", "latex"))
async def get_table(
    id: str,
    service: Service,
    owner: Owner,
    format: Literal["json", "csv", "markdown", "latex"] = "json",
    baseline: Annotated[str | None, Query(description="The method that percentages are against")] = None,
) -> Response:
    """Every run and each method's totals, also while the study runs."""

    def present(runs: list[Run], own_baseline: str | None) -> Response:
        if format == "json":
            return json_reply(analysis.table(runs, baseline or own_baseline))
        return download(analysis.format_table(runs, format, baseline or own_baseline), format, "table", id)

    return await _from_runs(service, owner, id, present)


@router.get("/{id}/parameters", response_model=ParameterTable, responses=in_formats("csv"))
async def get_parameters(
    id: str, service: Service, owner: Owner, format: Literal["json", "csv"] = "json"
) -> Response:
    """Each run's parameters with their errors, also while the study runs. With `by`, a row is a group."""

    def present() -> Response:
        rows = studies.parameters(service.database, owner, id)
        if format == "json":
            return json_reply({"rows": rows})
        return download(parameters_csv(rows), format, "parameters", id)

    return await service.heavy(present)


@router.get("/{id}/plot", response_class=Response, responses=in_formats("svg", "png", "pdf"))
async def get_study_plot(
    id: str,
    service: Service,
    owner: Owner,
    format: Literal["svg", "png", "pdf"] = "svg",
    kind: Literal["fit"] = "fit",
    x_scale: XScale = "auto",
) -> Response:
    """A small figure for each of a study's first 384 fits, also while it runs."""
    figure = await service.heavy(
        fits.plot_study, service.database, owner, id, service.limits, format, x_scale
    )
    return download(figure, format, "fits", id)


@router.get(
    "/{id}/profile", response_model=analysis.Profile, responses=in_formats("csv", "svg", "png", "pdf")
)
async def get_profile(
    id: str,
    service: Service,
    owner: Owner,
    kind: Literal["performance", "data"] = "performance",
    metric: Metric = "evaluations",
    format: Literal["json", "csv", "svg", "png", "pdf"] = "json",
) -> Response:
    """The share of problems that each method solves within a factor of the best, or within a budget."""

    def present(runs: list[Run], _: str | None) -> Response:
        profile = analysis.profile(runs, kind, metric)
        if format == "json":
            return json_reply(profile)
        return download(analysis.format_profile(profile, format), format, f"{kind}-profile", id)

    return await _from_runs(service, owner, id, present)


@router.get("/{id}/statistics", response_model=analysis.StudyStatistics)
async def get_statistics(
    id: str,
    service: Service,
    owner: Owner,
    metric: Metric = "evaluations",
    alpha: Annotated[float, Query(gt=0, lt=1, description="The significance level")] = 0.05,
) -> Response:
    """The tests of /v1/statistics/compare, with a group for each method."""
    return await _from_runs(
        service, owner, id, lambda runs, _: json_reply(analysis.study_statistics(runs, metric, alpha))
    )


@router.get("/{id}/uniformity", response_model=analysis.StepUniformity)
async def get_uniformity(
    id: str,
    service: Service,
    owner: Owner,
    problem: Annotated[str | None, Query(description="Whose runs to take; the first by default")] = None,
    n: Annotated[int | None, Query(description="Take only the runs of this size")] = None,
    bins: int = 5,
    significant_digits: int = 3,
) -> Response:
    """The tests of /v1/statistics/uniformity, on the final steps of the runs."""

    def present(runs: list[Run], _: str | None) -> Response:
        return json_reply(analysis.step_uniformity(runs, problem, bins, significant_digits, n))

    return await _from_runs(service, owner, id, present)


async def _from_runs(
    service: Backend, owner: str, study_id: str, present: Callable[[list[Run], str | None], Response]
) -> Response:
    return await service.heavy(lambda: present(*studies.runs(service.database, owner, study_id)))
