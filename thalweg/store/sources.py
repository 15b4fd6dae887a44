"""What a spec may refer to: its owner's datasets, and the solutions of its owner's jobs."""

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.runtime.errors import Conflict, NotFound
from thalweg.store import datasets, solutions
from thalweg.store.database import Database
from thalweg.tabular import Table


class StoredSources:
    """Keeps the last table, since the problems of a study tend to share one."""

    def __init__(self, database: Database, owner: str) -> None:
        self.owner = owner
        self._database = database
        self._last: tuple[str, Table] | None = None

    def dataset(self, id: str) -> Table:
        if self._last is None or self._last[0] != id:
            try:
                self._last = id, datasets.read(self._database, self.owner, id)
            except NotFound as error:
                raise InputError(f"{error}: upload it with POST /v1/datasets") from None
        return self._last[1]

    def solution(self, job_id: str) -> Array:
        try:
            return solutions.read(self._database, self.owner, job_id).x.copy()
        except (NotFound, Conflict) as error:
            raise InputError(str(error)) from None
