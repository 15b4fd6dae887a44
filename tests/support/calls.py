"""A thin HTTP client for the service's own tests, and the specs that they share."""

import httpx
import numpy as np

from support.servers import PATIENCE, wait_until

SMALL = {"problem": {"name": "rosenbrock", "n": 2}, "method": "lbfgs"}
VALLEY = {"objective": "sum(100*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)", "x0": [-1.2, 1], "n": 2000}
# Steepest descent needs a great many steps down a long curved valley.
CRAWL = {"name": "steepest-descent", "line_search": "armijo"}
ENDLESS = {
    "problem": {"objective": "sum(1e8*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)", "x0": [-1.2, 1], "n": 2},
    "method": CRAWL,
    "stop": {"gtol": 0, "max_iterations": 10**9},
}
REPEATABLE_COLUMNS = ("iteration", "f", "gradient_norm", "step", "beta", "restart", "evaluations")
KEYS = {"ann": "first-secret", "ann-spare": "second-secret", "bob": "third-secret"}
FIT = {
    "objective": "sum((y - a*exp(-k*t))**2)",
    "variables": {"a": 1, "k": 0.1},
    "data": {"t": [0, 1, 2, 3], "y": [8, 4, 2, 1]},
}
# Only the product of a and s matters.
REDUNDANT = {"objective": "(a*s - 6)**2 + (c - 3)**2", "variables": {"a": 1, "s": 2, "c": 0}}
BOUNDED = {
    "objective": "(a - 1)**2 + (c - 3)**2",
    "variables": {"a": 0, "c": 0},
    "bounds": {"upper": {"c": 2}},
}
ENDED = ("finished", "cancelled", "failed")


class Api(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False, verify=False)

    def json(self, path, **parameters):
        response = self.get(path, params=parameters)
        assert response.status_code == 200, response.text
        return response.json()

    def submit(self, spec, kind="jobs"):
        response = self.post(f"/v1/{kind}", json=spec)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id):
        return self.json(f"/v1/jobs/{job_id}")

    def ended(self, identifier, kind="jobs"):
        def view():
            found = self.json(f"/v1/{kind}/{identifier}", wait=5)
            return found if found["state"] in ENDED else None

        return wait_until(view, f"{identifier} to end")

    def solve(self, spec):
        job = self.ended(self.submit(spec))
        assert job["state"] == "finished", job
        return job

    def under_way(self, job_id, attempt=1):
        """The job, once this attempt or a later one has stored part of its trace."""

        def view():
            job = self.job(job_id)
            assert job["state"] not in ENDED, job["error"] or job["progress"]
            return job if job["attempts"] >= attempt and job["progress"] else None

        return wait_until(view, f"attempt {attempt} of {job_id}")

    def cancel(self, identifier, kind="jobs"):
        assert self.post(f"/v1/{kind}/{identifier}/cancel").status_code == 200
        return self.ended(identifier, kind)

    def study(self, spec):
        """The path of a study that has finished."""
        study = self.ended(self.submit(spec, "studies"), "studies")
        assert study["state"] == "finished", study
        return f"/v1/studies/{study['id']}"

    def upload(self, content, **parameters):
        response = self.post("/v1/datasets", content=content, params=parameters)
        assert response.status_code == 201, response.text
        return response.json()

    def cancel_everything(self):
        """One failure must not leave the slots taken for the tests that follow."""
        for state in ("queued", "running"):
            while items := self.json("/v1/jobs", state=state)["items"]:
                job = items[0]
                self.cancel(job["study"], "studies") if job["study"] else self.cancel(job["id"])

    def trace(self, job_id, columns=REPEATABLE_COLUMNS, limit=100_000):
        rows, after = [], -1
        while after is not None:
            page = self.json(f"/v1/jobs/{job_id}/trace", after=after, limit=limit)
            rows += [[row[name] for name in columns] for row in page["items"]]
            after = page["next"]
        return np.array(rows, dtype=float).reshape(-1, len(columns))


def library_trace(result):
    return np.column_stack([result.trace[name] for name in REPEATABLE_COLUMNS]).astype(float)


def refusal(response, status):
    """The problem details of an error that must have this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    details = response.json()
    assert details["status"] == status
    assert details["title"]
    assert details["detail"]
    return details
