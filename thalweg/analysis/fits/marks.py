"""The marks of a fit's figure, as places between 0 and 1, and the ink that they are drawn in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from thalweg.aliases import Array
from thalweg.analysis.fits.picture import Picture
from thalweg.analysis.fits.scales import Linear, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, MUTED, BLUE, RED, AMBER = "#22272e", "#6b7280", "#0072B2", "#C0392B", "#9A6700"
_BANDS = {"prediction": "#E3EFF7", "confidence": "#A9CFE6"}
# The curve and its bands may stretch the axis by this share of the data's range on each side.
_MOST_STRETCH = 0.3
# More bars than this hide the points, and their size shows in the scatter.
_MOST_BARS = 300
# Points that are fainter than this are read as a cloud.
_CLOUD = 0.8


def scale_of_values(pictures: Sequence[Picture]) -> Linear:
    """Holds every point with its bar, and as much of the curve and bands as leaves the points legible."""
    data = [picture.observed for picture in pictures]
    around: list[Array] = [np.empty(0)]
    for picture in pictures:
        if (bars := _bars(picture, picture.observed)) is not None:
            around.append(bars.ravel())
        curve = picture.curve
        parts = [picture.fitted] if curve is None else [curve.value, curve.confidence, curve.prediction]
        around += [part.ravel() for part in parts]
    own, others = Linear.over(*data), np.concatenate(around)
    reach = own.half * (1 + 2 * _MOST_STRETCH)
    return Linear.over(*data, np.clip(others, own.middle - reach, own.middle + reach))


def scale_of_residuals(picture: Picture) -> Linear:
    bars = _bars(picture, picture.residual)
    reach = np.abs(picture.residual if bars is None else np.append(bars, picture.residual))
    # The panel is low, so the usual margin would not clear a point.
    return Linear.over(1.1 * reach, -1.1 * reach)


def _bars(picture: Picture, centres: Array) -> Array | None:
    if picture.sigma is None or len(centres) > _MOST_BARS:
        return None
    return np.column_stack([centres - picture.sigma, centres + picture.sigma])


@dataclass(frozen=True)
class Frame:
    """A rectangle of the canvas, with the scales of its sides."""

    across: Scale
    up: Linear
    left: float = 0
    bottom: float = 0
    width: float = 1
    height: float = 1

    def points(self, x: Array, y: Array, *, clipped: bool = False) -> Array:
        """What lies outside is a gap, or is `clipped` to the edge."""
        u, v = self.across.place(x), self.up.place(y)
        v = np.clip(v, 0, 1) if clipped else np.where((v >= 0) & (v <= 1), v, np.nan)
        return np.column_stack([self.left + self.width * u, self.bottom + self.height * v])

    def line(self, x: Array, y: Array) -> Array:
        """A line that leaves the frame at its edge, and does not run along it."""
        points = self.points(x, y, clipped=True)
        inside = np.pad(~np.isnan(self.points(x, y)[:, 1]), 1)
        points[~(inside[:-2] | inside[1:-1] | inside[2:])] = np.nan
        return points


class Marks:
    """Gathers the marks of any number of frames, so that each kind is one artist."""

    def __init__(self) -> None:
        self._points: list[Array] = []
        self._bars: list[Array] = []
        self._lines: dict[str, list[Array]] = {BLUE: [], RED: []}
        self._bands: dict[str, list[Array]] = {name: [] for name in _BANDS}

    def add_data(self, frame: Frame, picture: Picture, values: Array) -> None:
        self._points.append(frame.points(picture.x, values))
        if (bars := _bars(picture, values)) is not None:
            self._bars += list(np.stack([frame.points(picture.x, end, clipped=True) for end in bars.T], 1))

    def add_model(self, frame: Frame, picture: Picture, converged: bool) -> None:
        lines = self._lines[BLUE if converged else RED]
        if (curve := picture.curve) is None:
            if np.isfinite(picture.fitted).any():
                ends = frame.up.middle + frame.up.half * np.array([-0.999, 0.999])
                lines.append(frame.line(ends, ends))
            return
        lines.append(frame.line(curve.x, curve.value))
        for name, polygons in self._bands.items():
            low, high = (frame.points(curve.x, end, clipped=True) for end in getattr(curve, name).T)
            known = np.pad(np.isfinite(low + high).all(axis=1), 1)
            for first, end in np.flatnonzero(np.diff(known)).reshape(-1, 2):
                polygons.append(np.vstack([low[first:end], high[first:end][::-1]]))

    def draw(self, axes: "Axes", size: float, opacity: float, weight: float = 1) -> dict[str, Any]:
        """Returns the artists that have something to show, by kind."""
        from matplotlib.collections import LineCollection, PolyCollection

        drawn: dict[str, Any] = {}
        # The curve goes under a few points, which must not be hidden, and over a cloud, which would hide it.
        points = np.vstack([*self._points, np.empty((0, 2))])
        ink = INK if opacity > _CLOUD else MUTED
        (drawn["data"],) = axes.plot(
            *points.T, "o", color=ink, markersize=size, markeredgewidth=0, alpha=opacity, zorder=4
        )
        if self._bars:
            axes.add_collection(LineCollection(self._bars, colors=MUTED, linewidths=0.6 * weight, zorder=2.5))
        for colour, lines in self._lines.items():
            if lines:
                joined = np.vstack([part for line in lines for part in (line, [[np.nan, np.nan]])])
                style = "-" if colour == BLUE else (0, (4, 2))
                (drawn["curve"],) = axes.plot(
                    *joined.T, color=colour, ls=style, lw=1.4 * weight, zorder=3 if opacity > _CLOUD else 5
                )
        for name, polygons in self._bands.items():
            if polygons:
                band = PolyCollection(polygons, facecolors=_BANDS[name], linewidths=0, zorder=0.4)
                drawn[name] = axes.add_collection(band)
        return drawn


def point_style(count: int) -> tuple[float, float]:
    """The size and opacity at which so many points neither vanish nor clot."""
    size = np.interp(np.log10(max(count, 1)), [1.5, 2.3, 3.7], [4.2, 2.8, 1.7])
    return float(size), float(np.interp(np.log10(max(count, 1)), [2.3, 3.7], [1, 0.3]))
