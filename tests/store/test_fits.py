"""A fit is built again from what was stored, on both databases."""

import json

import numpy as np
import pytest

from thalweg.problem import run
from thalweg.runtime.errors import Conflict
from thalweg.specs.limits import Limits
from thalweg.specs.planning import prepare_job
from thalweg.specs.requests import JobSpec, parse
from thalweg.store import admission, datasets, jobs, leases
from thalweg.store.fits import read_fit
from thalweg.store.posted import Post
from thalweg.store.solutions import Solution
from thalweg.store.sources import StoredSources
from thalweg.tabular import read_table

FILE = b"well,t,y\na,0,1\nb,0,9\na,1,\na,2,4\nb,1,7\na,3,8\n"


def prepare(database, spec):
    return prepare_job(parse(JobSpec, spec), StoredSources(database, "ann"), Limits())


def post(database, problem):
    return admission.add_job(database, Post("ann"), prepare(database, {"problem": problem}).spec, 10)


def work(database):
    lease = leases.claim(database, "worker", 1, 3600)
    job = prepare(database, json.loads(leases.spec_of(database, lease)))
    result = run(job.problem, job.method, job.stop)
    leases.finish(database, lease, b"", result._summary(), Solution(result.x, dict(job.problem.shapes)))


def test_a_fit_outlives_the_job_that_it_started_from_but_not_its_dataset(database):
    dataset = datasets.add(database, Post("ann"), read_table(FILE), None)
    rows = {"dataset": dataset, "by": "well", "group": "a"}
    first = post(database, {"model": "y ~ c + k*t"} | rows)
    with pytest.raises(Conflict, match="no fit yet"):
        read_fit(database, "ann", first, Limits())
    work(database)
    second = post(
        database, {"model": "y ~ k*t + c", "fixed": {"c": 1}, "start_from": first, "search": False} | rows
    )
    work(database)
    jobs.remove(database, "ann", first)

    fitted = read_fit(database, "ann", second, Limits()).fitted
    assert fitted.observed.tolist() == [1, 4, 8]
    # sum(t (y - 1)) / sum(t t)
    assert fitted.fitted == pytest.approx(1 + 27 / 13 * np.array([0, 2, 3]))
    datasets.remove(database, "ann", dataset)
    with pytest.raises(Conflict, match="was deleted"):
        read_fit(database, "ann", second, Limits())


def test_an_objective_is_no_fit(database):
    job = post(database, {"name": "wood"})
    with pytest.raises(Conflict, match="not a fit"):
        read_fit(database, "ann", job, Limits())
