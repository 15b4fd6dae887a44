"""Posting, following, cancelling and deleting jobs."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from thalweg.runtime.logs import log
from thalweg.specs.decoding import decode_json
from thalweg.specs.planning import prepare_job
from thalweg.specs.replies import Job, Page
from thalweg.specs.requests import JOB_EXAMPLES, JobSpec, parse
from thalweg.statuses import State
from thalweg.store import admission, jobs, schema
from thalweg.store.sources import StoredSources

from ..backend import Backend, Owner, Service
from ..inputs import Cursor, IdempotencyKey, Limit, Wait, post_of, read_body
from ..openapi import accepted_as, json_body, spec_reply
from ..replies import accepted, download, json_reply

# A cancel waits this long for the worker, so that its answer nearly always shows the end.
CANCEL_SECONDS = 2.0
_SMALL_BODY_BYTES = 1 << 16

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])


@router.post("", status_code=202, responses=accepted_as(Job), openapi_extra=json_body(JobSpec, JOB_EXAMPLES))
async def create_job(
    request: Request, service: Service, owner: Owner, wait: Wait = 0, key: IdempotencyKey = None
) -> Response:
    """Minimise one problem with one method. A spec that cannot run is refused here, not queued."""
    body = await read_body(request, service.limits)
    job_id, new = await (service.quick if len(body) < _SMALL_BODY_BYTES else service.heavy)(
        _submit, service, owner, key, body
    )
    read = partial(service.quick, jobs.get, service.database, owner, job_id)
    return await accepted(service, router.prefix, job_id, wait, read, new=new)


def _submit(service: Backend, owner: str, key: str | None, body: bytes) -> tuple[str, bool]:
    """The job's id, and whether this request made it."""
    value = decode_json(body, service.limits)
    post = post_of(owner, key, value)
    if earlier := post.already_made(service.database, schema.jobs):
        return earlier, False
    job = prepare_job(parse(JobSpec, value), StoredSources(service.database, owner), service.limits)
    job_id = admission.add_job(service.database, post, job.spec, service.limits.max_queued_jobs)
    service.dispatcher.queued(1)
    service.metrics.accepted.inc()
    log("job accepted", job_id=job_id, owner=owner or None)
    return job_id, True


@router.get("", response_model=Page[Job])
async def list_jobs(
    service: Service,
    owner: Owner,
    state: State | None = None,
    study: Annotated[
        str | None, Query(description="A study's id for its runs, or `none` for single jobs")
    ] = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Response:
    """Newest first. Items leave out the point, and the long parts of their specs."""
    return json_reply(
        await service.quick(jobs.list_page, service.database, owner, state, study, limit, cursor)
    )


@router.get("/{id}", response_model=Job)
async def get_job(id: str, service: Service, owner: Owner, wait: Wait = 0) -> Response:
    """A job, with its progress while it runs and its result when it has ended."""
    read = partial(service.quick, jobs.get, service.database, owner, id)
    return json_reply(await service.waiters.until_ended(id, wait, read))


@router.get("/{id}/spec", responses=spec_reply(JobSpec))
async def get_job_spec(id: str, service: Service, owner: Owner) -> Response:
    """The whole spec, however long. Posting it repeats the job."""
    return download(await service.heavy(jobs.spec_of, service.database, owner, id), "json", "job", id)


@router.post("/{id}/cancel", response_model=Job)
async def cancel_job(id: str, service: Service, owner: Owner, wait: Wait = CANCEL_SECONDS) -> Response:
    """Stop a job and keep its best point. One that has ended stays as it is."""
    await service.quick(jobs.cancel, service.database, owner, id)
    log("job cancel requested", job_id=id)
    service.may_have_ended(id)
    read = partial(service.quick, jobs.get, service.database, owner, id)
    return json_reply(await service.waiters.until_ended(id, wait, read))


@router.delete("/{id}", status_code=204)
async def delete_job(id: str, service: Service, owner: Owner) -> None:
    """Remove a job with its trace and solution, stopping it if it runs. 409 while another job needs it."""
    await service.quick(jobs.remove, service.database, owner, id)
    log("job deleted", job_id=id)
    service.may_have_ended(id)
