"""The special functions as element-wise operations, by the names that they have in a graph."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import scipy

from thalweg.aliases import Array
from thalweg.formula.graph.special import bessel, gamma, lambert, normal, voigt

# A function sees this many entries at a time, so that its temporary arrays are small and stay in the cache.
_PIECE = 8192
# An exponent that is this much smaller than its terms has lost half of its digits.
_WORST_CANCELLING = 1e8


@dataclass(frozen=True)
class Kernel:
    """Makes a function of vectors act as a ufunc with `nin` arguments. `cost` is a rough count of flops."""

    function: Callable[..., Any]
    cost: int
    nin: int = 1

    def __call__(self, *args: Any) -> Any:
        operands = [*(np.asarray(a, np.float64) for a in args[: self.nin]), (*args, None)[self.nin]]
        modes: Any = [["readonly"]] * self.nin + [["writeonly", "allocate"]]
        flags: Any = ["external_loop", "buffered", "zerosize_ok"]
        with (
            np.nditer(operands, flags, modes, order="C", buffersize=_PIECE) as pieces,
            np.errstate(all="ignore"),
        ):
            for *inputs, output in pieces:
                output[...] = self.function(*inputs)
            result = pieces.operands[-1]
        return result if result.ndim else result[()]


@dataclass(frozen=True)
class FromScipy:
    """A ufunc of `scipy.special`, which is not imported until it is called."""

    name: str
    cost: int
    nin: int = 1

    def __call__(self, *args: Any) -> Any:
        return getattr(scipy.special, self.name)(*args)


def _unless_cancelled(exponent: Array, term: Array) -> Array:
    """NaN where little but rounding is left of a sum, which a search could take for a better fit."""
    return np.where(np.abs(term) > _WORST_CANCELLING * (1 + np.abs(exponent)), np.nan, exponent)


def voigt_derivative(by: tuple[int, ...]) -> str:
    return "voigt_profile_by_" + "".join(map(str, by))


FUNCTIONS: dict[str, Kernel | FromScipy] = {
    **{name: FromScipy(name, 60) for name in ("erfc", "erfcx", "ndtr", "log_ndtr")},
    **{name: FromScipy(name, 80) for name in ("gamma", "gammaln", "digamma")},
    **{name: FromScipy(name, 120) for name in ("i0", "i0e", "i1", "i1e", "j0", "j1")},
    "gammasgn": FromScipy("gammasgn", 10),
    "betaln": Kernel(gamma.betaln, 300, 2),
    "unless_cancelled": Kernel(_unless_cancelled, 5, 2),
    "positive_or_one": Kernel(lambda a: np.where(a > 0, a, 1), 2),
    "one_if_positive": Kernel(lambda a: np.where(a > 0, 1, a), 2),
    "log_erfcx": Kernel(normal.log_erfcx, 100),
    "j1_over_x": Kernel(bessel.j1_over_x, 150),
    "voigt_profile": Kernel(voigt.profile, 300, 3),
    "lambertw": Kernel(lambert.lambertw, 600),
    "lambertw_of_exp": Kernel(lambert.of_exp, 300, 2),
}

# Only derivatives use these, so they need none of their own.
FOR_DERIVATIVES: dict[str, Kernel] = {
    "erfc_first_ratio": Kernel(normal.first_ratio, 150),
    "erfc_second_ratio": Kernel(normal.second_ratio, 150),
    "log_erfcx_curvature": Kernel(normal.log_erfcx_curvature, 300),
    "trigamma": Kernel(gamma.trigamma, 600),
    "tetragamma": Kernel(gamma.tetragamma, 600),
    "betaln_slope": Kernel(gamma.betaln_slope, 400, 2),
    "betaln_curvature": Kernel(gamma.betaln_curvature, 1200, 2),
    "j2_over_square": Kernel(bessel.j2_over_square, 250),
    "i1_over_x": Kernel(bessel.i1_over_x, 150),
    "i2_over_square": Kernel(bessel.i2_over_square, 250),
    **{
        f"i{order}e_{name}": Kernel(partial(bessel.scaled_derivative, order, times), 400)
        for order in (0, 1)
        for times, name in ((1, "slope"), (2, "curvature"))
    },
    **{
        voigt_derivative(by): Kernel(partial(voigt.derivative, by), 500, 3)
        for times in (1, 2)
        for by in combinations_with_replacement(range(3), times)
    },
    "lambertw_plus_one": Kernel(lambert.plus_one, 10, 2),
    "lambertw_over_factor": Kernel(lambert.over_factor, 30, 3),
}
