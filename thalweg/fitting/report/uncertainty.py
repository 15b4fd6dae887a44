"""Errors of parameters, and of whatever is worked out from them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.box import Mask

_CONFIDENCE = 0.95


@lru_cache(maxsize=256)
def quantile(degrees_of_freedom: float) -> float:
    """How many standard errors a 95% interval reaches. Infinite degrees give the normal distribution's."""
    from scipy.special import stdtrit  # slow to import, and needed by fits alone

    return float(stdtrit(degrees_of_freedom, (1 + _CONFIDENCE) / 2))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The covariance is `root` times its transpose. It says nothing along the rows of `null`.

    Those rows are in the `units` of each parameter, and `dead` parameters have no effect at all.
    """

    root: Array
    null: Array
    units: Array
    dead: Mask
    tilt: float  # the error of `null`: a quantity with more of its slope along it is not determined
    reach: float  # of an interval, in standard errors

    @classmethod
    def of(
        cls, free: Mask, units: Array, axes: Array, sizes: Array, null: Array, tilt: float, reach: float
    ) -> "Uncertainty":
        """The `free` parameters times their `units` have errors of `sizes` along the rows of `axes`."""
        root, loose = np.zeros((len(free), len(sizes))), np.zeros((len(null), len(free)))
        root[free], loose[:, free] = axes.T * sizes, null
        # A lone parameter that nothing fixes has no units in which its slope could be called small.
        dead = (loose * loose).sum(axis=0) > 1 - tilt if len(null) else np.zeros(len(free), bool)
        return cls(root / units[:, None], loose, units, dead, tilt, reach)

    @property
    def loose(self) -> Mask:
        """The parameters that the data do not fix."""
        if not len(self.null):
            return self.dead
        return np.asarray(np.linalg.norm(self.null, axis=0) > self.tilt)

    def errors(self, slopes: Array) -> Array:
        """Of quantities with these rows of slopes by the parameters. NaN for one that is not determined."""
        # An infinite slope by a parameter that is held does not matter.
        slopes = np.where(self.root.any(axis=1) | self.loose, slopes, 0.0)
        errors: Array = np.hypot.reduce(slopes @ self.root, axis=1, initial=0.0)
        if len(self.null):
            scaled = np.where(self.dead, 0.0, slopes / self.units)
            along, whole = (
                np.hypot.reduce(part, axis=1, initial=0.0) for part in (scaled @ self.null.T, scaled)
            )
            errors[(along > self.tilt * whole) | slopes[:, self.dead].any(axis=1)] = math.nan
        return errors
