"""A finished fit, built again from its spec and its solution, for residuals, predictions and plots."""

import numpy as np
import orjson
from sqlalchemy import select

from thalweg.analysis.fits.answer import Answer, panels_of_runs
from thalweg.analysis.fits.multiples import Panel, groups_plot
from thalweg.analysis.fits.scales import XScale
from thalweg.errors import InputError
from thalweg.fitting import Model
from thalweg.runtime.errors import Conflict
from thalweg.specs.limits import Limits
from thalweg.specs.problem_planning import ProblemBuilder, fetch_table, model_on_rows
from thalweg.store import solutions, studies
from thalweg.store.database import Database
from thalweg.store.documents import whole_spec
from thalweg.store.jobs import spec_of
from thalweg.store.posted import find
from thalweg.store.results import ESTIMATES, unpack_result
from thalweg.store.schema import datasets, jobs
from thalweg.store.sources import RecentTables, StoredSources

_JOB = select(
    *jobs.c["state", "spec", "spec_parts", "result", "dataset_id"],
    datasets.c.seq.label("dataset_seq"),
).select_from(jobs.outerjoin(datasets, datasets.c.id == jobs.c.dataset_id))


def read_fit(
    database: Database, owner: str, job_id: str, limits: Limits, tables: RecentTables | None = None
) -> Answer:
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
    sources = StoredSources(database, owner, tables)
    try:
        model = ProblemBuilder(given, sources, limits).build(None).problem
        table = fetch_table(given, sources)
    except InputError as error:
        raise Conflict(f"the model of job {job_id} can no longer be built: {error}") from None
    assert isinstance(model, Model)
    x = np.concatenate([found[name].ravel() for name in model.shapes])
    return Answer.at(x, problem["model"], model, result, table)


def plot_study(
    database: Database, owner: str, study_id: str, limits: Limits, format: str, x_scale: XScale
) -> bytes:
    runs, panels, title = study_panels(database, owner, study_id, limits)
    return groups_plot(panels, runs, title, format, x_scale)


def study_panels(
    database: Database, owner: str, study_id: str, limits: Limits
) -> tuple[int, list[Panel], str]:
    """The number of runs, a panel for each of the first, and a title."""
    rows, tables = studies.parameters(database, owner, study_id), RecentTables(database)
    posed = orjson.loads(studies.spec_of(database, owner, study_id)).get("problems") or ()
    if not any(isinstance(problem, dict) and "model" in problem for problem in posed):
        raise Conflict(f'study {study_id} has no fits: none of its problems has a "model"')

    def answer_of(index: int) -> Answer | None:
        try:
            return read_fit(database, owner, str(rows[index]["job"]), limits, tables)
        except Conflict:
            if rows[index]["rows"] is not None:  # It has a fit, which cannot be had.
                raise
        return None

    def define(index: int, text: str) -> Model:
        problem = orjson.loads(spec_of(database, owner, str(rows[index]["job"])))["problem"]
        return model_on_rows(problem, text, StoredSources(database, owner, tables), limits)

    return len(rows), *panels_of_runs(rows, answer_of, define)
