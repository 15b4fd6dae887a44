"""From a stored spec to a run."""

from dataclasses import replace

import orjson

from thalweg.errors import InputError
from thalweg.solver import Stop, resolve_method
from thalweg.specs.limits import Limits
from thalweg.specs.planning import Prepared, prepare_job
from thalweg.specs.requests import JobSpec, parse
from thalweg.store import leases
from thalweg.store.database import Database
from thalweg.store.leases import Lease
from thalweg.store.sources import RecentTables, StoredSources


class GroupRefused(Exception):
    """One group's rows cannot be used. A study leaves this to its workers, so that the other groups run."""


class Preparer:
    """Keeps the last problem: a study's runs share it, and compiling it is a third of a small run."""

    def __init__(self, database: Database, limits: Limits) -> None:
        self._database = database
        self._limits = limits
        self._tables = RecentTables(database)
        self._last: tuple[bytes, Prepared] | None = None

    def prepare(self, lease: Lease) -> Prepared:
        spec = orjson.loads(leases.spec_of(self._database, lease))
        problem = orjson.dumps([lease.owner, spec["problem"]])
        if lease.study_seq is not None and self._last is not None and self._last[0] == problem:
            # Each method was checked against this problem when the study was posted.
            return replace(self._last[1], method=resolve_method(spec["method"]), stop=Stop(**spec["stop"]))
        self._last = None  # Two large problems need not be in memory at once.
        sources = StoredSources(self._database, lease.owner, self._tables)
        try:
            job = prepare_job(parse(JobSpec, spec), sources, self._limits)
        except InputError as error:
            raise GroupRefused(error.message) if "group" in spec["problem"] else error from None
        self._last = problem, job
        return job
