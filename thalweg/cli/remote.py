"""Running specs on a server."""

from pathlib import Path

from thalweg.cli.options import Json
from thalweg.cli.runners import AddedTable, Interrupted, Solved, Studied, describe_iterate
from thalweg.cli.terminal import Show
from thalweg.client import Client
from thalweg.specs.replies import ENDED_STATES


class RemoteRunner:
    def __init__(self, url: str, api_key: str | None) -> None:
        self._client = Client(url, api_key)

    def add_table(self, name: str, content: bytes, options: Json) -> AddedTable:
        dataset = self._client.upload(
            content, label=Path(name).name.encode(errors="replace").decode(), **options
        )
        return AddedTable(dataset.id, dataset.warnings, dataset.doubtful_options)

    def solve(self, spec: Json, show: Show, interrupted: Interrupted) -> Solved:
        client, cancelled = self._client, False
        job = client.submit(spec)
        for current in client.watch(job):
            job, latest = current, current.progress
            if interrupted() and not cancelled:
                cancelled = True
                client.cancel(job)
            show(
                describe_iterate(latest.iteration, latest.f, latest.gradient_norm) if latest else job.state,
                0,
                None,
            )
        return Solved(job.model_dump(mode="json"), lambda: client.solution(job), lambda: client.trace(job))

    def study(self, spec: Json, show: Show, interrupted: Interrupted) -> Studied:
        client, cancelled = self._client, False
        study = client.submit_study(spec)
        for current in client.watch(study):
            study, counts = current, current.counts
            if interrupted() and not cancelled:
                cancelled = True
                client.cancel(study)
            done = sum(counts.get(state, 0) for state in ENDED_STATES)
            show(f"{counts.get('running', 0)} running", done, sum(counts.values()))
        whole = spec if study.spec_abridged or study.spec is None else study.spec
        view, runs = study.model_dump(mode="json"), client.table(study)["rows"]
        return Studied(view, runs, whole, lambda: client._output(study, "parameters", "json")["rows"])
