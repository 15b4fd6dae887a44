"""What a fit's figure shows: few enough points to draw, and the curve through them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.analysis.fits.scales import Logarithmic, scale_of_inputs
from thalweg.fitting import Curve, Fitted

MOST_POINTS = 5000
# The share of the points that goes to extremes, which a sample would miss: outliers and narrow peaks.
_EXTREMES = 0.04
_CURVE_POINTS = 400


@dataclass(frozen=True, eq=False)
class Picture:
    """Without a curve, `x` is the fitted value."""

    x_label: str
    y_label: str
    rows: int
    x: Array
    observed: Array
    fitted: Array
    sigma: Array | None = None
    curve: Curve | None = None

    @property
    def residual(self) -> Array:
        with np.errstate(all="ignore"):
            return self.observed - self.fitted

    def as_json(self) -> dict[str, Any]:
        points = {name: getattr(self, name) for name in ("x", "observed", "fitted", "residual", "sigma")}
        parts = ("x", "value", "confidence", "prediction")
        curve = self.curve and {name: np.ascontiguousarray(getattr(self.curve, name)) for name in parts}
        log = self.curve is not None and isinstance(scale_of_inputs(self.x), Logarithmic)
        return {
            "x_label": self.x_label,
            "y_label": self.y_label,
            "x_scale": "log" if log else "linear",
            "rows": self.rows,
            "points": points,
            "curve": curve,
        }


def picture_of(
    fitted: Fitted, response: str, header_of: Callable[[str], str], most: int = MOST_POINTS
) -> Picture:
    with np.errstate(all="ignore"):
        curve = fitted.curve(min(_CURVE_POINTS, most // 3))
    y_label = header_of(response)
    if curve is None:
        x, x_label = fitted.fitted, f"Fitted {y_label}"
    else:
        x, x_label = fitted.inputs[curve.name], header_of(curve.name)
    kept = thinned(x, [fitted.observed, fitted.residual], most)
    sigma = None if fitted.sigma is None else fitted.sigma[kept]
    return Picture(
        x_label, y_label, len(x), x[kept], fitted.observed[kept], fitted.fitted[kept], sigma, curve
    )


def thinned(x: Array, series: list[Array], most: int) -> NDArray[np.intp]:
    """At most so many rows, in their order: a fair sample, both ends, and each stretch's extremes."""
    if len(x) <= most:
        return np.arange(len(x))
    order = np.argsort(x)
    kept = [order[0], order[-1]]
    for stretch in np.array_split(order, max(1, int(most * _EXTREMES) // (2 * len(series)))):
        for values in series:
            part = np.nan_to_num(values[stretch], nan=0.0)
            kept += [stretch[part.argmin()], stretch[part.argmax()]]
    # Every k-th row would alias with a periodic signal.
    sample = np.random.default_rng(0).choice(len(x), most - len(kept), replace=False)
    return np.union1d(kept, sample)
