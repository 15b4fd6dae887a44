"""A table's stored form, with no database."""

from thalweg.store.datasets import table_in
from thalweg.tabular.stored import pieces


def to_bytes(table):
    head = {
        name: getattr(table, name) for name in ("rows", "warnings", "doubtful_options", "tables", "preview")
    }
    return b"".join(pieces(head, table.columns))


def from_bytes(stored):
    return table_in(lambda offset, size: memoryview(stored)[offset : offset + size])
