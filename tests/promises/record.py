"""Record a release, so that the tests of this folder hold every later version to it.

Run it once, from tests/, with the Python of an environment that has the release installed:

    RELEASE/.venv/bin/python -m promises.record NAME

Never record a release again to make a test pass. When a release stores something new, add it to `fill`.
"""

import json
import lzma
import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from promises import counts, releases
from promises.replies import differences, fetch, without
from promises.surface import describe_surface
from support.calls import CRAWL, ENDLESS, FIT, Api
from support.servers import send, serve, wait_until

TABLE = "Time (s);Signal (mV);Note\n0,0;8,1;a\n1,0;3,9;é\n2,0;2,05;b\n3,0;0,98;c\n"
BOWL = {"objective": "sum(arange(1, 4)*(x - 1)**2 + 0.1*x**4)", "x0": [3, -1, 0.5]}
# A gradient test ends these two where they start, and a stop rule that knows curvature does not.
FAINT = {"objective": "1e-12*sum((x - 3)**2)", "x0": [1, 2]}
SADDLE = {"objective": "a**2 + (b**2 - 1)**2", "variables": {"a": 0, "b": 0}}
FINISHED = {
    "inline data": {"problem": FIT},
    "long data": {"problem": {"objective": "sum((x - mean(c))**2)", "x0": [0], "data": {"c": [*range(900)]}}},
    "catalogue": {"problem": {"name": "wood", "n": 4}, "method": "hz", "stop": {"gtol": 1e-8, "norm": "inf"}},
    "bounds": {"problem": BOWL | {"bounds": {"lower": [1.5, None, None], "upper": 4}}, "method": "lbfgs"},
    "long x": {"problem": {"objective": "sum((x - 1)**2)", "x0": [3, -1], "n": 10_002}, "method": "fr"},
    "options": {"problem": BOWL, "method": {"name": "dl", "t": 0.5, "line_search": "cubic"}},
    "custom": {"problem": BOWL, "method": counts.CUSTOM},
    "default": {"problem": BOWL},
    "default, faint": {"problem": FAINT},
    "default, on a saddle": {"problem": SADDLE},
    "out of iterations": {"problem": BOWL, "method": "bb1", "stop": {"max_iterations": 3}},
    "unbounded": {"problem": {"objective": "sum(x)", "x0": [1]}},
    "not finite": {"problem": {"objective": "sum(log(x))", "x0": [-1]}},
}
STUDY = {"problems": [{"name": "wood", "n": [4, 8]}, "rosenbrock", BOWL], "methods": ["hz", "prp", "auto"]}
SWEEP = {"problems": [BOWL], "methods": [{"name": "mitras-hassan", "theta": {"uniform": 12, "seed": 1}}]}
# Its fourth run crawls, which holds back the rest.
UNFINISHED_STUDY = {
    "problems": [BOWL, ENDLESS["problem"], FAINT, SADDLE],
    "methods": ["auto", CRAWL],
    "stop": {"max_iterations": 10**9},
}
STATISTICS = {
    "/v1/statistics/compare": {"groups": {"a": [31, 52, 44, 120, 9], "b": [58, 97, 61, 340, 8]}},
    "/v1/statistics/uniformity": {"values": [(k * k % 31) / 31 for k in range(40)]},
}
JOB_PARTS = (
    *("", "/spec", "/trace", "/trace?format=csv", "/trace?after=1&limit=2"),
    *("/solution", "/solution?format=csv", "/solution?format=npy"),
)
STUDY_PARTS = (
    *("", "/spec", "/table", *(f"/table?format={form}" for form in ("csv", "markdown", "latex"))),
    *("/profile", "/profile?kind=data&metric=iterations", "/profile?format=png", "/statistics"),
)
# What differs when a job runs again, or on a processor that rounds in another way.
OF_ONE_RUN = ("started_at", "finished_at", "seconds", "message", "gradient_norm", "step")


def fill(server):
    """Leave work of every kind in the server's folder. Returns the requests that carried a key."""
    api, keyed = Api(server.url), []

    def post(path, text):
        key = f"key-{len(keyed)}"
        identifier = api.post(path, content=text, headers={"Idempotency-Key": key}).json()["id"]
        keyed.append({"path": path, "text": text, "key": key, "id": identifier})
        return identifier

    dataset = post("/v1/datasets?label=decay", TABLE)
    fit = {"objective": "sum((signal - a*exp(-k*time))**2)", "variables": FIT["variables"]}
    ended = {label: api.solve(spec | {"label": label})["id"] for label, spec in FINISHED.items()}
    linked = {
        "dataset": {"problem": fit | {"dataset": dataset}, "stop": {"gtol": 1e-4}},
        "start_from": {"problem": BOWL | {"start_from": ended["out of iterations"]}},
    }
    for label, spec in linked.items():
        api.solve(spec | {"label": label})
    api.ended(post("/v1/jobs", json.dumps({"problem": BOWL, "label": "keyed"})))
    api.ended(post("/v1/studies", json.dumps(STUDY | {"baseline": "hz", "label": "whole"})), "studies")
    api.study(SWEEP | {"label": "sweep"})
    # Each iteration is dear, so the trace stays short.
    dear = "+ 1e-9*sum(sin(x[0]*arange(1000000)/1000000))"
    slow = ENDLESS["problem"] | {"objective": ENDLESS["problem"]["objective"] + dear}
    running = api.submit(ENDLESS | {"problem": slow, "label": "cancelled while running"})
    api.under_way(running)
    api.cancel(api.submit({"problem": BOWL, "label": "cancelled while queued"}))
    api.cancel(running)

    study = api.submit(UNFINISHED_STUDY | {"label": "unfinished"}, "studies")

    def crawling():
        runs = api.json("/v1/jobs", study=study, state="running")["items"]
        named = [(run["spec"]["problem"]["objective"], run["spec"]["method"]["name"]) for run in runs]
        return named == [(ENDLESS["problem"]["objective"], CRAWL["name"])] and runs[0]["id"]

    obstacle = wait_until(crawling, "the run that crawls")
    # Frozen, the worker cannot go on to the queue when the obstacle is cancelled.
    worker = server.part("worker")
    send([worker, *worker.children(recursive=True)], signal.SIGSTOP)
    again = ("inline data", "long data", "bounds", "options", "custom")
    for label, spec in (FINISHED | linked).items():
        if label in again or label in linked or label.startswith("default"):
            api.submit(spec | {"label": f"queued: {label}"})
    assert api.post(f"/v1/jobs/{obstacle}/cancel?wait=0").status_code == 200
    return keyed


def pack_database(release, folder):
    """Returns the ids of the queued jobs. The folder's other files last only as long as a server does."""
    with closing(sqlite3.connect(folder / releases.DATABASE)) as database:
        assert not database.execute("SELECT 1 FROM jobs WHERE worker_pid IS NOT NULL").fetchall()
        queued = [row[0] for row in database.execute("SELECT id FROM jobs WHERE state = 'queued'")]
        database.execute("VACUUM")  # Freed pages still name the host and its processes.
    content = (folder / releases.DATABASE).read_bytes()
    for private in (f"{socket.gethostname()}/", str(folder.parent), sys.prefix, "redis://"):
        assert private.encode() not in content, private
    (releases.RECORDED / release / f"{releases.DATABASE}.xz").write_bytes(lzma.compress(content))
    return queued


def read_back(api, queued):
    """The replies about what was stored, what is worked out from it, and what ran only after the restart."""
    ran = {}
    for job in queued:
        ran[job] = without(api.ended(job), OF_ONE_RUN)
    jobs = api.json("/v1/jobs", limit=1000)["items"]
    studies = {study["label"]: study["id"] for study in api.json("/v1/studies")["items"]}
    stored = ["/v1/studies", "/v1/datasets", "/v1/jobs?state=cancelled", f"/v1/jobs?study={studies['whole']}"]
    stored += [f"/v1/datasets/{dataset['id']}" for dataset in api.json("/v1/datasets")["items"]]
    stored += [f"/v1/studies/{study}{part}" for study in studies.values() for part in ("", "/spec")]
    for job in jobs:
        parts = ("/spec",) if job["id"] in queued else JOB_PARTS[:3] if job["study"] else JOB_PARTS
        stored += [f"/v1/jobs/{job['id']}{part}" for part in parts]
    derived = [f"/v1/studies/{studies['whole']}{part}" for part in STUDY_PARTS[2:]]
    derived += [f"/v1/studies/{studies['sweep']}/uniformity", f"/v1/jobs/{jobs[-1]['id']}/plot?format=pdf"]
    table = f"/v1/studies/{studies['unfinished']}/table"
    replies = {
        "stored": {path: fetch(api, path) for path in stored},
        "derived": {path: fetch(api, path) for path in derived},
        "posted": {
            path: {"body": body, "reply": fetch(api, path, body)} for path, body in STATISTICS.items()
        },
        "queued": ran,
        "queued tables": {table: without(api.json(table)["rows"], OF_ONE_RUN)},
        "order": [job["id"] for job in jobs],
    }
    assert all(reply["status"] == 200 for reply in replies["derived"].values())
    # The wording of a refusal is no promise.
    return replies | {"stored": without(replies["stored"], ("detail",))}


def steady_counts(methods):
    """The outcomes that survive a start moved in its last place, and BLAS kernels that round otherwise."""
    found, random = counts.outcomes(methods), np.random.default_rng(0)
    others = [counts.outcomes(methods, int(nudge)) for nudge in (1, -1, *random.integers(-500, 500, 8))]
    for core in ("Nehalem", "Sandybridge", "Haswell"):
        command = [sys.executable, "-m", counts.__name__, *methods]
        others.append(
            json.loads(subprocess.check_output(command, env=os.environ | {"OPENBLAS_CORETYPE": core}))
        )
    steady = {
        run: outcome
        for run, outcome in found.items()
        if not any(any(differences(outcome, other[run], 1e-9)) for other in others)
    }
    unheld = set(methods) - {run.partition(" on ")[0] for run in steady}
    assert not unheld, f"every run of {unheld} depends on rounding: add a problem to counts.py"
    print(f"{len(steady)} of {len(found)} counts do not depend on rounding")
    return steady


def main(release):
    (releases.RECORDED / release).mkdir(parents=True)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with serve(folder, workers=1) as server:
            keyed = fill(server)
        queued = pack_database(release, server.data_dir)
        copy = releases.unpack_data_folder(release, folder / "copy")
        with serve(folder, workers=1, data_dir=copy) as server, Api(server.url) as api:
            releases.write(release, "replies.json.xz", read_back(api, queued) | {"keyed": keyed})
            releases.write(release, "surface.json", describe_surface(api))
            methods = [method["name"] for method in api.json("/v1/methods")["items"]]
    releases.write(release, "counts.json", steady_counts([name for name in methods if name != "auto"]))


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)
