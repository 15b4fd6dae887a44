"""A small figure for each group of a table, all drawn on one canvas that is measured in inches."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from thalweg.analysis.checks import choice
from thalweg.analysis.figures import render, set_label
from thalweg.analysis.fits.figure import with_factor
from thalweg.analysis.fits.marks import AMBER, INK, MUTED, RED, Frame, Marks, point_style, scale_of_values
from thalweg.analysis.fits.picture import Picture
from thalweg.analysis.fits.scales import Scale, XScale, scale_of_inputs
from thalweg.analysis.plots import FIGURE_FORMATS
from thalweg.analysis.text import counted, one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The largest common plate. Beyond it a panel could not be found, let alone read.
MOST_PANELS = 384
POINTS_IN_A_PANEL = 250
# Panels share a scale unless the typical one would fill less than this share of it.
_LEAST_FILL = 0.25
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.3, 0.15, 0.55, 0.3  # inches, as are the next
_TICKS_WIDTH, _TICKS_HEIGHT, _NAME_HEIGHT, _GAP = 0.4, 0.16, 0.2, 0.08
_CHARACTER, _DIGIT = 0.068, 0.056
_AnyScale = TypeVar("_AnyScale", bound=Scale)


class Panel(NamedTuple):
    group: str
    status: str  # a result's, or the state of a job that has none
    warnings: Sequence[str]  # their codes
    picture: Picture | None


def groups_plot(
    panels: Sequence[Panel], groups: int, title: str, format: str, x_scale: XScale = "auto"
) -> bytes:
    """`panels` are the first of so many `groups`."""
    format = choice(format, FIGURE_FORMATS, "format")
    pictures = [panel.picture for panel in panels if panel.picture is not None]
    scale_across = partial(_scale_across, x_scale=x_scale)
    across = _shared(pictures, scale_across, lambda picture: picture.x)
    up = _shared(pictures, scale_of_values, lambda picture: picture.observed)
    grid = _Grid(len(panels), own_across=across is None, own_up=up is None)

    def draw(figure: "Figure") -> None:
        figure.set_layout_engine("none")
        canvas = _Canvas(figure.add_axes((0, 0, 1, 1)), grid, format)
        for index, panel in enumerate(panels):
            own = [] if panel.picture is None else [panel.picture]
            canvas.add(index, panel, across or (scale_across(own) if own else None), up)
        canvas.finish(max((len(picture.x) for picture in pictures), default=0))
        canvas.write(0.1, grid.size[1] - 0.22, title, int(grid.size[0] / 0.085), size=10)
        summary = _summary(panels, groups, shared=across is not None and up is not None)
        canvas.write(0.1, grid.size[1] - 0.4, summary, size=8, color=MUTED)
        if pictures:
            # A group that has no fit cannot say what stands on the x axis of those that have.
            named = max(pictures, key=lambda picture: bool(np.isfinite(picture.fitted).any()))
            x_label = with_factor(named.x_label, across.ticks(4).factor if across else "")
            y_label = with_factor(named.y_label, up.ticks(4).factor if up else "")
            middle = (grid.size[0] + _LEFT + _TICKS_WIDTH) / 2, (grid.size[1] - _TOP + _BOTTOM) / 2
            canvas.write(middle[0], 0.1, x_label, size=9, ha="center")
            canvas.write(0.17, middle[1], y_label, size=9, ha="center", va="center", rotation=90)

    return render(draw, grid.size, format, dpi=min(300, int(2600 / grid.size[0])))


def _scale_across(pictures: Sequence[Picture], x_scale: XScale) -> Scale:
    if any(picture.curve is None and np.isfinite(picture.fitted).any() for picture in pictures):
        return scale_of_values(pictures)
    return scale_of_inputs(np.concatenate([picture.x for picture in pictures]), x_scale)


def _shared(
    pictures: Sequence[Picture],
    scale_of: Callable[[Sequence[Picture]], _AnyScale],
    values_of: Callable[[Picture], Any],
) -> _AnyScale | None:
    if not pictures:
        return None
    scale = scale_of(pictures)
    places = [scale.place(values_of(picture)) for picture in pictures]
    fills = [np.ptp(known) for place in places if (known := place[np.isfinite(place)]).size]
    return scale if fills and np.median(fills) >= _LEAST_FILL else None


def _summary(panels: Sequence[Panel], groups: int, shared: bool) -> str:
    count = (
        counted(groups, "group") if len(panels) == groups else f"The first {len(panels)} of {groups:,} groups"
    )
    unfit = sum(panel.status != "converged" for panel in panels)
    scales = ", on the same scales" if shared else ", on scales of their own"
    return f"{count}{scales * (groups > 1)}. " + (f"{unfit:,} did not converge." if unfit else "")


class _Grid:
    def __init__(self, count: int, own_across: bool, own_up: bool) -> None:
        self.count, self.own_across, self.own_up = count, own_across, own_up
        # Three to two, so that 24, 96 and 384 wells lie as on their plates.
        self.columns = max(1, count) if count <= 3 else 2 if count == 4 else math.ceil(math.sqrt(1.5 * count))
        self.rows = math.ceil(max(1, count) / self.columns)
        self.width = max(0.92, 5.2 / max(2, self.columns)) if count > 1 else 4.6
        self.height = 0.72 * self.width
        self._step = (
            self.width + _GAP + _TICKS_WIDTH * own_up,
            self.height + _NAME_HEIGHT + _TICKS_HEIGHT * own_across,
        )
        self.size = (
            _LEFT + _TICKS_WIDTH + self._step[0] * (self.columns - 1) + self.width + _RIGHT,
            _TOP + self._step[1] * self.rows + _TICKS_HEIGHT * (not own_across) + _BOTTOM,
        )

    def corner(self, index: int) -> tuple[float, float]:
        row, column = divmod(index, self.columns)
        top = self.size[1] - _TOP - _NAME_HEIGHT - row * self._step[1]
        return _LEFT + _TICKS_WIDTH + column * self._step[0], top - self.height


class _Canvas:
    def __init__(self, axes: "Axes", grid: _Grid, format: str) -> None:
        self._axes, self._grid, self._format = axes, grid, format
        self._marks = Marks()
        self._boxes: list[Any] = []
        self._edges: list[str] = []
        self._rules: list[Any] = []
        axes.set(xlim=(0, grid.size[0]), ylim=(0, grid.size[1]))
        axes.set_axis_off()

    def write(self, x: float, y: float, text: str, limit: int = 200, **style: Any) -> None:
        artist = self._axes.text(x, y, "", **{"color": INK, "zorder": 6, **style})
        set_label(artist, text, limit, self._format)

    def add(self, index: int, panel: Panel, across: Scale | None, up: Any) -> None:
        grid = self._grid
        left, bottom = grid.corner(index)
        right, top = left + grid.width, bottom + grid.height
        word, colour = _verdict(panel)
        self._boxes.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        self._edges.append(colour or "0.82")
        room = int(grid.width / _CHARACTER)
        self.write(left, top + 0.04, panel.group, room, size=7.5, color=colour or INK)
        if word:
            behind = {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.8}
            self.write(
                right - 0.04, top - 0.04, word, size=6.5, color=colour, ha="right", va="top", bbox=behind
            )
        picture = panel.picture
        if picture is not None:
            up = up or scale_of_values([picture])
        if across is None or up is None:
            return
        frame = Frame(across, up, left, bottom, grid.width, grid.height)
        self._add_ticks(index, frame)
        if picture is not None:
            self._marks.add_data(frame, picture, picture.observed)
            self._marks.add_model(frame, picture, panel.status == "converged")

    def _add_ticks(self, index: int, frame: Frame) -> None:
        grid = self._grid
        style: dict[str, Any] = {"size": 6.5, "color": MUTED}
        ticks = frame.across.ticks(4)
        for place, label in zip(ticks.places, ticks.labels, strict=True):
            x = frame.left + place * frame.width
            self._rules.append([(x, frame.bottom), (x, frame.bottom + frame.height)])
            if grid.own_across or index + grid.columns >= grid.count:
                text = label + ticks.factor * (grid.own_across and place == ticks.places[-1])
                # A label at the edge moves inwards, clear of the next panel's.
                reach = len(text) * _DIGIT / 2
                middle = min(max(x, frame.left + reach), frame.left + frame.width - reach)
                self.write(middle, frame.bottom - 0.12, text, ha="center", **style)
        ticks = frame.up.ticks(4)
        for place, label in zip(ticks.places, ticks.labels, strict=True):
            y = frame.bottom + place * frame.height
            self._rules.append([(frame.left, y), (frame.left + frame.width, y)])
            if grid.own_up or index % grid.columns == 0:
                self.write(frame.left - 0.04, y, label, ha="right", va="center_baseline", **style)
        if grid.own_up and ticks.factor:
            self.write(
                frame.left - 0.04, frame.bottom + frame.height + 0.04, ticks.factor, ha="right", **style
            )

    def finish(self, most_points: int) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        self._axes.add_collection(LineCollection(self._rules, colors="black", alpha=0.06, linewidths=0.4))
        boxes = PolyCollection(self._boxes, facecolors="none", edgecolors=self._edges, linewidths=0.6)
        self._axes.add_collection(boxes)
        size, opacity = point_style(most_points)
        weight = min(1.0, math.sqrt(self._grid.width / 3.5))
        self._marks.draw(self._axes, size * weight, opacity, max(weight, 0.65))


def _verdict(panel: Panel) -> tuple[str, str | None]:
    if panel.status in ("queued", "running", "cancelled"):
        return panel.status, MUTED
    if panel.status != "converged":
        return "failed" if panel.status == "failed" else "not converged", RED
    doubts = [code for code in panel.warnings if code != "rows_left_out"]
    return (one_line(doubts[0].replace("_", " "), 18), AMBER) if doubts else ("", None)
