"""Which rows to search on."""

from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array, Indices
from thalweg.fitting.search.terrain import Terrain
from thalweg.formula.graph.nodes import ancestors

# The share of a sample that goes to the rows that stand out, so that a narrow peak is not left out.
_EXTREME_SHARE = 0.125
_MOST_EXTREMES = 400
_COLUMNS_TRIED = 4
_ROWS_TRIED = 1000


class Sample(NamedTuple):
    rows: Indices
    fair: Indices  # the places among them of the rows that were chosen blindly


def sample_rows(terrain: Terrain, signal: Array, size: int, rng: np.random.Generator) -> Sample:
    """Rows from all along the main column, at uneven steps so that no frequency gains an alias.

    With them come the ends of the columns, and the rows at which `signal` stands out.
    """
    count = len(signal)
    if count <= size:
        return Sample(np.arange(count), np.arange(count))
    nodes = ancestors([terrain.model.result])
    data = (node for node in nodes if node.op == "data" and node.size == count == max(node.shape))
    columns = [node.detail.ravel() for node in data][:_COLUMNS_TRIED]
    main = max(columns, key=lambda column: len(np.unique(column[:_ROWS_TRIED])), default=np.arange(count))
    order = np.argsort(main, kind="stable")
    each = min(int(size * _EXTREME_SHARE), _MOST_EXTREMES) // 4
    strata = size - 4 * each
    places = [((np.arange(strata) + rng.random(strata)) * (count / strata)).astype(np.intp)]
    values = signal[order]
    for excess in (values, values - _trend(values, strata // 8)):
        ranked = np.argpartition(excess, (each, count - each))
        places += [ranked[:each], ranked[-each:]]
    # Fast decays and singularities live at the ends.
    near_end = np.geomspace(1, count / strata, 4).astype(np.intp)
    rows = order[np.concatenate([*places, near_end - 1, count - near_end])]
    ends = np.array([end(column) for column in columns for end in (np.argmin, np.argmax)], dtype=np.intp)
    rows = np.union1d(rows, ends)
    return Sample(rows, np.searchsorted(rows, np.unique(order[places[0]])))


def _trend(values: Array, pieces: int) -> Array:
    length = len(values) // pieces
    medians = np.median(values[: length * pieces].reshape(pieces, length), axis=1)
    trend: Array = np.interp(np.arange(len(values)), (np.arange(pieces) + 0.5) * length, medians)
    return trend
