import json

import numpy as np
import pytest

from thalweg import InputError
from thalweg.specs.decoding import decode_json
from thalweg.specs.limits import Limits
from thalweg.specs.planning import parse_study, plan_study, prepare_job
from thalweg.specs.requests import JobSpec, parse
from thalweg.tabular import read_table


class Planner:
    """A spec's way from JSON to a plan, with one dataset and one earlier job to refer to."""

    def dataset(self, dataset_id):
        if dataset_id != "table":
            raise InputError("there is no such dataset")
        return read_table(b"Time (s);Y;E;note\n0;5,0;1;a\n1;3,1;2;b\n2;1,8;3;c\n")

    def solution(self, job_id):
        if job_id != "earlier":
            raise InputError("there is no such job")
        return np.array([1.0, 2.0, 3.0, 4.0])

    def variables(self, job_id):
        return {"k": self.solution(job_id)[0], "a": np.float64(5), "other": np.zeros(2)}

    def job(self, spec, **limits):
        limits = Limits(**limits)
        return prepare_job(parse(JobSpec, decode_json(json.dumps(spec).encode(), limits)), self, limits)

    def study(self, spec, **limits):
        limits = Limits(**limits)
        return plan_study(parse_study(decode_json(json.dumps(spec).encode(), limits), limits), self, limits)


@pytest.fixture(scope="session")
def plan():
    return Planner()
