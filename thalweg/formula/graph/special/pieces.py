"""Functions that take one method in one region, and another elsewhere."""

from collections.abc import Callable
from typing import Any

import numpy as np

from thalweg.aliases import Array


def either(mask: Any, inside: Callable[..., Any], outside: Callable[..., Any], *args: Any) -> Array:
    """`inside(*args)` where the mask holds and `outside(*args)` elsewhere. Each sees only its own entries."""
    count = np.count_nonzero(mask)
    if count in (0, len(mask)):
        return np.asarray((inside if count else outside)(*args))
    first = inside(*(a[mask] for a in args))
    result: Array = np.empty_like(first, shape=len(mask))
    result[mask], result[~mask] = first, outside(*(a[~mask] for a in args))
    return result
