"""A fit's figure: the data, the curve with its bands, and the residuals beneath."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from thalweg.analysis.checks import choice
from thalweg.analysis.figures import render, set_label
from thalweg.analysis.fits.marks import (
    AMBER,
    INK,
    MUTED,
    RED,
    Frame,
    Marks,
    point_style,
    scale_of_residuals,
    scale_of_values,
)
from thalweg.analysis.fits.picture import Picture
from thalweg.analysis.fits.report import short_estimate
from thalweg.analysis.fits.scales import Scale, XScale, scale_of_inputs
from thalweg.analysis.plots import FIGURE_FORMATS
from thalweg.analysis.text import counted, listed, one_line

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_WIDTH, _PLOT_HEIGHT, _LINE, _EDGE = 5.5, 4.2, 0.17, 0.08  # inches
_TITLE_LENGTH, _LINE_LENGTH, _LABEL_LENGTH = 66, 84, 44
_MOST_LINES_OF_VALUES = 3
_BETWEEN = ", "
_CAUTIONS = {
    "poor_fit": "The curve misses the data: the model may not suit them.",
    "no_degrees_of_freedom": "There are as many parameters as rows, so the data cannot test this curve.",
    "other_minimum": "Another set of values fits nearly as well.",
}


def fit_plot(
    picture: Picture, result: Mapping[str, Any], title: str, format: str, x_scale: XScale = "auto"
) -> bytes:
    """`result` is the run's, as the API gives it."""
    format = choice(format, FIGURE_FORMATS, "format")
    converged = result["status"] == "converged"
    heading = [(line, INK, 10.0) for line in _title_lines(title)]
    heading += [(line, MUTED, 8.0) for line in _value_lines((result.get("fit") or {}).get("parameters", {}))]
    if caution := _caution(result):
        heading.append((caution, AMBER if converged else RED, 8.0))
    head = _EDGE + _LINE * len(heading)
    height = _PLOT_HEIGHT + head

    def draw(figure: "Figure") -> None:
        figure.set_layout_engine("constrained", rect=(0, 0, 0.99, _PLOT_HEIGHT / height), hspace=0.03)
        for index, (line, colour, size) in enumerate(heading):
            place = _EDGE / _WIDTH, 1 - (_EDGE + _LINE * (index + 0.7)) / height
            set_label(figure.text(*place, "", color=colour, size=size), line, 2 * _LINE_LENGTH, format)
        top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[3.2, 1])
        up = scale_of_values([picture])
        frame = Frame(up if picture.curve is None else scale_of_inputs(picture.x, x_scale), up)
        beneath = Frame(frame.across, scale_of_residuals(picture))
        style = point_style(len(picture.x))
        marks, residuals = Marks(), Marks()
        marks.add_data(frame, picture, picture.observed)
        marks.add_model(frame, picture, converged)
        residuals.add_data(beneath, picture, picture.residual)
        drawn = marks.draw(top, *style)
        residuals.draw(bottom, *style)
        bottom.axhline(0.5, color=drawn["curve"].get_color() if "curve" in drawn else MUTED, lw=0.8, zorder=3)
        _mark_axis(bottom.xaxis, frame.across, 9, picture.x_label, format)
        _mark_axis(top.yaxis, up, 7, picture.y_label, format)
        ticks = beneath.up.ticks(5)
        bottom.set_yticks(ticks.places, ticks.labels)
        bottom.set_ylabel(f"Residual\n{ticks.factor}".strip())
        for axes in (top, bottom):
            axes.set(xlim=(0, 1), ylim=(0, 1))
            axes.grid(color="black", alpha=0.07)
        top.tick_params(axis="x", length=0)
        figure.align_ylabels()
        _legend(figure, drawn, picture, converged)

    return render(draw, (_WIDTH, height), format)


def _title_lines(title: str) -> list[str]:
    return textwrap.wrap(one_line(title, 2 * _TITLE_LENGTH - 12), _TITLE_LENGTH)


def _value_lines(parameters: Mapping[str, Any]) -> list[str]:
    """Nothing, if the parameters are too many to show them all."""
    lines: list[str] = []
    for name, estimate in parameters.items():
        text = f"{name} = {short_estimate(estimate)}"
        if lines and len(lines[-1] + _BETWEEN + text) <= _LINE_LENGTH:
            lines[-1] += _BETWEEN + text
        elif len(lines) == _MOST_LINES_OF_VALUES:
            return []
        else:
            lines.append(one_line(text, _LINE_LENGTH))
    return lines


def _caution(result: Mapping[str, Any]) -> str:
    if result["status"] != "converged":
        return f"The fit did not converge ({result['status'].replace('_', ' ')}): this is where it stopped."
    warnings = {warning["code"]: warning["variables"] for warning in result["warnings"]}
    if "undetermined" in warnings:
        return one_line(f"The data do not determine {listed(warnings['undetermined'])}.", _LINE_LENGTH)
    return next((words for code, words in _CAUTIONS.items() if code in warnings), "")


def _mark_axis(axis: "Axis", scale: Scale, most_ticks: int, label: str, format: str) -> None:
    ticks = scale.ticks(most_ticks)
    axis.set_ticks(ticks.places, ticks.labels)
    set_label(axis.label, with_factor(label, ticks.factor), 2 * _LABEL_LENGTH, format)


def with_factor(label: str, factor: str) -> str:
    return one_line(label, _LABEL_LENGTH) + (f", {factor}" if factor else "")


def _legend(figure: "Figure", drawn: dict[str, Any], picture: Picture, converged: bool) -> None:
    shown = len(picture.x)
    words = {
        "data": counted(shown, "row") if shown == picture.rows else f"{shown:,} of {picture.rows:,} rows",
        "curve": "observed = fitted" if picture.curve is None else "fit" if converged else "last curve",
        "confidence": "95% confidence",
        "prediction": "95% prediction",
    }
    kinds = [kind for kind in words if kind in drawn]
    legend = figure.legend(
        [drawn[kind] for kind in kinds],
        [words[kind] for kind in kinds],
        loc="outside lower center",
        ncols=len(kinds),
        handlelength=1.6,
        handletextpad=0.5,
        columnspacing=1.6,
    )
    key: Any = legend.legend_handles[0]
    key.set(markersize=4, alpha=1)
