"""Profiles and convergence plots, sized for the text width of a paper."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from thalweg.aliases import Array
from thalweg.analysis.checks import choice
from thalweg.analysis.figures import render, set_label
from thalweg.analysis.text import counted, one_line
from thalweg.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIGURE_FORMATS = ("svg", "png", "pdf")
_WIDTH = 5.5  # inches
# Okabe and Ito's colours for colour-blind readers, and dashes that survive printing in grey.
_LINES: tuple[tuple[str, Any], ...] = (
    ("#0072B2", "-"),
    ("#D55E00", (0, (5, 1.5))),
    ("#009E73", (0, (5, 1.2, 1, 1.2))),
    ("#000000", (0, (1, 1.2))),
    ("#CC79A7", (0, (2.5, 1.2))),
    ("#E69F00", (0, (8, 1.5))),
    ("#56B4E9", (0, (4, 1, 1, 1, 1, 1))),
    ("#5D3A9B", (0, (6, 1, 2.5, 1))),
    ("#8C510A", (0, (1, 1, 1, 3))),
    ("#666666", (0, (3, 3))),
)
_NAMED_IN_A_CROWD = 5
_LABEL_LENGTH = 60


class Curve(NamedTuple):
    method: str
    x: Array
    y: Array


def profile_plot(curves: Sequence[Curve], kind: str, metric: str, problems: int, format: str) -> bytes:
    corners = np.concatenate([curve.x for curve in curves] + [np.empty(0)])
    first = 1.0 if kind == "performance" or not corners.size else float(corners.min()) / 1.2
    last = max(2 * first, float(corners.max(initial=first)))
    last *= (last / first) ** 0.05  # room for the last step to show
    named, others = _choose_named(curves, last)
    labels = [curve.method for curve in named] + [f"the other {len(others):,} methods"] * bool(others)
    longest = max((len(one_line(label, _LABEL_LENGTH)) for label in labels), default=1)
    legend_rows = max(1, math.ceil(len(labels) / max(1, 80 // (longest + 9))))
    columns = math.ceil(len(labels) / legend_rows)

    def draw(figure: "Figure") -> None:
        axes = figure.add_subplot()
        _profile_axes(axes, kind, metric, problems, first, last)
        if not problems:
            _say(axes, "No problem has been finished by every method")
            return
        handles = _draw_curves(axes, named, others, first, last)
        legend = figure.legend(
            handles, ["."] * len(handles), loc="outside lower center", ncols=columns, handlelength=3.2
        )
        for artist, label in zip(legend.get_texts(), labels, strict=True):
            set_label(artist, label, _LABEL_LENGTH, format)

    return render(draw, (_WIDTH, 3.4 + 0.17 * legend_rows), format)


def _choose_named(curves: Sequence[Curve], last: float) -> tuple[Sequence[Curve], Sequence[Curve]]:
    """All the curves, or if there are too many to tell apart, those with the most area under them."""
    if len(curves) <= len(_LINES):
        return curves, []
    ranked = sorted(curves, key=lambda curve: -float(curve.y @ np.diff(np.log(np.append(curve.x, last)))))
    return ranked[:_NAMED_IN_A_CROWD], ranked[_NAMED_IN_A_CROWD:]


def _draw_curves(
    axes: "Axes", named: Sequence[Curve], others: Sequence[Curve], first: float, last: float
) -> list[Any]:
    handles = []
    for curve, (colour, dashes) in zip(named, _LINES, strict=False):
        handles += axes.plot(
            *_steps(curve, first, last), color=colour, linestyle=dashes, clip_on=False, zorder=3
        )
    if others:
        # One broken line: an artist for each of thousands of methods would take seconds.
        gap = np.full((2, 1), np.nan)
        points = np.hstack([part for curve in others for part in (_steps(curve, first, last), gap)])
        handles += axes.plot(*points, color="0.75", linewidth=0.5, zorder=2)
    return handles


def _steps(curve: Curve, first: float, last: float) -> Array:
    x = np.concatenate([[first], np.repeat(curve.x, 2), [last]])
    y = np.repeat(np.concatenate([[0.0], curve.y]), 2)
    starts_above_zero = len(curve.x) > 0 and curve.x[0] <= first
    return np.array([x, y])[:, 2 * starts_above_zero :]


def _profile_axes(axes: "Axes", kind: str, metric: str, problems: int, first: float, last: float) -> None:
    from matplotlib.ticker import NullFormatter, NullLocator

    axes.set_xscale("log")
    axes.set(xlim=(first, last), ylim=(0, 1.02))
    axes.set_ylabel(f"Fraction of {counted(problems, 'problem')} solved")
    if kind == "performance":
        axes.set_xlabel(f"τ: {metric} as a multiple of the best method’s")
        ticks = _ratio_ticks(last)
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.set_xlabel(f"Budget in {metric}")
        ticks = _budget_ticks(first, last)
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xticks(ticks, [f"{tick:,.0f}" if 1000 <= tick < 1e7 else f"{tick:.3g}" for tick in ticks])


def _ratio_ticks(last: float) -> list[float]:
    if last < 16:
        ticks = (1, 1.25, 1.5, 2, 2.5, 3) if last < 4 else (1, 1.5, 2, 3, 4, 6, 8, 12)
        return [tick for tick in ticks if tick <= last]
    doublings = int(math.log2(last))
    return [2.0**power for power in range(0, doublings + 1, 1 + doublings // 9)]


def _budget_ticks(first: float, last: float) -> list[float]:
    decades = math.log10(last / first)
    digits = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 3 else (1,)
    powers = range(math.floor(math.log10(first)), math.ceil(math.log10(last)) + 1, 1 + int(decades) // 8)
    return [tick for power in powers for digit in digits if first <= (tick := digit * 10.0**power) <= last]


def convergence_plot(
    iterations: ArrayLike, f: ArrayLike, gradient_norm: ArrayLike, format: str, title: str = ""
) -> bytes:
    """The objective and the gradient's norm against the iteration, as `svg`, `png` or `pdf`.

    Values that are None or not finite leave gaps. On a logarithmic axis an exact zero is marked at the foot.
    """
    format = choice(format, FIGURE_FORMATS, "format")
    k = _series(iterations, "iterations")
    values, norms = _series(f, "f"), _series(gradient_norm, "gradient_norm")
    if not len(k) == len(values) == len(norms):
        raise InputError(
            f"iterations, f and gradient_norm differ in length: {len(k)}, {len(values)} and {len(norms)}"
        )

    def draw(figure: "Figure") -> None:
        from matplotlib.ticker import MaxNLocator

        top, bottom = figure.subplots(2, 1, sharex=True)
        _panel(top, k, values, "Objective f", _LINES[0][0])
        _panel(bottom, k, norms, "Gradient norm", _LINES[1][0])
        bottom.set_xlabel("Iteration")
        bottom.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        bottom.xaxis.set_major_formatter("{x:,.0f}")
        figure.align_ylabels()
        if title:
            set_label(top.title, str(title), _LABEL_LENGTH, format)

    return render(draw, (_WIDTH, 4.2), format)


def _series(values: ArrayLike, field: str) -> Array:
    try:
        series = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{field} must be a list of numbers", field) from None
    if series.ndim != 1:
        raise InputError(f"{field} must be a list of numbers", field)
    return np.where(np.isfinite(series), series, np.nan)


def _panel(axes: "Axes", k: Array, values: Array, label: str, colour: str) -> None:
    known = values[~np.isnan(values)]
    positive = known[known > 0]
    style: dict[str, Any] = {"color": colour, "marker": "o" if len(k) <= 40 else "", "markersize": 2.5}
    if not known.size:
        _say(axes, "No finite values" if len(k) else "No iterations yet")
        axes.set_yticks([])
    elif positive.size and known.min() >= 0 and positive.max() / 100 > positive.min():
        _logarithmic(axes, k, values, style)
    else:
        # Matplotlib's axis arithmetic overflows near the ends of float64.
        power = math.floor(math.log10(np.abs(known).max() or 1))
        if abs(power) > 100:
            values = values / 10.0 ** (power // 2) / 10.0 ** (power - power // 2)
            label += f" / 1e{power}"
        axes.plot(k, values, **style)
        axes.ticklabel_format(axis="y", useMathText=True)
    axes.set_ylabel(label)


def _logarithmic(axes: "Axes", k: Array, values: Array, style: dict[str, Any]) -> None:
    """Plots exponents on a linear axis: Matplotlib's own log axis overflows on a run that diverges."""
    from matplotlib.ticker import MaxNLocator

    exponents = np.log10(np.where(values > 0, values, np.nan))
    axes.plot(k, exponents, **style)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(lambda exponent, _: f"$10^{{{round(exponent)}}}$")
    if (zeros := k[values == 0]).size:
        low, high = np.nanmin(exponents), np.nanmax(exponents)
        foot = np.full(zeros.size, low - 0.1 * (high - low))
        axes.plot(zeros, foot, "v", color=style["color"], markersize=4)
        axes.annotate(
            "exactly 0", (zeros[0], foot[0]), (-6, 0), textcoords="offset points", ha="right", va="center"
        )


def _say(axes: "Axes", message: str) -> None:
    axes.text(0.5, 0.5, message, ha="center", va="center", color="0.4", transform=axes.transAxes)
