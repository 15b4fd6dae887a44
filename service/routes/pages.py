"""The web page, its files, and the routes that only it uses. Those are private, and may change."""

from functools import lru_cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

from thalweg.errors import InputError, unknown_name
from thalweg.solver.rules.restarts import RESTARTS
from thalweg.solver.searches.registry import SEARCHES
from thalweg.specs.decoding import decode_json
from thalweg.specs.requests import parse
from thalweg.store import datasets
from thalweg.store.traces import Trace, open_trace
from thalweg.tabular import Table

from .. import exports
from ..backend import Backend, Owner, Service
from ..inputs import read_body
from ..outline import Draft, outline, without_values
from ..replies import json_reply

_FOLDER = Path(__file__).parent.parent / "web"
# Spelled out, because the system's own table can be wrong, and a browser refuses a script of the wrong type.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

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


@router.get("/v1/page/datasets/{id}/ends")
async def get_ends(id: str, t: str, y: str, service: Service, owner: Owner) -> Response:
    """The points (t, y) with the least and the greatest t, from which the page guesses a model's start."""
    return await service.heavy(_ends, service, owner, id, t, y)


def _ends(service: Backend, owner: str, dataset_id: str, t: str, y: str) -> Response:
    table = datasets.read(service.database, owner, dataset_id)
    columns = table.data_for([t, y])
    if missing := {t, y} - columns.keys():
        raise InputError(unknown_name("column", min(missing), table.names))
    return json_reply(
        [[columns[t][row], columns[y][row]] for row in (columns[t].argmin(), columns[t].argmax())]
    )


@router.get("/v1/page/jobs/{id}/curve")
async def get_curve(id: str, service: Service, owner: Owner) -> Response:
    """Enough rows of iteration, f and gradient norm to draw a trace, however long it is."""
    return await service.heavy(_curve, await service.quick(open_trace, service.database, owner, id))


def _curve(trace: Trace) -> Response:
    return json_reply(exports.thinned(trace)[:, :3].tolist() if trace.last_iteration >= 0 else [])
