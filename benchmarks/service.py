"""What the service costs and how fairly it shares, on `thalweg serve` with its defaults and two slots.

Usage: python -m benchmarks.service [PART ...], where a part is one of the names in PARTS.
"""

import http.client
import json
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import psutil

from thalweg.problem.running import run
from thalweg.specs.limits import Limits
from thalweg.specs.planning import prepare_job
from thalweg.specs.requests import JobSpec, parse

CHAINED = "sum(100*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)"
EXTENDED = "sum(100*(x[1::2] - x[::2]**2)**2 + (1 - x[::2])**2)"
SMALL = {"problem": {"name": "rosenbrock", "n": 2}}
FIT = {
    "problem": {
        "objective": "sum((y - a*exp(-k*t))**2)",
        "variables": {"a": 1, "k": 0.1},
        "data": {"t": [0, 1, 2], "y": [5, 3.1, 1.8]},
    }
}
METHODS = ["hs", "fr", "prp", "prp-plus", "dy", "hs-dy", "dl", "hz", "dk", "lbfgs"]
READS = {
    "table, JSON": "/v1/studies/{}/table",
    "table, LaTeX": "/v1/studies/{}/table?format=latex",
    "profile": "/v1/studies/{}/profile",
    "statistics": "/v1/studies/{}/statistics",
    "progress": "/v1/studies/{}",
    "a page of runs": "/v1/jobs?study={}",
}
MEGABYTE = 1e6


def crawl(iterations):
    """A job that takes exactly this many iterations."""
    return {
        "problem": {"objective": CHAINED.replace("100", "1e8"), "x0": [-1.2, 1]},
        "method": {"name": "steepest-descent", "line_search": "armijo"},
        "stop": {"gtol": 0, "max_iterations": iterations},
    }


def grid_study(runs):
    """Ten methods on many problems."""
    starts = [[-1.2 + index / runs, 1] for index in range(runs // len(METHODS))]
    return {"problems": [{"name": "rosenbrock", "n": 2, "x0": x0} for x0 in starts], "methods": METHODS}


def sweep_study(runs):
    """Many values of an option on ten problems."""
    return {
        "problems": [{"name": "rosenbrock", "n": list(range(2, 22, 2))}],
        "methods": [{"name": "dl", "t": [step / runs for step in range(0, runs, 10)]}],
    }


class Service:
    def __init__(self, port, folder):
        self.port = port
        self._folder = folder
        self._connection = http.client.HTTPConnection("127.0.0.1", port)

    def fetch(self, path, body=None, method=None):
        method = method or ("GET" if body is None else "POST")
        content = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        self._connection.request(method, path, content)
        response = self._connection.getresponse()
        content = response.read()
        assert response.status < 300, content
        return content

    def call(self, path, body=None):
        return json.loads(self.fetch(path, body))

    def ended(self, kind, spec):
        return self.wait(kind, self.call(f"/v1/{kind}?wait=60", spec))

    def wait(self, kind, view):
        while view["state"] in ("queued", "running"):
            view = self.call(f"/v1/{kind}/{view['id']}?wait=60")
        assert view["state"] == "finished", view
        return view

    def under_way(self, job, attempt=1):
        while not ((view := self.call(f"/v1/jobs/{job}"))["progress"] and view["attempts"] >= attempt):
            time.sleep(0.02)

    @contextmanager
    def endless_job(self):
        job = self.call("/v1/jobs", crawl(10**9))["id"]
        self.under_way(job)
        yield job
        self.fetch(f"/v1/jobs/{job}", method="DELETE")

    def latencies(self, spec, count, pause=0.0):
        """Milliseconds from POST to result."""
        times = []
        for _ in range(count):
            times.append(1000 * seconds(self.ended, "jobs", spec))
            time.sleep(pause)
        return sorted(times)

    def part(self, name):
        record = json.loads((self._folder / "processes.json").read_text())
        return psutil.Process(record["processes"][name]["pid"])

    def pool(self):
        return [child for child in self.part("worker").children() if "spawn_main" in str(child.cmdline())]


@contextmanager
def serving():
    with tempfile.TemporaryDirectory() as folder:
        options = ["--port", "0", "--workers", "2", "--data-dir", folder]
        command = [Path(sys.executable).with_name("thalweg"), "serve", *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            try:
                yield Service(int(server.stdout.readline().rsplit(b":", 1)[1]), Path(folder))
            finally:
                server.terminate()


def seconds(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def peak_megabytes(processes, work):
    """The most resident memory that any of the processes had during the work, sampled every 2 ms."""
    thread, peak = threading.Thread(target=work), 0
    thread.start()
    while thread.is_alive():
        peak = max(peak, *(process.memory_info().rss for process in processes))
        time.sleep(0.002)
    return peak / MEGABYTE


def spread(times):
    return f"median {median(times):.1f} ms, 99th percentile {times[len(times) * 99 // 100]:.1f} ms"


def latency(service):
    for name, spec in (("Rosenbrock, n = 2", SMALL), ("a fit of two variables", FIT)):
        service.latencies(spec, 10)
        yield f"POST to result: {name}", spread(service.latencies(spec, 300)), "median 25 ms"


def waiting(service):
    with service.endless_job() as job, ExitStack() as clients:
        before = service.latencies(SMALL, 300)
        for _ in range(200):
            client = clients.enter_context(socket.create_connection(("127.0.0.1", service.port)))
            client.sendall(f"GET /v1/jobs/{job}?wait=60 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        time.sleep(1)
        beside = service.latencies(SMALL, 300)
    yield "POST to result beside a long job", spread(before), ""
    yield "The same while 200 clients wait for it", spread(beside), "no slower"


def cancel(service):
    times = []
    for index in range(10):
        with service.endless_job() as job:
            time.sleep(0.02 * index)  # Workers look for a cancel on a timer, so try every phase of it.
            times.append(seconds(service.call, f"/v1/jobs/{job}/cancel", {}))
            assert service.call(f"/v1/jobs/{job}")["state"] == "cancelled"
    yield "Cancel a running job", f"at most {max(times):.2f} s", "1 s"


def fairness(service):
    study = service.call("/v1/studies", grid_study(10_000))["id"]
    times = service.latencies(SMALL, 100, pause=0.02)
    queued = service.call(f"/v1/studies/{study}")["counts"]["queued"]
    yield f"POST to result behind {queued:,} or more queued runs", spread(times), "the next free slot"
    took = seconds(service.call, f"/v1/studies/{study}/cancel", {})
    assert service.call(f"/v1/studies/{study}")["state"] == "cancelled"
    yield "Cancel that study", f"{took:.2f} s", "1 s"


def studies(service):
    for shape, make in (("10 methods", grid_study), ("a sweep on 10 problems", sweep_study)):
        identifiers = []
        for runs in (1000, 10_000):
            spec, started = make(runs), time.perf_counter()
            study = service.call("/v1/studies", spec)
            posted = time.perf_counter() - started
            assert service.wait("studies", study)["counts"]["finished"] == runs
            rate = runs / (time.perf_counter() - started)
            identifiers.append(study["id"])
        yield f"10,000 runs, {shape}: POST", f"{posted:.2f} s", "2 s"
        yield "… runs a second", f"{rate:.0f}", "150"
        for name, path in READS.items():
            # In turns, so that a slow spell of the machine falls on both sizes.
            turns = [[seconds(service.fetch, path.format(each)) for each in identifiers] for _ in range(7)]
            few, many = map(median, zip(*turns, strict=True))
            yield f"… {name}", f"{1000 * many:.0f} ms, {many / few:.1f} times that of 1,000 runs", "10 times"


def plate(wells, readings, seed):
    """Noisy growth curves as a CSV file, and each well's true rate."""
    random, hours = np.random.default_rng(seed), np.linspace(0, 24, readings)
    rates, lines = random.uniform(0.4, 1.2, wells), ["well,hours,od"]
    for well, rate in enumerate(rates):
        top, middle = random.uniform(0.6, 1.6), random.uniform(6, 14)
        od = 0.05 + top / (1 + np.exp(-rate * (hours - middle))) + random.normal(0, 0.01, readings)
        lines += [f"W{well},{hour:.3f},{value:.4f}" for hour, value in zip(hours, od, strict=True)]
    return "\n".join(lines).encode(), rates


def curves(service):
    model = "od ~ base + top/(1 + exp(-rate*(hours - middle)))"
    service.ended("jobs", SMALL)
    for seed, which in enumerate(("a fresh server's first fits", "another plate")):
        (content, rates), started = plate(96, 49, seed), time.perf_counter()
        dataset = service.call("/v1/datasets", content)["id"]
        study = service.ended("studies", {"problems": [{"model": model, "dataset": dataset, "by": "well"}]})
        rows = service.call(f"/v1/studies/{study['id']}/parameters")["rows"]
        took = time.perf_counter() - started
        # The same curve has a second form, with the signs of `top` and `rate` reversed.
        right = sum(
            row["status"] == "converged" and abs(abs(row["parameters"]["rate"]["value"]) / rate - 1) < 0.15
            for row, rate in zip(rows, rates, strict=True)
        )
        yield f"96 curves with no starts, upload to table: {which}", f"{took:.1f} s; {right} right", "5 s"


def trace_cost(service):
    for method in ("hz", "lbfgs"):
        spec = {"problem": {"objective": CHAINED, "x0": [-1.2, 1], "n": 1000}, "method": method}
        job = prepare_job(parse(JobSpec, spec), None, Limits())
        bare, stored = [], []
        for _ in range(30):
            bare.append(seconds(partial(run, job.problem, job.method, job.stop, record=lambda row: None)))
            view = service.ended("jobs", spec)
            claimed, ended = (datetime.fromisoformat(view[f"{at}_at"]) for at in ("started", "finished"))
            stored.append((ended - claimed).total_seconds())
        # Each job against the run just before it, since the machine's speed drifts.
        ratio = median(job / alone for job, alone in zip(stored, bare, strict=True))
        added = f"{ratio - 1:+.1%} on {median(bare):.2f} s"
        yield f"A job, claim to end, against the solver with no trace: {method}, n = 1000", added, "+10%"


def long_trace(service):
    short, long = (service.ended("jobs", crawl(count))["id"] for count in (100, 1_000_000))
    api = service.part("api")

    def page(job):
        after = -1
        while after is not None:
            after = service.call(f"/v1/jobs/{job}/trace?after={after}")["next"]

    for name, read in {
        "every JSON page": page,
        "CSV": lambda job: service.fetch(f"/v1/jobs/{job}/trace?format=csv"),
        "plot": lambda job: service.fetch(f"/v1/jobs/{job}/plot?format=png"),
    }.items():
        read(short)
        before, started = api.memory_info().rss / MEGABYTE, time.perf_counter()
        growth = peak_megabytes([api], lambda read=read: read(long)) - before
        measured = f"{time.perf_counter() - started:.1f} s; the API grew by {growth:.0f} MB"
        yield f"A trace of a million iterations (64 MB): {name}", measured, "bounded"


def large_job(service):
    spec, results = {"problem": {"objective": EXTENDED, "x0": [-1.2, 1], "n": 1_000_000}}, []
    peak = peak_megabytes(service.pool(), lambda: results.append(service.ended("jobs", spec)["result"]))
    how = "{status} with {method}, {backend}".format(**results[0])
    yield "Extended Rosenbrock, n = 1,000,000: the pool process", f"{peak:.0f} MB; {how}", "500 MB"


def recovery(service):
    for fault, inflict in {
        "kill -9 of the pool": lambda: [process.kill() for process in service.pool()],
        "kill -9 of the worker": lambda: service.part("worker").kill(),
        "the worker freezes": lambda: [each.suspend() for each in (*service.pool(), service.part("worker"))],
    }.items():
        with service.endless_job() as job:
            inflict()
            yield f"Running again after {fault}", f"{seconds(service.under_way, job, 2):.1f} s", "30 s"


PARTS = {
    part.__name__: part
    for part in (
        latency,
        waiting,
        cancel,
        fairness,
        studies,
        curves,
        trace_cost,
        long_trace,
        large_job,
        recovery,
    )
}


def main(names=()):
    print("| what | measured | aim |\n|---|---|---|")
    for name in names or PARTS:
        # A fresh server, so that no part inherits another's memory or rows.
        with serving() as service:
            for row in PARTS[name](service):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
