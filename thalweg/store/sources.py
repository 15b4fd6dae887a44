"""What a spec may refer to: its owner's datasets, and the solutions of its owner's jobs."""

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.runtime.errors import Conflict, NotFound
from thalweg.store import datasets, solutions
from thalweg.store.chunks import ChunkReader
from thalweg.store.database import Database
from thalweg.tabular import Table

# Studies take turns, so a worker may go back and forth between a few tables.
_KEPT_TABLES = 8
_KEPT_BYTES = 2**27


class RecentTables:
    """The tables that were read last, since the problems of a study tend to share one."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._tables: dict[tuple[str, str], tuple[Table, ChunkReader]] = {}

    def read(self, owner: str, dataset_id: str) -> Table:
        kept = self._tables.pop((owner, dataset_id), None)
        if kept is None:
            while len(self._tables) >= _KEPT_TABLES or self._bytes() > _KEPT_BYTES:
                del self._tables[next(iter(self._tables))]
            reader = datasets.reader_of(self._database, owner, dataset_id)
            kept = datasets.table_in(reader), reader
        self._tables[owner, dataset_id] = kept
        return kept[0]

    def _bytes(self) -> int:
        return sum(reader.bytes_read for _, reader in self._tables.values())


class StoredSources:
    def __init__(self, database: Database, owner: str, tables: RecentTables | None = None) -> None:
        self._database = database
        self._owner = owner
        self._tables = tables or RecentTables(database)

    def dataset(self, id: str) -> Table:
        try:
            return self._tables.read(self._owner, id)
        except NotFound as error:
            raise InputError(f"{error}: upload it with POST /v1/datasets") from None

    def solution(self, job_id: str) -> Array:
        return self._solution(job_id).x.copy()

    def variables(self, job_id: str) -> dict[str, Array]:
        return dict(self._solution(job_id).variables())

    def _solution(self, job_id: str) -> solutions.Solution:
        try:
            return solutions.read(self._database, self._owner, job_id)
        except (NotFound, Conflict) as error:
            raise InputError(str(error)) from None
