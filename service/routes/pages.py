"""The web page, its files, and the routes that only it uses. Those are private, and may change."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import orjson
from fastapi import APIRouter, HTTPException, Request, Response

from thalweg.analysis.fits.picture import MOST_POINTS, thinned
from thalweg.analysis.fits.report import entries_of
from thalweg.analysis.fits.scales import suits_log
from thalweg.analysis.text import csv_lines
from thalweg.errors import InputError, unknown_name
from thalweg.runtime.errors import Conflict
from thalweg.solver.rules.restarts import RESTARTS
from thalweg.solver.searches.registry import SEARCHES
from thalweg.specs.decoding import decode_json
from thalweg.specs.requests import parse
from thalweg.store import datasets, fits, jobs
from thalweg.store.traces import Trace, open_trace
from thalweg.tabular import Table
from thalweg.tabular.column import Column
from thalweg.tabular.finding.lines import Lines, chunks_of
from thalweg.tabular.text import decode
from thalweg.tabular.workbooks import sheets_of

from .. import exports
from ..backend import Backend, Owner, Service
from ..inputs import read_body
from ..outline import Draft, outline, without_values
from ..replies import download, json_reply

_FOLDER = Path(__file__).parent.parent / "web"
# Spelled out, because the system's own table can be wrong, and a browser refuses a script of the wrong type.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
# About a screenful at each place, and no more of a line than a screen is wide.
_FIRST_LINES, _LINES_AROUND, _LAST_LINES = 40, 5, 10
_LONGEST_LINE = 400

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
def get_page() -> Response:
    return get_file("index.html")


@router.api_route("/web/{name:path}", methods=["GET", "HEAD"])
def get_file(name: str) -> Response:
    # Choosing from the folder's listing means that no name can lead outside it.
    for path in _FOLDER.rglob("*"):
        if path.relative_to(_FOLDER).as_posix() == name and path.suffix in _MEDIA_TYPES:
            return Response(
                path.read_bytes(),
                media_type=_MEDIA_TYPES[path.suffix],
                headers={"Content-Security-Policy": _POLICY},
            )
    raise HTTPException(404)


@router.get("/v1/page/choices")
def get_choices() -> Response:
    return json_reply({"line_search": list(SEARCHES), "restart": list(RESTARTS)})


@router.post("/v1/page/outline")
async def outline_formula(request: Request, service: Service, owner: Owner) -> Response:
    return await service.heavy(_outline, service, owner, await read_body(request, service.limits))


def _outline(service: Backend, owner: str, body: bytes) -> Response:
    draft = parse(Draft, decode_json(body, service.limits))
    table = _columns(service, owner, draft.dataset) if draft.dataset else None
    return json_reply(outline(draft, table, service.limits))


# Asked for at every pause in typing, and a table never changes.
@lru_cache(maxsize=32)
def _columns(service: Backend, owner: str, dataset_id: str) -> Table:
    return without_values(datasets.read(service.database, owner, dataset_id))


@router.post("/v1/page/lines")
async def get_lines(
    request: Request,
    service: Service,
    _: Owner,
    sheet: str | None = None,
    encoding: str | None = None,
    near: int = 1,
) -> Response:
    """A preview of a file in which no table could be read. Nothing is stored."""
    body = await read_body(request, service.limits, "max_dataset_bytes")
    most_bytes = service.limits.max_dataset_bytes
    return json_reply(await service.heavy(_unread_lines, body, most_bytes, sheet, encoding, near))


def _unread_lines(
    content: bytes, most_bytes: int, sheet: str | None, encoding: str | None, near: int
) -> dict[str, object]:
    """In the shape of a dataset's preview: the top, the end, and the lines around row `near`."""
    sheets = sheets_of(content, most_bytes) or []
    # Unless a sheet is named, the fullest is the likeliest to hold the table.
    shown = max(sheets, key=lambda one: (one.name == sheet, not one.hidden, len(one.content)), default=None)
    text = Lines(chunks_of(bytes(shown.content) if shown else decode(content, encoding, [])))
    rows = {
        *range(1, _FIRST_LINES + 1),
        *range(near - _LINES_AROUND, near + _LINES_AROUND + 1),
        *range(text.last_row + 1 - _LAST_LINES, text.last_row + 1),
    }
    lines = []
    for row in sorted(row for row in rows if 1 <= row <= text.last_row):
        if (line := text[row][:_LONGEST_LINE]).strip():
            cells = line.split("\t") if shown else [line]
            lines.append({"row": row, "cells": cells, "role": "text"})
    return {"sheet": shown.name if shown else None, "sheets": [one.name for one in sheets], "lines": lines}


@router.get("/v1/page/datasets/{id}/points")
async def get_points(id: str, x: str, y: str, service: Service, owner: Owner) -> Response:
    """Two columns in the shape of a fit's /curve, to be looked at before there is a model."""
    return await service.heavy(_points, service, owner, id, x, y)


def _points(service: Backend, owner: str, dataset_id: str, *names: str) -> Response:
    table = datasets.read(service.database, owner, dataset_id)
    across, up = (_column(table, name) for name in names)
    x, y = (column.numbers(column.name, allow_gaps=True) for column in (across, up))
    whole = np.isfinite(x) & np.isfinite(y)
    x, y = x[whole], y[whole]
    kept = thinned(x, [y], MOST_POINTS)
    return json_reply(
        {
            "x_label": across.title,
            "y_label": up.title,
            "x_scale": "log" if suits_log(x[kept]) else "linear",
            "rows": len(x),
            "points": {"x": x[kept], "observed": y[kept]},
        }
    )


def _column(table: Table, name: str) -> Column:
    if (column := table.find(name)) is None:
        raise InputError(unknown_name("column", name, table.names))
    return column


@router.get("/v1/page/studies/{id}/pictures")
async def get_pictures(id: str, service: Service, owner: Owner) -> Response:
    """A coarse /curve, or null, for each of the first runs, in the order of the study's /parameters."""

    def answer() -> Response:
        _, panels, _ = fits.study_panels(service.database, owner, id, service.limits)
        return json_reply([panel.picture and panel.picture.as_json() for panel in panels])

    return await service.heavy(answer)


@router.get("/v1/page/jobs/{id}/parameters")
async def get_parameters(id: str, service: Service, owner: Owner) -> Response:
    """A fit's parameters and derived quantities as CSV, unrounded."""
    job = await service.quick(jobs.get, service.database, owner, id)
    result = orjson.loads(orjson.dumps(job["result"])) or {}
    if not result.get("fit"):
        raise Conflict(f"job {id} has no fit")
    lines: list[list[object]] = [["name", "value", "standard_error", "low_95", "high_95", "state", "status"]]
    for name, one in (*result["fit"]["parameters"].items(), *entries_of(result["report"])):
        interval, state = one["interval"] or (None, None), one.get("state", "derived")
        lines.append([name, one["value"], one["standard_error"], *interval, state, result["status"]])
    return download(csv_lines(lines), "csv", "parameters", job["id"])


@router.get("/v1/page/jobs/{id}/curve")
async def get_curve(id: str, service: Service, owner: Owner) -> Response:
    """Enough rows of iteration, f and gradient norm to draw a trace, however long it is."""
    return await service.heavy(_curve, await service.quick(open_trace, service.database, owner, id))


def _curve(trace: Trace) -> Response:
    return json_reply(exports.thinned(trace)[:, :3].tolist() if trace.last_iteration >= 0 else [])
