import time
import timeit

import numpy as np
import pytest
from support.calls import CRAWL, VALLEY, library_trace

import thalweg

# Long enough that a fault always lands in mid-run, on a fast machine as on a loaded one.
CPU_SECONDS = 1.0
PROBE = 500


class Undisturbed:
    """A long job, and what the library makes of it when nothing goes wrong."""

    def __init__(self):
        # The fastest probe, since the first pays for imports and any may be slowed by other work.
        fastest = min(timeit.repeat(lambda: self._minimize(PROBE), timer=time.thread_time, number=1))
        iterations = round(PROBE * CPU_SECONDS / fastest)
        self.spec = {"problem": VALLEY, "method": CRAWL, "stop": {"gtol": 0, "max_iterations": iterations}}
        self.result = self._minimize(iterations)
        assert self.result.status == "max_iterations"

    def _minimize(self, iterations):
        return thalweg.minimize(
            VALLEY["objective"], VALLEY["x0"], n=VALLEY["n"], method=CRAWL, gtol=0, max_iterations=iterations
        )

    def start(self, api):
        job_id = api.submit(self.spec)
        api.under_way(job_id)
        return job_id

    def check(self, api, job_id):
        job = api.ended(job_id)
        assert job["state"] == "finished", job["error"]
        assert job["result"]["x"] == self.result.x.tolist()
        assert job["result"]["evaluations"] == self.result.evaluations
        np.testing.assert_array_equal(api.trace(job_id), library_trace(self.result))
        return job


@pytest.fixture(scope="session")
def undisturbed():
    return Undisturbed()
