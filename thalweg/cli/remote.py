"""Running specs on a server."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import cast

from thalweg.cli.options import Json
from thalweg.cli.runners import AddedTable, Interrupted, Solved, Studied, describe_iterate
from thalweg.cli.terminal import Show
from thalweg.client import Client
from thalweg.client.client import Figure
from thalweg.specs.replies import ENDED_STATES


class RemoteRunner:
    def __init__(self, url: str, api_key: str | None) -> None:
        self._client = Client(url, api_key)

    def add_table(self, name: str, content: bytes, options: Json) -> AddedTable:
        label = Path(name).name.encode(errors="replace").decode()
        others = {name: value for name, value in options.items() if name != "table"}
        dataset = self._client.upload(content, label=label, table_number=options.get("table"), **others)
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
        view, outputs = job.model_dump(mode="json"), _RemoteFit(client, job.id)
        return Solved(view, lambda: client.solution(job), lambda: client.trace(job), outputs)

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
        rows = cache(lambda: client.parameters(study)["rows"])
        return Studied(
            view,
            runs,
            whole,
            rows,
            lambda index: _RemoteFit(client, str(rows()[index]["job"])),
            lambda format: client.plot(study, cast(Figure, format)),
        )


@dataclass(frozen=True)
class _RemoteFit:
    client: Client
    job: str

    def inputs(self) -> list[str]:
        result = self.client.job(self.job).model_dump()["result"]
        return list(result["fit"]["inputs"])

    def predict(self, data: Json) -> Json:
        return self.client._predict(self.job, data)

    def residuals(self) -> bytes:
        return self.client.residuals(self.job, "csv").encode()

    def plot(self, format: str) -> bytes:
        return self.client.plot(self.job, cast(Figure, format), kind="fit")
