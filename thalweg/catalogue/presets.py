"""The three papers' experiments, cell by cell, each with the figures that the paper printed."""

import csv
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from thalweg.catalogue.lookup import look_up

Row = dict[str, str]
Labelled = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Cell:
    """One run of a preset. In `published`, counts of None mean that the paper reports a failure."""

    problem: str
    n: int
    label: str
    method: dict[str, Any]
    stop: dict[str, Any]
    published: dict[str, Any] | None


@dataclass(frozen=True)
class _Preset:
    name: str
    method: Callable[[Row], Labelled]
    gtol: float
    baseline: str
    problems: dict[str, str]  # the paper's name -> ours, where they differ by more than `_`


def _theta(row: Row) -> Labelled:
    theta = float(row["theta"])
    return f"mitras-hassan (theta={theta:g})", {"name": "mitras-hassan", "theta": theta}


def _columns(methods: dict[str, dict[str, Any]]) -> Callable[[Row], Labelled]:
    return lambda row: (methods[row["method"]]["name"], deepcopy(methods[row["method"]]))


_PARTAN_COLUMNS: dict[str, dict[str, Any]] = {
    # The paper names no beta for its CG column, and asks for exact searches.
    "cg": {"name": "hs", "line_search": {"name": "cubic", "sigma": 1e-4}, "restart": "metras-rasheed"},
    "partan": {"name": "partan"},
    "modified_partan_1": {"name": "partan-perry"},
    "modified_partan_2": {"name": "partan-al-bayati-ahmed"},
}
_MODEL_COLUMNS: dict[str, dict[str, Any]] = {
    "new": {"name": "al-bayati-taqi"},
    # The drift restart is our addition, so a rerun of the paper goes without it.
    "sloboda": {"name": "sloboda", "drift_restart": False},
}
_PRESETS = {
    preset.name: preset
    for preset in (
        # The paper compares its thetas with the Barzilai-Borwein step, which is theta = 1.
        _Preset("mitras-hassan", _theta, 1e-6, "mitras-hassan (theta=1)", {}),
        _Preset("metras-rasheed", _columns(_PARTAN_COLUMNS), 1e-5, "hs", {"dixon": "dixon-blocks"}),
        # The paper gives no tolerance; this is the one customary in its field.
        _Preset("al-bayati-taqi", _columns(_MODEL_COLUMNS), 1e-5, "sloboda", {"nondiagonal": "non-diagonal"}),
    )
}
PRESET_NAMES = tuple(_PRESETS)


def preset_cells(name: str) -> list[Cell]:
    """The preset's runs in the paper's order. Every call returns fresh objects."""
    preset = look_up(_PRESETS, name, "preset", "preset")
    text = files(__package__).joinpath("published", f"{preset.name}.csv").read_text(encoding="utf-8")
    return [_cell(preset, row) for row in csv.DictReader(text.splitlines())]


def preset_baseline(name: str) -> str:
    """The label of the method that the paper measures the others against."""
    return look_up(_PRESETS, name, "preset", "preset").baseline


def _cell(preset: _Preset, row: Row) -> Cell:
    problem = preset.problems.get(row["function"], row["function"].replace("_", "-"))
    label, method = preset.method(row)
    return Cell(problem, int(row["n"]), label, method, {"gtol": preset.gtol, "norm": "l2"}, _published(row))


def _published(row: Row) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "iterations": int(row["noi"]) if row["noi"] else None,
        "evaluations": int(row["nof"]) if row["nof"] else None,
    }
    for ours, theirs in (("f", "f_min"), ("step", "step")):
        if theirs in row:
            figures[ours] = float(row[theirs]) if row[theirs] else None
    if row.get("note"):
        figures["note"] = row["note"]
    return figures
