"""The point at which a run ended, as little-endian float64."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
import orjson
from sqlalchemy import select

from thalweg.aliases import Array, Shape
from thalweg.runtime.errors import Conflict
from thalweg.store.database import Database
from thalweg.store.posted import AnyRow, Json, find
from thalweg.store.schema import jobs, solutions


@dataclass(frozen=True)
class Solution:
    x: Array
    shapes: dict[str, Shape]

    @classmethod
    def from_row(cls, row: AnyRow) -> "Solution":
        stored = orjson.loads(row.variables)
        shapes = {name: tuple(entry) if isinstance(entry, list) else () for name, entry in stored.items()}
        return cls(np.frombuffer(row.content, "<f8"), shapes)

    def to_row(self) -> Json:
        variables = {name: part.shape or float(part) for name, part in self.variables()}
        content = np.ascontiguousarray(self.x, "<f8").data.cast("B")
        return {"size": self.x.size, "variables": orjson.dumps(variables).decode(), "content": content}

    def variables(self) -> Iterator[tuple[str, Array]]:
        """Each named variable as a view of x. A single number has no dimensions."""
        start = 0
        for name, shape in self.shapes.items():
            yield name, self.x[start : start + prod(shape)].reshape(shape)
            start += prod(shape)


def single_numbers(variables: str) -> Json:
    """What a reply shows of a long point: the variables that are one number, and null for each list."""
    return {
        name: None if isinstance(entry, list) else entry for name, entry in orjson.loads(variables).items()
    }


def read(database: Database, owner: str, job_id: str) -> Solution:
    query = select(jobs.c.state, solutions.c.variables, solutions.c.content).select_from(
        jobs.outerjoin(solutions)
    )
    with database.read() as connection:
        row = find(connection, jobs, owner, job_id, query)
    if row.content is None:
        yet = " yet" if row.state in ("queued", "running") else ""
        raise Conflict(f"job {job_id} has no solution{yet}: its state is {row.state}")
    return Solution.from_row(row)
