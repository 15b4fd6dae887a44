"""Type names shared by the whole library."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Shape = tuple[int, ...]
# evaluate(x, g) returns f(x) and overwrites g with the gradient; it leaves x as it was.
Evaluate = Callable[[Array, Array], float]
