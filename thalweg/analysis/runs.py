"""The record of a run, and runs laid out as a grid of problems by methods."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, NamedTuple

from thalweg.analysis.checks import finite
from thalweg.analysis.text import counted, one_line
from thalweg.errors import InputError, unknown_name

METRICS = ("evaluations", "iterations", "seconds")
# Ratios need a positive cost, and a run that starts at the minimum takes no iterations.
SMALLEST_COST = {"evaluations": 1, "iterations": 1, "seconds": 1e-6}
_LARGEST_COST = 1e18
_MAX_EMPTY_CELLS = 1_000_000


@dataclass(frozen=True)
class Run:
    """One method's run on one problem.

    `status` is the result's status. A run with no result has its job's state there (`queued`, `running`,
    `failed` or `cancelled`) and None for its numbers. `step` is the last step length. `published` holds a
    paper's `iterations` and `evaluations` for the same cell, both None if the paper reports a failure.
    `warnings` are the result's. A converged run that has some counts as solved, and tables mark it.
    """

    problem: str
    n: int
    method: str
    job: str | None = None
    status: str = "converged"
    iterations: int | None = None
    evaluations: int | None = None
    seconds: float | None = None
    f: float | None = None
    gradient_norm: float | None = None
    step: float | None = None
    published: Mapping[str, Any] | None = None
    line_search: str | None = None
    restart: str | None = None
    warnings: Sequence[Mapping[str, Any]] = ()


FIELDS = tuple(field.name for field in fields(Run))
Runs = Iterable[Run | Mapping[str, Any]]


def solved(run: Run) -> bool:
    """The one test of success, for every table, profile and statistic."""
    return run.status == "converged"


def doubtful(run: Run) -> bool:
    return solved(run) and bool(run.warnings)


def unfinished(run: Run) -> bool:
    """Whether the run says nothing of its method yet. One cancelled midway has failed to converge."""
    return run.status in ("queued", "running") or (run.status == "cancelled" and not run.evaluations)


class Case(NamedTuple):
    """A row of the grid: a problem at one size, and each method's run on it."""

    problem: str
    n: int
    runs: list[Run | None]

    @property
    def title(self) -> str:
        return f"{one_line(self.problem)} (n = {self.n})"

    def finished_runs(self) -> list[Run] | None:
        """One run for each method, or None while any is missing or unfinished."""
        done = [run for run in self.runs if run is not None and not unfinished(run)]
        return done if len(done) == len(self.runs) else None


class Grid:
    """Runs by case and method, each in order of first appearance. A repeated run opens a further row."""

    def __init__(self, runs: Runs) -> None:
        if isinstance(runs, str | Mapping) or not isinstance(runs, Iterable):
            raise InputError("runs must be a list of Run records, or the rows of a table", "runs")
        self.runs = [_checked(run, f"runs.{index}") for index, run in enumerate(runs)]
        self.methods = list(dict.fromkeys(run.method for run in self.runs))
        self.cases = self._arrange()
        self.finished = [(case, done) for case in self.cases if (done := case.finished_runs())]
        # A problem that no method solved cannot tell the methods apart.
        self.comparable = [done for _, done in self.finished if any(map(solved, done))]

    def _arrange(self) -> list[Case]:
        column = {method: index for index, method in enumerate(self.methods)}
        cases: dict[tuple[str, int, int], Case] = {}
        repeats: Counter[tuple[str, int, str]] = Counter()
        for run in self.runs:
            repeats[run.problem, run.n, run.method] += 1
            key = (run.problem, run.n, repeats[run.problem, run.n, run.method])
            if key not in cases:
                if len(cases) * len(column) > len(self.runs) + _MAX_EMPTY_CELLS:
                    raise InputError("these runs share too few problems and methods to be compared", "runs")
                cases[key] = Case(run.problem, run.n, [None] * len(column))
            cases[key].runs[column[run.method]] = run
        return list(cases.values())

    def unfinished_note(self, what: str) -> list[str]:
        waiting = len(self.cases) - len(self.finished)
        if not waiting:
            return []
        return [f"Left out of {what}: {counted(waiting, 'problem')} that not every method has finished."]

    def treatment_notes(self, what: str) -> list[str]:
        """How `charged_costs` over the comparable rows treats these runs."""
        notes = self.unfinished_note(what)
        if unsolved := len(self.finished) - len(self.comparable):
            notes.append(f"Left out of {what}: {counted(unsolved, 'problem')} that no method solved.")
        if failures := sum(not solved(run) for row in self.comparable for run in row):
            notes.append(
                f"In {what}, each failure ({counted(failures, 'run')}) counts as twice the costliest success"
                " on its problem, or as the costliest failure there if that is more."
            )
        return notes


def charged_costs(row: Sequence[Run], metric: str) -> list[float] | None:
    """Each run's cost, with every failure charged more than any success; None if a success lacks the metric.

    All failures on a problem are charged alike, so that giving up early gains nothing.
    """
    successes = [getattr(run, metric) for run in row if solved(run)]
    if not successes or None in successes:
        return None
    spent = max(getattr(run, metric) or 0 for run in row)
    charge = max(2 * max(successes), spent, SMALLEST_COST[metric])
    return [getattr(run, metric) if solved(run) else charge for run in row]


def missing_metric(row: Sequence[Run], metric: str) -> InputError:
    run = next(run for run in row if solved(run) and getattr(run, metric) is None)
    return InputError(
        f"the run of {one_line(run.method)} on {one_line(run.problem)} converged but gives no {metric}",
        "metric",
    )


def _checked(run: object, field: str) -> Run:
    """A copy that holds only plain, finite values."""
    values = _as_fields(run, field)
    for name in ("problem", "method", "status"):
        if not isinstance(values[name], str):
            raise InputError(f"a run's {name} must be text", f"{field}.{name}")
        values[name] = _writable(values[name])
    if not isinstance(values["n"], int | Integral):
        raise InputError("a run's n must be a whole number", f"{field}.n")
    values["n"] = int(values["n"])
    for name in ("job", "line_search", "restart"):
        values[name] = None if values[name] is None else str(values[name])
    values |= _figures(values, field)
    if (published := values["published"]) is not None:
        if not isinstance(published, Mapping):
            raise InputError(
                "published must map `iterations` and `evaluations` to counts", f"{field}.published"
            )
        counts = {"iterations": None, "evaluations": None} | dict(published)
        values["published"] = counts | _figures(counts, f"{field}.published")
    values["warnings"] = _warnings(values["warnings"], f"{field}.warnings")
    return Run(**values)


def _warnings(given: object, field: str) -> list[dict[str, Any]]:
    if given is None:
        return []
    if not isinstance(given, list | tuple):
        raise InputError("a run's warnings must be a list, as a result gives them", field)
    return [_warning(warning, f"{field}.{index}") for index, warning in enumerate(given)]


def _warning(given: object, field: str) -> dict[str, Any]:
    match given:
        case {"code": str(code), "message": str(message), "variables": [*names]}:
            variables = [_writable(str(name)) for name in names]
            return {"code": _writable(code), "message": _writable(message), "variables": variables}
    raise InputError("a warning must be a dictionary with a code, a message and a list of variables", field)


def _writable(text: str) -> str:
    """Lone surrogates cannot be written to a file."""
    return text.encode(errors="replace").decode()


def _as_fields(run: object, field: str) -> dict[str, Any]:
    if isinstance(run, Run):
        return dict(vars(run))
    if not isinstance(run, Mapping):
        raise InputError(f"a run must be a Run or a table's row, not {type(run).__name__}", field)
    for name in run:
        if name not in FIELDS:
            raise InputError(unknown_name("field", str(name), FIELDS), field)
    for name in ("problem", "n", "method"):
        if name not in run:
            raise InputError(f"a run needs its {name}", f"{field}.{name}")
    return dict(vars(Run(**run)))


def _figures(values: Mapping[str, Any], field: str) -> dict[str, float | None]:
    figures: dict[str, float | None] = {}
    for name in (*METRICS, "f", "gradient_norm", "step"):
        if (value := values.get(name)) is None:
            continue
        if not isinstance(value, int | float | Real):
            raise InputError(f"a run's {name} must be a number or None", f"{field}.{name}")
        number = finite(value)
        if name in METRICS and number is not None:
            if not 0 <= number <= _LARGEST_COST:
                raise InputError(
                    f"a run's {name} must lie between 0 and {_LARGEST_COST:g}", f"{field}.{name}"
                )
            if name != "seconds" and number.is_integer():
                number = int(number)
        figures[name] = number
    return figures
