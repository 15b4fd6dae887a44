"""A typed client for the service. Use it as `thalweg.Client`."""

import io
import json
import math
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, Self, TypeVar, overload
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.analysis import Profile, StudyStatistics, Table
from thalweg.analysis.parameters import ParameterTable
from thalweg.client.transport import ServiceError, Transport
from thalweg.errors import InputError
from thalweg.estimates import Prediction
from thalweg.specs.replies import ENDED_STATES, Dataset, Job, JobResult, Study
from thalweg.statuses import State
from thalweg.tabular.asking import read_options

Spec = Mapping[str, Any]
Json = dict[str, Any]
Figure = Literal["svg", "png", "pdf"]
_Work = TypeVar("_Work", Job, Study)

_PATHS: dict[type, str] = {Job: "/v1/jobs", Study: "/v1/studies", Dataset: "/v1/datasets"}
_CELLS = {"": "nan", "true": "1", "false": "0"}
_LONG_POLL_SECONDS = 20.0
_TRACE_PAGE_ROWS = 50_000


class SolvedJob(Job):
    """A job that has a result."""

    result: JobResult


class Client:
    """The service at `url`. One client may be shared between threads.

    A request that meets a lost connection, a full queue or a server that is restarting is repeated for up to
    `retry_seconds`: by default 60, or 3 if the server has never answered. A repeat never makes a second job.
    `timeout` bounds the wait for each answer. Failures raise ServiceError.

    Specs are dictionaries shaped like the API's JSON, and may hold NumPy arrays. Wherever a job, study or
    dataset is asked for, its id will do.
    """

    def __init__(
        self, url: str, api_key: str | None = None, *, timeout: float = 60, retry_seconds: float | None = None
    ) -> None:
        self._http = Transport(url, api_key, timeout, retry_seconds)

    def __repr__(self) -> str:
        return f"Client({self._http.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    # Jobs

    def submit(self, spec: Spec, *, idempotency_key: str | None = None) -> Job:
        """Queue a job. With your own `idempotency_key`, even another process's repeat gives the same job."""
        return self._create(Job, spec, idempotency_key)

    def solve(
        self, spec: Spec, *, timeout: float | None = None, idempotency_key: str | None = None
    ) -> SolvedJob:
        """Submit a job and wait for its result. Ctrl-C or the `timeout` cancels it.

        A run that did not converge is still a result: see `result.status`.
        """
        job = self._finish(self.submit(spec, idempotency_key=idempotency_key), timeout)
        if job.result is None:
            raise ServiceError(f"job {job.id} has no result: {job.error or f'it was {job.state}'}")
        return SolvedJob.model_construct(**dict(job))

    def job(self, job: Job | str) -> Job:
        """The job as it is now."""
        return Job.model_validate(self._http.json("GET", _path(job, Job)))

    def jobs(self, *, state: State | None = None, study: Study | str | None = None) -> Iterator[Job]:
        """Jobs, newest first, without their points."""
        return map(Job.model_validate, self._pages(Job, state=state, study=study and _id(study)))

    def trace(self, job: Job | str, *, after: int = -1) -> np.recarray[Any, Any]:
        """The iterations beyond `after`, so far, as a record array: `trace.f`, `trace.gradient_norm`..."""
        from thalweg.solver.result import TRACE_COLUMNS, as_trace

        blocks, attempt = [], None
        cursor: int | None = after
        while cursor is not None:
            path = f"{_path(job, Job)}/trace"
            page = self._http.json("GET", path, after=cursor, limit=_TRACE_PAGE_ROWS, attempt=attempt)
            rows: list[Any] = [
                tuple(math.nan if row[name] is None else row[name] for name in TRACE_COLUMNS)
                for row in page["items"]
            ]
            blocks.append(as_trace(rows))
            cursor, attempt = page["next"], page.get("attempt")
        return np.concatenate(blocks).view(np.recarray)

    def solution(self, job: Job | str) -> Array:
        """The best point, at any size."""
        content = self._http.request("GET", f"{_path(job, Job)}/solution", format="npy")
        return np.asarray(np.load(io.BytesIO(content), allow_pickle=False), dtype=np.float64)

    def plot(
        self,
        job: Job | Study | str,
        format: Figure = "svg",
        *,
        kind: Literal["convergence", "fit"] | None = None,
    ) -> bytes:
        """A job's convergence or, with `kind="fit"`, its data and curve. For a Study, each of its fits."""
        return self._http.request("GET", f"{_path(job, _kind(job))}/plot", format=format, kind=kind)

    # Fits

    @overload
    def residuals(self, job: Job | str, format: None = ...) -> dict[str, Array]: ...
    @overload
    def residuals(self, job: Job | str, format: Literal["csv"]) -> str: ...
    def residuals(self, job: Job | str, format: Literal["csv"] | None = None) -> dict[str, Array] | str:
        """Arrays by name: `row` (from 1), each input, `observed`, `fitted` and `residual`. Or CSV text."""
        text = self._http.request("GET", f"{_path(job, Job)}/residuals", format="csv").decode()
        if format is not None:
            return text
        names, *rows = (line.split(",") for line in text.splitlines())
        columns = zip(names, zip(*rows, strict=True), strict=True)
        return {
            name: np.array([_CELLS.get(cell, cell) for cell in cells], dtype=int if name == "row" else float)
            for name, cells in columns
        }

    def predict(self, job: Job | str, data: Mapping[str, Any]) -> Prediction:
        """A fitted model's `value` at new inputs, with its 95% `confidence` and `prediction` bands."""
        reply = self._predict(job, data)
        return Prediction(*(np.array(reply[part], dtype=np.float64) for part in Prediction._fields))

    @overload
    def parameters(self, study: Study | str, format: Literal["json"] = ...) -> ParameterTable: ...
    @overload
    def parameters(self, study: Study | str, format: Literal["csv"]) -> str: ...
    def parameters(self, study: Study | str, format: str = "json") -> ParameterTable | str:
        """Each run's parameters with their errors, so with `by` each group's: a dictionary, or CSV text."""
        reply: ParameterTable | bytes = self._output(study, "parameters", format)
        return reply.decode() if isinstance(reply, bytes) else reply

    # Jobs and studies alike. A bare id is taken for a job's; `study(id)` turns one into a Study.

    @overload
    def watch(self, work: Job | str, *, interval: float = ...) -> Iterator[Job]: ...
    @overload
    def watch(self, work: Study, *, interval: float = ...) -> Iterator[Study]: ...
    def watch(self, work: Job | Study | str, *, interval: float = 0.25) -> Iterator[Job | Study]:
        """Yield the job or study every `interval` seconds, and for the last time as soon as it ends."""
        if not interval > 0:
            raise InputError("interval must be above 0 seconds", "interval")
        while True:
            current = self._after(work, interval)
            yield current
            if current.state in ENDED_STATES:
                return

    @overload
    def wait(self, work: Job | str, *, timeout: float | None = ...) -> Job: ...
    @overload
    def wait(self, work: Study, *, timeout: float | None = ...) -> Study: ...
    def wait(self, work: Job | Study | str, *, timeout: float | None = None) -> Job | Study:
        """The job or study once it has ended. After `timeout` seconds, raise TimeoutError and leave it be."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while (current := self._after(work, deadline - time.monotonic())).state not in ENDED_STATES:
            if time.monotonic() >= deadline:
                raise TimeoutError(f"{current.id} is still {current.state} after {timeout:g} seconds")
        return current

    @overload
    def cancel(self, work: Job | str) -> Job: ...
    @overload
    def cancel(self, work: Study) -> Study: ...
    def cancel(self, work: Job | Study | str) -> Job | Study:
        """Stop it, and keep what it has found."""
        kind = _kind(work)
        return kind.model_validate(self._http.json("POST", f"{_path(work, kind)}/cancel"))

    def delete(self, item: Job | Study | Dataset | str) -> None:
        self._http.request("DELETE", _path(item, Dataset if isinstance(item, Dataset) else _kind(item)))

    # Datasets

    def upload(
        self,
        table: bytes | str | os.PathLike[str],
        *,
        delimiter: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        label: str | None = None,
        table_number: int | None = None,
        **options: Any,
    ) -> Dataset:
        """Store a text table or a workbook, by path or as bytes. Its `id` goes into a problem as `dataset`.

        The keywords are those of POST /v1/datasets, whose `table` is `table_number` here.
        """
        if not isinstance(table, bytes):
            path = Path(table)
            table, label = path.read_bytes(), label or path.name
        options |= {"delimiter": delimiter, "decimal": decimal, "encoding": encoding, "table": table_number}
        query: Json = {**read_options(options), "label": label}
        return Dataset.model_validate(self._http.create(_PATHS[Dataset], table, "text/csv", None, **query))

    def dataset(self, dataset: Dataset | str) -> Dataset:
        return Dataset.model_validate(self._http.json("GET", _path(dataset, Dataset)))

    def values(self, dataset: Dataset | str, *, limit: int | None = None) -> dict[str, NDArray[Any]]:
        """Each column by name. A missing number is NaN, and a missing text None."""
        columns = self._http.json("GET", f"{_path(dataset, Dataset)}/values", limit=limit, labels=True)
        return {
            name: np.array(cells, dtype=object if any(isinstance(c, str) for c in cells) else np.float64)
            for name, cells in columns.items()
        }

    def datasets(self) -> Iterator[Dataset]:
        return map(Dataset.model_validate, self._pages(Dataset))

    # Studies

    def submit_study(self, spec: Spec, *, idempotency_key: str | None = None) -> Study:
        return self._create(Study, spec, idempotency_key)

    def run_study(
        self, spec: Spec, *, timeout: float | None = None, idempotency_key: str | None = None
    ) -> Study:
        """Submit a study and wait for all its runs. Ctrl-C or the `timeout` cancels it."""
        return self._finish(self.submit_study(spec, idempotency_key=idempotency_key), timeout)

    def study(self, study: Study | str) -> Study:
        """The study as it is now."""
        return Study.model_validate(self._http.json("GET", _path(study, Study)))

    def studies(self) -> Iterator[Study]:
        return map(Study.model_validate, self._pages(Study))

    @overload
    def table(
        self, study: Study | str, format: Literal["json"] = ..., *, baseline: str | None = ...
    ) -> Table: ...
    @overload
    def table(
        self, study: Study | str, format: Literal["csv", "markdown", "latex"], *, baseline: str | None = ...
    ) -> str: ...
    def table(self, study: Study | str, format: str = "json", *, baseline: str | None = None) -> Table | str:
        """The runs so far and each method's totals: a dictionary, or text in the other formats."""
        reply: Table | bytes = self._output(study, "table", format, baseline=baseline)
        return reply.decode() if isinstance(reply, bytes) else reply

    @overload
    def profile(
        self, study: Study | str, format: Literal["json"] = ..., *, kind: str = ..., metric: str = ...
    ) -> Profile: ...
    @overload
    def profile(
        self, study: Study | str, format: Figure | Literal["csv"], *, kind: str = ..., metric: str = ...
    ) -> bytes: ...
    def profile(
        self,
        study: Study | str,
        format: str = "json",
        *,
        kind: str = "performance",
        metric: str = "evaluations",
    ) -> Profile | bytes:
        """A `performance` or `data` profile: a dictionary, or a file's bytes in the other formats."""
        reply: Profile | bytes = self._output(study, "profile", format, kind=kind, metric=metric)
        return reply

    def statistics(
        self, study: Study | str, *, metric: str = "evaluations", alpha: float = 0.05
    ) -> StudyStatistics:
        """ANOVA and the tests of Duncan, Friedman and Wilcoxon on the study's methods."""
        reply: StudyStatistics = self._output(study, "statistics", "json", metric=metric, alpha=alpha)
        return reply

    # The catalogue

    def methods(self) -> list[Json]:
        return list(self._http.json("GET", "/v1/methods")["items"])

    def problems(self) -> list[Json]:
        return list(self._http.json("GET", "/v1/problems")["items"])

    def _create(self, kind: type[_Work], spec: Spec, key: str | None) -> _Work:
        return kind.model_validate(self._http.create(_PATHS[kind], _encode(spec), "application/json", key))

    def _predict(self, job: Job | str, data: Mapping[str, Any]) -> Json:
        path = f"{_path(job, Job)}/predict"
        return dict(self._http.create(path, _encode({"data": data}), "application/json", None))

    def _finish(self, work: _Work, timeout: float | None) -> _Work:
        with self._cancelling_if_abandoned(work):
            return work if work.state in ENDED_STATES else self.wait(work, timeout=timeout)

    @contextmanager
    def _cancelling_if_abandoned(self, work: Job | Study) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, TimeoutError):
            with suppress(ServiceError):
                self.cancel(work)
            raise

    def _after(self, work: Job | Study | str, seconds: float) -> Job | Study:
        """The server answers when the work ends, or else after `seconds`."""
        kind, wait = _kind(work), round(min(max(seconds, 0), _LONG_POLL_SECONDS), 3)
        return kind.model_validate(self._http.json("GET", _path(work, kind), wait=wait))

    def _output(self, study: Study | str, name: str, format: str, **query: Any) -> Any:
        path = f"{_path(study, Study)}/{name}"
        if format == "json":
            return dict(self._http.json("GET", path, **query))
        return self._http.request("GET", path, format=format, **query)

    def _pages(self, kind: type, **query: Any) -> Iterator[Json]:
        cursor = None
        while True:
            page = self._http.json("GET", _PATHS[kind], cursor=cursor, **query)
            yield from page["items"]
            if (cursor := page["next"]) is None:
                return


def _kind(work: Job | Study | str) -> type[Job] | type[Study]:
    return Study if isinstance(work, Study) else Job


def _id(item: Job | Study | Dataset | str) -> str:
    return item if isinstance(item, str) else item.id


def _path(item: Job | Study | Dataset | str, kind: type) -> str:
    if not _id(item).strip("."):
        raise InputError(f"{_id(item)!r} is not an id", "id")
    return f"{_PATHS[kind]}/{quote(_id(item), safe='')}"


def _encode(spec: Spec) -> bytes:
    try:
        return json.dumps(spec, allow_nan=False, separators=(",", ":"), default=_as_json).encode()
    except InputError:
        raise
    except ValueError:
        raise InputError("a spec may not hold NaN or infinity; an absent bound is None") from None


def _as_json(value: Any) -> Any:
    if isinstance(value, Job | Dataset):
        return value.id
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    advice = ": the service takes formulas; thalweg.minimize takes functions" if callable(value) else ""
    raise InputError(f"a spec cannot hold a {type(value).__name__}{advice}")
