"""A fit's report as plain text, from a result as the API gives it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from thalweg.analysis.fits.rounding import interval_text, significant, with_bands, with_error
from thalweg.analysis.text import aligned, counted, listed, one_line

Json = Mapping[str, Any]

_MOST_ROWS = 50
# From here on, two parameters' errors are mostly one error, which their separate intervals hide.
_STRONG_CORRELATION = 0.95
_MOST_PAIRS = 5
_STATES = {"fixed": "fixed", "at_bound": "on a bound", "undetermined": "undetermined"}


def report_lines(result: Json) -> list[str]:
    """What stands under the status and its message, which already ends with the warnings."""
    fit = result["fit"]
    if not fit:
        return []
    lines = estimate_lines(fit["parameters"], result["report"])
    lines += ["", *_goodness(result), *_correlations(fit)]
    if notes := [note for note in fit.get("notes", ()) if note.rstrip(".") not in result["message"]]:
        lines += ["", *notes]
    return lines


def estimate_lines(parameters: Json, quantities: Json) -> list[str]:
    """One table of the parameters and, after a gap, the derived quantities."""
    own, derived = _rows(list(parameters.items())), _rows(list(entries_of(quantities)))
    rows = own + [["", "", ""]] * bool(own and derived) + derived
    if any(estimate["interval"] for estimate in parameters.values()):
        rows.insert(0, ["", "value ± error", "95% interval"])
    return [f"  {line}".rstrip() for line in aligned(rows, left=3)]


def _rows(estimates: Sequence[tuple[str, Json]]) -> list[list[str]]:
    rows = []
    for name, estimate in estimates[:_MOST_ROWS]:
        value, error = estimate["value"], estimate["standard_error"]
        remarks = interval_text(value, error, estimate["interval"]), _STATES.get(estimate.get("state", ""))
        rows.append([one_line(name), with_error(value, error), ", ".join(filter(None, remarks))])
    if len(estimates) > _MOST_ROWS:
        rows.append(["...", f"{len(estimates) - _MOST_ROWS:,} more", ""])
    return rows


def entries_of(quantities: Json) -> Iterator[tuple[str, Json]]:
    """A quantity that is a list becomes a row for each entry."""
    for name, quantity in quantities.items():
        if not isinstance(quantity["value"], list):
            yield name, quantity
            continue
        parts = ("value", "standard_error", "interval")
        yield from entries_of(
            {
                f"{name}[{index}]": {part: quantity[part] and quantity[part][index] for part in parts}
                for index in range(len(quantity["value"]))
            }
        )


def _goodness(result: Json) -> Iterator[str]:
    fit = result["fit"]
    counts = [] if fit.get("rows") else [f"f = {significant(result['f'], 10)}"]
    if fit.get("rows") is not None:
        left_out = f" ({fit['rows_left_out']:,} more left out)" if fit.get("rows_left_out") else ""
        counts.append(counted(fit["rows"], "row") + left_out)
    if fit.get("degrees_of_freedom") is not None:
        counts.append(f"{counted(fit['degrees_of_freedom'], 'degree')} of freedom")
    if fit.get("r_squared") is not None:
        counts.append(f"R² {_r_squared(fit['r_squared'])}")
    for parts in (
        counts + _measures(fit, residual_sd="residual sd", rss="RSS"),
        _measures(fit, chi_square="chi-square", reduced_chi_square="reduced chi-square")
        + [f"{name.upper()} {fit[name]:z.1f}" for name in ("aic", "bic") if fit.get(name) is not None],
    ):
        if parts:
            yield ", ".join(parts)


def _measures(fit: Json, **words: str) -> list[str]:
    return [
        f"{word} {significant(fit[name], 4)}" for name, word in words.items() if fit.get(name) is not None
    ]


def _r_squared(value: float) -> str:
    """Two digits past the leading nines, which are where good fits differ."""
    nines = -math.floor(math.log10(1 - value)) - 1 if 0.9 < value < 1 else 0
    return significant(value, min(max(3, nines + 2), 12))


def _correlations(fit: Json) -> Iterator[str]:
    names, matrix = list(fit["parameters"])[:_MOST_ROWS], fit.get("correlation")
    pairs = [(matrix[i][j] or 0.0, i, j) for i, j in combinations(range(len(names)), 2)] if matrix else []
    strong = sorted((pair for pair in pairs if abs(pair[0]) >= _STRONG_CORRELATION), key=lambda p: -abs(p[0]))
    if strong:
        phrases = [f"{names[i]} with {names[j]} ({value:.3f})" for value, i, j in strong]
        yield f"Strongly correlated: {listed(phrases, _MOST_PAIRS)}"


def short_estimate(estimate: Json) -> str:
    """A value with its error, or with the reason why it has none."""
    text, state = with_error(estimate["value"], estimate["standard_error"]), estimate.get("state")
    return f"{text} ({_STATES[state]})" if state in _STATES else text


def group_lines(rows: Sequence[Json], by: str) -> list[str]:
    """A line for each group of a study's parameter table, then why each that failed did so."""
    cells = [dict(row["parameters"] or {}) | dict(entries_of(row.get("report") or {})) for row in rows]
    names = list(dict.fromkeys(name for estimates in cells for name in estimates))[:_MOST_ROWS]
    table = [[one_line(by), *map(one_line, names), ""]]
    for row, estimates in zip(rows, cells, strict=True):
        shown = [short_estimate(estimates[name]) if name in estimates else "" for name in names]
        table.append([one_line(str(row["group"])), *shown, _remark(row)])
    converged = sum(row["status"] == "converged" for row in rows)
    lines = [f"  {line}" for line in aligned(table, left=len(names) + 2)]
    lines += ["", f"{converged:,} of {counted(len(rows), 'group')} converged."]
    return lines + list(_remarks_in_full(rows))


def _remark(row: Json) -> str:
    words = [row["status"]] * (row["status"] != "converged") + [w["code"] for w in row["warnings"]]
    return f"<- {', '.join(words).replace('_', ' ')}" if words else ""


def _remarks_in_full(rows: Sequence[Json]) -> Iterator[str]:
    groups_of: dict[str, list[str]] = {}
    for row in rows:
        failure = row["status"] != "converged" and row.get("message")
        for message in [failure] if failure else [warning["message"] for warning in row["warnings"]]:
            groups_of.setdefault(message, []).append(str(row["group"]))
    for message, groups in groups_of.items():
        yield f"{listed(groups)}: {message}"


def prediction_lines(by_group: Mapping[str, Json], by: str | None) -> list[str]:
    """Each group's predictions, as the API gives them and with their inputs as `data`."""
    table: list[list[str]] = []
    for group, found in by_group.items():
        if not table:
            table.append(
                [one_line(by or ""), *found["data"], "predicted", "95% confidence", "95% prediction"]
            )
        for index, value in enumerate(found["value"]):
            inputs = [v[index % len(v)] if isinstance(v, list) else v for v in found["data"].values()]
            bands = found["confidence"][index], found["prediction"][index]
            cells = [
                *(one_line(v) if isinstance(v, str) else significant(v, 12) for v in inputs),
                *with_bands(value, *bands),
            ]
            table.append([one_line(group), *cells])
    return [f"  {line}" for line in aligned([row[by is None :] for row in table], left=len(table[0]))]
