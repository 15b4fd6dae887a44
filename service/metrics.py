"""Prometheus metrics. Those about jobs come from the database, so every replica reports the same."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from thalweg.runtime.errors import Unavailable
from thalweg.store import status
from thalweg.store.database import Database

_METHODS = ("GET", "HEAD", "POST", "DELETE")


class Metrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database
        self._registry = registry = CollectorRegistry()
        self._requests = Counter(
            "thalweg_http_requests", "Requests answered", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "thalweg_http_request_seconds",
            "Time to answer, ?wait= included",
            ["method", "route"],
            registry=registry,
        )
        self.accepted = Counter(
            "thalweg_jobs_accepted", "Jobs that this API process queued", registry=registry
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def observe(self, method: str, route: str, code: int, seconds: float) -> None:
        method = method if method in _METHODS else "other"
        self._requests.labels(method, route, code).inc()
        self._seconds.labels(method, route).observe(seconds)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            gauges = self._stored()
        except Unavailable:
            gauges = []
        yield GaugeMetricFamily("thalweg_database_up", "Whether the database answered", value=bool(gauges))
        yield from gauges

    def _stored(self) -> list[GaugeMetricFamily]:
        jobs = GaugeMetricFamily("thalweg_jobs", "Stored jobs in each state", labels=["state"])
        for state, count in status.job_counts(self._database).items():
            jobs.add_metric([state], count)
        slots, wait = status.ready_slots(self._database), status.longest_wait(self._database)
        return [
            jobs,
            GaugeMetricFamily(
                "thalweg_worker_slots", "Jobs that the living workers can run at once", value=slots
            ),
            GaugeMetricFamily("thalweg_oldest_queued_seconds", "Age of the oldest queued job", value=wait),
        ]
