"""A finished fit, built again from its spec and its solution, for residuals, predictions and plots."""

from dataclasses import dataclass

import numpy as np
import orjson
from sqlalchemy import select

from thalweg.errors import InputError
from thalweg.fitting import Fitted, Model
from thalweg.runtime.errors import Conflict
from thalweg.specs.limits import Limits
from thalweg.specs.problem_planning import ProblemBuilder
from thalweg.store import solutions
from thalweg.store.database import Database
from thalweg.store.documents import whole_spec
from thalweg.store.posted import Json, find
from thalweg.store.results import ESTIMATES, unpack_result
from thalweg.store.schema import datasets, jobs
from thalweg.store.sources import RecentTables, StoredSources

_JOB = select(
    *jobs.c["state", "label", "spec", "spec_parts", "result", "dataset_id"],
    datasets.c.seq.label("dataset_seq"),
).select_from(jobs.outerjoin(datasets, datasets.c.id == jobs.c.dataset_id))


@dataclass(frozen=True)
class StoredFit:
    model: Model
    fitted: Fitted
    problem: Json  # as the job's spec has it
    result: Json  # without the point and the matrices
    label: str | None  # the job's, which for a run of a study is its group


def read_fit(
    database: Database, owner: str, job_id: str, limits: Limits, tables: RecentTables | None = None
) -> StoredFit:
    """Conflict if there is no fit to give. Calls that share `tables` read a dataset once."""
    with database.read() as connection:
        job = find(connection, jobs, owner, job_id, _JOB)
        problem = orjson.loads(whole_spec(connection, job.spec, job.spec_parts))["problem"]
        result = job.result and unpack_result(connection, job.result, ESTIMATES)
    if "model" not in problem:
        raise Conflict(f'job {job_id} is not a fit: its problem has no "model"')
    if not result:
        yet = " yet" if job.state in ("queued", "running") else ""
        raise Conflict(f"job {job_id} has no fit{yet}: its state is {job.state}")
    if not result["fit"]:
        raise Conflict(f"job {job_id} ended with no fit: {result['message']}")
    if job.dataset_id is not None and job.dataset_seq is None:
        raise Conflict(f"the dataset of job {job_id} was deleted: upload it and fit the model again")
    found = dict(solutions.read(database, owner, job_id).variables())
    # Its own answer stands in for the job that it started from, which may be gone.
    given = {name: value for name, value in problem.items() if name != "start_from"}
    if "start_from" in problem:
        given["variables"] = found
    try:
        builder = ProblemBuilder(given, StoredSources(database, owner, tables), limits)
        model = builder.build(None).problem
    except InputError as error:
        raise Conflict(f"the model of job {job_id} can no longer be built: {error}") from None
    assert isinstance(model, Model)
    x = np.concatenate([found[name].ravel() for name in model.shapes])
    fitted = model.fitted(x, result["fit"]["loss_scale"])
    if builder.rows is not None:
        # People look a row up in the whole table, not in its group.
        fitted.row = builder.rows[fitted.row - 1] + 1
    return StoredFit(model, fitted, problem, result, job.label)
