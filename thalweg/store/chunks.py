"""A dataset's bytes as rows of modest size. Neither database can hold and send one value of any size."""

from collections.abc import Iterable, Iterator

from sqlalchemy import Connection, func, insert, select

from thalweg.runtime.errors import NotFound
from thalweg.store.database import Database
from thalweg.store.schema import dataset_chunks

# Large enough that a statement's own cost is small, and small enough to fetch for the sake of a few cells.
CHUNK_BYTES = 2**20


def write(connection: Connection, seq: int, pieces: Iterable[bytes | memoryview]) -> None:
    for index, chunk in enumerate(_evenly(pieces)):
        row = {"dataset_seq": seq, "start": index * CHUNK_BYTES, "content": chunk}
        connection.execute(insert(dataset_chunks), row)


def _evenly(pieces: Iterable[bytes | memoryview]) -> Iterator[bytes]:
    chunk = bytearray()
    for piece in pieces:
        rest = memoryview(piece)
        while rest:
            room = CHUNK_BYTES - len(chunk)
            chunk += rest[:room]
            rest = rest[room:]
            if len(chunk) == CHUNK_BYTES:
                yield bytes(chunk)
                chunk.clear()
    if chunk:
        yield bytes(chunk)


class ChunkReader:
    """Fetches any stretch of one dataset's bytes, and counts how many it has handed out."""

    def __init__(self, database: Database, seq: int, dataset_id: str) -> None:
        self._database = database
        self._id = dataset_id
        self._seq = seq
        # Short columns share a chunk, and most tables are only one.
        self._latest = 0, b""
        self.bytes_read = 0

    def __call__(self, offset: int, size: int) -> memoryview:
        stretch = bytearray(size)
        done = 0
        while done < size:
            start, content = self._chunk_with(offset + done)
            part = memoryview(content)[offset + done - start :][: size - done]
            stretch[done : done + len(part)] = part
            done += len(part)
        self.bytes_read += size
        return memoryview(stretch).toreadonly()

    def _chunk_with(self, offset: int) -> tuple[int, bytes]:
        start, content = self._latest
        if not start <= offset < start + len(content):
            own = dataset_chunks.c.dataset_seq == self._seq
            nearest = select(func.max(dataset_chunks.c.start)).where(own, dataset_chunks.c.start <= offset)
            query = select(dataset_chunks.c.start, dataset_chunks.c.content).where(
                own, dataset_chunks.c.start == nearest.correlate(None).scalar_subquery()
            )
            with self._database.read() as connection:
                start, content = connection.execute(query).first() or (0, b"")
            if offset >= start + len(content):
                raise NotFound("dataset", self._id)  # It has just been deleted.
            self._latest = start, content
        return start, content
