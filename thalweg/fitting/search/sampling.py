"""Which rows to search on."""

from typing import Any

import numpy as np

from thalweg.aliases import Array

# The share of a sample that goes to the rows that stand out, so that a narrow peak is not left out.
_EXTREME_SHARE = 0.125


def sample_rows(observed: Array, order: Any, size: int, rng: np.random.Generator) -> Any:
    """Rows from all along `order`, at uneven steps so that no frequency has an alias, and extreme ones."""
    count = len(observed)
    if count <= size:
        return np.arange(count)
    each = int(size * _EXTREME_SHARE) // 4
    strata = size - 4 * each
    places = [((np.arange(strata) + rng.random(strata)) * (count / strata)).astype(np.intp)]
    values = observed[order]
    for signal in (values, values - _trend(values, strata // 8)):
        ranked = np.argpartition(signal, (each, count - each))
        places += [ranked[:each], ranked[-each:]]
    # Fast decays and singularities live at the ends.
    ends = np.geomspace(1, count / strata, 4).astype(np.intp)
    return np.unique(order[np.concatenate([*places, ends - 1, count - ends])])


def _trend(values: Array, pieces: int) -> Array:
    length = len(values) // pieces
    medians = np.median(values[: length * pieces].reshape(pieces, length), axis=1)
    return np.interp(np.arange(len(values)), (np.arange(pieces) + 0.5) * length, medians)
