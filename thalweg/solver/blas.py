"""In-place vector arithmetic through BLAS, and the single thread that makes its sums repeatable."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs
from threadpoolctl import ThreadpoolController

from thalweg.aliases import Array

EPSILON = float(np.finfo(float).eps)
# Within this range, a sum of squares has lost nothing to underflow or overflow.
_SAFE_SQUARES = (1e-280, 1e280)


def _routine(name: str) -> Any:
    return get_blas_funcs(name, dtype=np.float64)


dot: Callable[[Array, Array], float] = _routine("dot")
copy: Callable[[Array, Array], object] = _routine("copy")  # (source, target)
scal: Callable[[float, Array], Array] = _routine("scal")
gemv, symv, syr2 = _routine("gemv"), _routine("symv"), _routine("syr2")
axpy: Callable[[Array, Array, int, float], object] = _routine("axpy")  # (source, target, n, factor)


def add(target: Array, factor: float, source: Array) -> None:
    """target += factor * source."""
    axpy(source, target, len(target), factor)


def assign(target: Array, factor: float, source: Array) -> None:
    """target = factor * source."""
    np.multiply(source, factor, out=target)


def largest(vector: Array) -> float:
    """The infinity norm, without a temporary."""
    return max(float(vector.max()), -float(vector.min()))


def length(vector: Array) -> float:
    """The Euclidean norm, also where its square overflows or underflows."""
    square = dot(vector, vector)
    if _SAFE_SQUARES[0] < square < _SAFE_SQUARES[1]:
        return math.sqrt(square)
    size = largest(vector)
    if not 0 < size < math.inf:
        return abs(size)
    scaled = vector / size
    return size * math.sqrt(dot(scaled, scaled))


def ratio(numerator: float, denominator: float) -> float:
    """A quotient that is NaN where it is undefined; the loop answers NaN with a restart."""
    return numerator / denominator if denominator else math.nan


@cache
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


_lock = threading.Lock()
_holders: Counter[str] = Counter()
_threads_before: dict[str, int] = {}


@contextmanager
def one_thread(*, spare_numpy: bool = False) -> Iterator[None]:
    """Hold BLAS to one thread, since threads split a sum differently. Runs may overlap.

    `spare_numpy` leaves NumPy's own copy of BLAS alone, for a caller's function to use as it likes.
    """
    held = [
        library
        for library in _libraries()
        if not (spare_numpy and Path(library.filepath).parent.name.startswith("numpy"))
    ]
    with _lock:
        for library in held:
            if not _holders[library.filepath]:
                _threads_before[library.filepath] = library.num_threads
                library.set_num_threads(1)
            _holders[library.filepath] += 1
    try:
        yield
    finally:
        with _lock:
            for library in held:
                _holders[library.filepath] -= 1
                if not _holders[library.filepath]:
                    library.set_num_threads(_threads_before[library.filepath])
