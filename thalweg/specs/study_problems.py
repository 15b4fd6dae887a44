"""A study's problems: suites and lists of sizes become one problem for each size."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import orjson

from thalweg.catalogue.lookup import SUITES, find_problem, find_suite
from thalweg.errors import InputError
from thalweg.specs.limits import Limits, format_bytes
from thalweg.specs.problem_planning import (
    PreparedProblem,
    ProblemBuilder,
    Sources,
    check_size,
    fetch_table,
    with_rows,
)
from thalweg.specs.requests import StudyProblemSpec
from thalweg.specs.sweeps import number_repeats
from thalweg.specs.values import under
from thalweg.tabular.column import Rows
from thalweg.tabular.groups import Groups, find_groups

_LONGEST_FORMULA_AS_LABEL = 40
# While a catalogue problem stays under this share of the memory limit, scaling one estimate will do.
_SMALL_SHARE = 0.02


@dataclass(frozen=True)
class SizedProblem:
    """What checking a run needs to know of its problem."""

    label: str
    spec: dict[str, Any]
    n: int
    bounded: bool
    memory_bytes: int
    is_model: bool = False


def sized(label: str, built: PreparedProblem) -> SizedProblem:
    problem = built.problem
    return SizedProblem(
        label, built.spec, problem.size, problem.bounded, problem.peak_bytes, problem.is_model
    )


def count_problems(entries: Sequence[StudyProblemSpec]) -> int:
    count = 0
    for index, entry in enumerate(entries):
        with under(f"problems.{index}"):
            count += len(_sizes(entry)) * (1 if entry.suite is None else len(find_suite(entry.suite)))
    return count


def expand_problems(
    entries: Sequence[StudyProblemSpec], sources: Sources, limits: Limits
) -> list[SizedProblem]:
    """Every problem at every size, checked. Labels differ wherever sizes do not."""
    sources = _Remembering(sources)
    problems: list[SizedProblem] = []
    checked: dict[tuple[bytes, str], list[SizedProblem]] = {}
    for index, entry in enumerate(entries):
        given = entry.given()
        own: dict[str, Any] = {
            field: given.pop(field) for field in ("x0", "variables", "label") if field in given
        }
        # Entries that differ only in where they start, as in a multi-start, are compiled once.
        data = orjson.dumps(given.pop("data", None))
        kind = data, repr([given, _shape(own.get("x0")), _shape(own.get("variables"))])
        if kind not in checked:
            with under(f"problems.{index}"):
                checked[kind] = _expand(entry, sources, limits)
        problems += [_as_given(problem, own, index, alone=len(entries) == 1) for problem in checked[kind]]
        what = f"the study has at least {len(problems):,} runs"
        limits.check("max_study_runs", len(problems), what, remedy="split it")
    by_size: dict[int, list[str]] = {}
    for problem in problems:
        by_size.setdefault(problem.n, []).append(problem.label)
    labels = {n: iter(number_repeats(alike)) for n, alike in by_size.items()}
    return [replace(problem, label=next(labels[problem.n])) for problem in problems]


def _shape(start: Any) -> Any:
    if isinstance(start, dict):
        return {name: _shape(value) for name, value in start.items()}
    return [len(start), _shape(start[0])] if isinstance(start, list) else start is None


def _as_given(problem: SizedProblem, own: dict[str, Any], index: int, *, alone: bool) -> SizedProblem:
    label = " ".join(own.get("label", "").split()) or problem.label or f"problem {index + 1}"
    if "group" in problem.spec:
        label = problem.spec["group"] if alone else f"{label}: {problem.spec['group']}"
    spec = {field: value for field, value in problem.spec.items() if field != "label"} | own
    return replace(problem, label=label, spec=spec)


class _Remembering:
    """Many problems of a study may name one dataset or job; it is fetched once."""

    def __init__(self, sources: Sources) -> None:
        self.dataset = cache(sources.dataset)
        self.solution = cache(sources.solution)
        self.variables = cache(sources.variables)


def _sizes(entry: StudyProblemSpec) -> list[int | None]:
    return list(entry.n) if isinstance(entry.n, list) else [entry.n]


def _expand(entry: StudyProblemSpec, sources: Sources, limits: Limits) -> list[SizedProblem]:
    given, sizes = entry.given(), _sizes(entry)
    given.pop("n", None)
    if entry.suite is not None:
        problems = []
        for member in find_suite(given.pop("suite")):
            allowed = dict.fromkeys(None if n is None else member.nearest_size(n) for n in sizes)
            problems += _from_catalogue({"name": member.name} | given, list(allowed), sources, limits)
        return problems
    if entry.name is not None:
        if entry.name.lower() in SUITES:
            raise InputError(
                f'{entry.name} is a suite, not a problem: write {{"suite": "{entry.name}"}}', "name"
            )
        return _from_catalogue(given, sizes, sources, limits)
    formula = " ".join(given["model" if "model" in given else "objective"].split())
    label = formula if len(formula) <= _LONGEST_FORMULA_AS_LABEL else ""
    if "by" in given and "group" not in given:
        return _each_group(given, sizes, label, sources, limits)
    return _build_each(given, sizes, label, sources, limits)


def _from_catalogue(
    given: dict[str, Any], sizes: list[int | None], sources: Sources, limits: Limits
) -> list[SizedProblem]:
    entry = find_problem(given["name"])
    if given.keys() - {"name", "label"}:
        return _build_each(given, sizes, entry.name, sources, limits)
    # With nothing of the user's in it, the problem is sound at every allowed size and need not be compiled.
    problems = []
    for n in (entry.default_n if size is None else size for size in sizes):
        check_size(n, limits)
        entry.check_size(n)
        memory = round(n * _bytes_per_variable(entry.name))
        if memory > _SMALL_SHARE * limits.max_memory_bytes:
            problems += _build_each(given, [n], entry.name, sources, limits)
        else:
            spec = given | {"name": entry.name, "n": n}
            problems.append(SizedProblem(entry.name, spec, n, False, memory))
    return problems


@cache
def _bytes_per_variable(name: str) -> float:
    problem = find_problem(name).define()
    return problem.formula.peak_bytes / problem.size


def _build_each(
    given: dict[str, Any], sizes: list[int | None], label: str, sources: Sources, limits: Limits
) -> list[SizedProblem]:
    builder = ProblemBuilder(given, sources, limits)
    if len(sizes) > 1:
        _check_stored_size(len(json.dumps(given)) * len(sizes), "size", "n", limits)
    return [sized(label, built) for built in map(builder.build, sizes)]


def _each_group(
    given: dict[str, Any], sizes: list[int | None], label: str, sources: Sources, limits: Limits
) -> list[SizedProblem]:
    """One group is compiled, to find the mistakes that all share. Any other may yet fail in its own job."""
    groups = find_groups(given["by"], given.get("data", {}), fetch_table(given, sources))
    groups.check(is_model="model" in given, missing=given.get("missing"))
    count = len(groups.rows)
    what = f"{groups.by!r} has {count:,} different values, each a run"
    limits.check(
        "max_study_runs",
        count * len(sizes),
        what,
        "by",
        "choose a column that names the curves, or split the table",
    )
    of_group = partial(_of_group, given, groups)
    # What is left of a problem with no rows is stored with every group.
    shared = len(json.dumps(of_group("", np.empty(0, np.intp))))
    _check_stored_size(shared * count * len(sizes), "group", "by", limits)
    specs = {group: of_group(group, rows) for group, rows in groups.rows.items()}
    sound = groups.first_sound(lambda group: _build_each(specs[group], sizes, label, sources, limits))
    return [replace(problem, spec=problem.spec | spec) for spec in specs.values() for problem in sound]


def _of_group(given: dict[str, Any], groups: Groups, group: str, rows: Rows) -> dict[str, Any]:
    """A group's job holds only its own rows of inline data, so that it never reads or stores the others."""
    if groups.inline and "dataset" in given:  # The whole list is needed, to pick the rows of the dataset.
        return given | {"group": group}
    numbered = {"row_numbers": (rows + 1).tolist()} if groups.inline else {}
    return with_rows(given, groups, rows) | {"group": group} | numbered


def _check_stored_size(total: int, unit: str, field: str, limits: Limits) -> None:
    what = f"stored once for each {unit}, the problem would take {format_bytes(total)}"
    limits.check("max_body_bytes", total, what, field, "upload its data as a dataset")
