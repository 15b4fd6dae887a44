"""From a stored spec to a run."""

from dataclasses import replace

import orjson

from thalweg.solver import Stop, resolve_method
from thalweg.specs.limits import Limits
from thalweg.specs.planning import Prepared, prepare_job
from thalweg.specs.requests import JobSpec, parse
from thalweg.store import leases
from thalweg.store.database import Database
from thalweg.store.leases import Lease
from thalweg.store.sources import StoredSources


class Preparer:
    """Keeps the last problem: a study's runs share it, and compiling it is a third of a small run."""

    def __init__(self, database: Database, owner: str, limits: Limits) -> None:
        self.owner = owner
        self._database = database
        self._limits = limits
        self._sources = StoredSources(database, owner)
        self._last: tuple[bytes, Prepared] | None = None

    def prepare(self, lease: Lease) -> Prepared:
        spec = orjson.loads(leases.spec_of(self._database, lease))
        problem = orjson.dumps(spec["problem"])
        if lease.study_seq is not None and self._last is not None and self._last[0] == problem:
            # Each method was checked against this problem when the study was posted.
            return replace(self._last[1], method=resolve_method(spec["method"]), stop=Stop(**spec["stop"]))
        self._last = None  # Two large problems need not be in memory at once.
        job = prepare_job(parse(JobSpec, spec), self._sources, self._limits)
        self._last = problem, job
        return job
