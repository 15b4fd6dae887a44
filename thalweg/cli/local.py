"""Running specs in this process, by the same checks and the same solver as a worker."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from functools import cache, partial
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from thalweg.aliases import Array
from thalweg.cli.options import Json
from thalweg.cli.runners import AddedTable, Interrupted, Solved, Studied, describe_iterate, read_locally
from thalweg.cli.terminal import Show
from thalweg.errors import InputError
from thalweg.fitting import Model
from thalweg.problem.running import run
from thalweg.solver import Result, TraceRow
from thalweg.solver.result import as_trace
from thalweg.specs.limits import Limits
from thalweg.specs.planning import Prepared, parse_study, plan_study, prepare_job
from thalweg.specs.problem_planning import fetch_table, model_on_rows
from thalweg.specs.replies import MAX_INLINE_VARIABLES, RUN_MEASURES
from thalweg.specs.requests import JobSpec, parse
from thalweg.statuses import State
from thalweg.tabular import Table

if TYPE_CHECKING:
    from thalweg.analysis.fits.answer import Answer

_REDRAW_SECONDS = 0.1


class LocalRunner:
    def __init__(self) -> None:
        self._limits = Limits()
        self._tables: dict[str, Table] = {}

    def add_table(self, name: str, content: bytes, options: Json) -> AddedTable:
        table = self._tables[name] = read_locally(content, options)
        return AddedTable(name, table.warnings, table.doubtful_options)

    def dataset(self, dataset_id: str) -> Table:
        if dataset_id not in self._tables:
            raise InputError("uploaded datasets are on a server: give --url, or the file itself with --data")
        return self._tables[dataset_id]

    def solution(self, job_id: str) -> Array:
        raise InputError("earlier jobs are on a server: give --url")

    def variables(self, job_id: str) -> dict[str, Array]:
        return {"x": self.solution(job_id)}

    def solve(self, spec: Json, show: Show, interrupted: Interrupted) -> Solved:
        job = self._prepare(spec)
        rows: list[TraceRow] = []
        shown_at = -math.inf

        def record(row: TraceRow) -> None:
            nonlocal shown_at
            rows.append(row)
            if time.monotonic() - shown_at > _REDRAW_SECONDS:
                shown_at = time.monotonic()
                show(describe_iterate(*row[:3]), 0, None)

        result = run(job.problem, job.method, job.stop, record=record, cancelled=interrupted)
        view = {"id": None, "state": _state(result.status), "spec": job.spec, "result": _with_point(result)}
        outputs = _LocalFit(lambda: self._answer(job, result.x, result._summary()))
        return Solved(view | {"error": None}, lambda: result.x, lambda: as_trace(rows), outputs)

    def study(self, spec: Json, show: Show, interrupted: Interrupted) -> Studied:
        from thalweg.analysis import Run
        from thalweg.analysis.parameters import parameter_row

        plan = plan_study(parse_study(spec, self._limits), self, self._limits)
        runs, answers, fits = [], [], []
        for done, planned in enumerate(plan.runs):
            job = plan.job_spec(planned)
            summary: Json = {"status": "cancelled"}
            if not interrupted():
                show(
                    f"{planned.method_label} on {planned.problem_label}, n = {planned.n}",
                    done,
                    len(plan.runs),
                )
                summary = self._outcome(job, interrupted)
            fits.append(summary if summary.get("fit") else None)
            place = planned.problem_label, planned.n, planned.method_label
            measures = {
                name: summary[name] for name in ("status", "warnings", *RUN_MEASURES) if name in summary
            }
            runs.append(asdict(Run(*place, published=planned.published, **measures)))
            names = job["problem"].get("group"), planned.problem_label, planned.method_label
            answers.append(parameter_row(*names, summary, summary.get("variables", {})))
        counts = dict.fromkeys(get_args(State), 0) | Counter(_state(row["status"]) for row in runs)
        state = "cancelled" if counts["cancelled"] else "finished"
        view = {"id": None, "state": state, "counts": counts, "runs": len(runs), "baseline": plan.baseline}

        def answer_of(index: int) -> "Answer":
            job, summary = self._prepare(plan.job_spec(plan.runs[index])), fits[index] or {}
            x = np.concatenate([np.ravel(value) for value in summary["variables"].values()])
            return self._answer(job, x, summary)

        def define(index: int, text: str) -> Model:
            return model_on_rows(plan.job_spec(plan.runs[index])["problem"], text, self, self._limits)

        def plot(format: str) -> bytes:
            from thalweg.analysis.fits.answer import plot_of_runs

            return plot_of_runs(answers, lambda i: answer_of(i) if fits[i] else None, define, format)

        view["spec"] = plan.spec
        return Studied(
            view, runs, plan.spec, lambda: answers, lambda i: _LocalFit(partial(answer_of, i)), plot
        )

    def _answer(self, job: Prepared, x: Array, result: Json) -> "Answer":
        from thalweg.analysis.fits.answer import Answer

        assert isinstance(job.problem, Model)
        table = fetch_table(job.spec["problem"], self)
        return Answer.at(x, job.spec["problem"]["model"], job.problem, result, table)

    def _prepare(self, spec: Json) -> Prepared:
        return prepare_job(parse(JobSpec, spec), self, self._limits)

    def _outcome(self, spec: Json, interrupted: Interrupted) -> Json:
        try:
            job = self._prepare(spec)
            result = run(job.problem, job.method, job.stop, record=lambda row: None, cancelled=interrupted)
        except MemoryError:
            # One run too large for this machine must not cost the others their results.
            return {"status": "failed", "message": "this machine ran out of memory"}
        except InputError as error:
            # Planning leaves each group's own faults until now.
            return {"status": "failed", "message": error.message}
        return result._summary() | {"variables": result.variables or {"x": result.x}}


class _LocalFit:
    def __init__(self, build: "Callable[[], Answer]") -> None:
        self._answer = cache(build)

    def inputs(self) -> list[str]:
        return self._answer().model.inputs

    def predict(self, data: Json) -> Json:
        return self._answer().predictions(data)

    def residuals(self) -> bytes:
        return b"".join(self._answer().residuals().as_csv())

    def plot(self, format: str) -> bytes:
        return self._answer().plot(format)


def _state(status: str) -> str:
    return status if status in ("cancelled", "failed") else "finished"


def _with_point(result: Result) -> Json:
    small = result.x.size <= MAX_INLINE_VARIABLES
    variables = {
        name: _json(value) for name, value in result.variables.items() if small or isinstance(value, float)
    }
    return result._summary() | {"x": _json(result.x) if small else None, "variables": variables}


def _json(value: float | Array) -> Any:
    return np.where(np.isfinite(value), np.asarray(value, dtype=object), np.array(None)).tolist()
