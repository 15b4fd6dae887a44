"""Uploaded tables."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from python_multipart import FormParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, parse_options_header

from thalweg.analysis.text import csv_lines
from thalweg.errors import InputError
from thalweg.runtime.logs import log
from thalweg.specs.replies import Dataset, Page
from thalweg.store import datasets, schema
from thalweg.tabular import read_table
from thalweg.tabular.exporting import Cells

from ..backend import Backend, Owner, Service
from ..inputs import Cursor, IdempotencyKey, Limit, post_of, read_body
from ..openapi import in_formats
from ..replies import download, json_reply

_LONGEST_LABEL = 255
_MOST_FORM_PARTS = 32
_FILE = {"type": "string", "format": "binary"}
_BODY = {
    "required": True,
    "content": {
        "text/csv": {"schema": {"type": "string"}, "example": "Time (s);y\n0;5,0\n1;3,1\n2;1,8\n"},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
        },
    },
}

Options = dict[str, str | None]

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"])


@router.post("", status_code=201, response_model=Dataset, openapi_extra={"requestBody": _BODY})
async def create_dataset(
    request: Request,
    service: Service,
    owner: Owner,
    delimiter: Annotated[
        str | None, Query(description="`comma`, `semicolon`, `tab`, `space` or a sign; found out if absent")
    ] = None,
    decimal: Annotated[str | None, Query(description="`point` or `comma`; found out if absent")] = None,
    encoding: Annotated[str | None, Query(description="Such as `cp1252`; found out if absent")] = None,
    label: Annotated[str | None, Query(max_length=_LONGEST_LABEL, description="Free text")] = None,
    key: IdempotencyKey = None,
) -> Response:
    """Upload a table, as the body or as a form's file. A problem with `"dataset": ID` can use its columns."""
    body = await read_body(request, service.limits, "max_dataset_bytes")
    options = {"delimiter": delimiter, "decimal": decimal, "encoding": encoding, "label": label}
    dataset_id = await service.heavy(
        _store, service, owner, key, request.headers.get("content-type"), body, options
    )
    view = await service.quick(datasets.get, service.database, owner, dataset_id)
    return json_reply(view, 201, {"Location": f"{router.prefix}/{dataset_id}"})


def _store(
    service: Backend, owner: str, key: str | None, kind: str | None, body: bytes, options: Options
) -> str:
    content, fields = _unwrap_form(kind, body)
    options = {name: value or fields.get(name) for name, value in options.items()}
    post = post_of(owner, key, options, content)
    if earlier := post.already_made(service.database, schema.datasets):
        return earlier
    label = (options.pop("label") or "").replace("\0", "")[:_LONGEST_LABEL] or None
    if content and b"\n" not in content and b"\r" not in content:
        raise InputError(
            "the table has no line ends: with curl, use --data-binary @FILE, not -d, and keep the @"
        )
    table = read_table(content, **options)
    dataset_id = datasets.add(service.database, post, table, label)
    log("dataset stored", dataset_id=dataset_id, rows=table.rows, owner=owner or None)
    return dataset_id


def _unwrap_form(content_type: str | None, body: bytes) -> tuple[bytes, dict[str, str]]:
    """A form's one file and its other fields. Any other body is the file itself."""
    kind, parameters = parse_options_header(content_type)
    if kind.lower() != b"multipart/form-data":
        return body, {}
    fields, files = _parse_form(body, parameters.get(b"boundary"))
    texts = {_text(field.field_name): _text(field.value) for field in fields if field.value}
    if not files and "file" in texts:
        return next(field.value or b"" for field in fields if field.field_name == b"file"), texts
    if len(files) != 1:
        raise InputError(
            f"the form has {len(files)} files, and must have one: curl -F file=@data.csv", "file"
        )
    files[0].file_object.seek(0)
    return files[0].file_object.read(), {"label": _text(files[0].file_name)} | texts


def _parse_form(body: bytes, boundary: bytes | None) -> tuple[list[Field], list[File]]:
    parts: list[Any] = []

    def keep(part: Field | File) -> None:
        parts.append(part)
        if len(parts) > _MOST_FORM_PARTS:
            raise InputError(f"the form has more than {_MOST_FORM_PARTS} parts; it needs only the file")

    with suppress(FormParserError):
        parser = FormParser(
            "multipart/form-data", keep, keep, boundary=boundary, config={"MAX_MEMORY_FILE_SIZE": sys.maxsize}
        )
        parser.write(body)
        parser.finalize()
        return [part for part in parts if isinstance(part, Field)], [
            part for part in parts if isinstance(part, File)
        ]
    raise InputError("the body is not the multipart form that its Content-Type announces")


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")


@router.get("", response_model=Page[Dataset])
async def list_datasets(
    service: Service, owner: Owner, limit: Limit = 100, cursor: Cursor = None
) -> Response:
    """Newest first."""
    return json_reply(await service.quick(datasets.list_page, service.database, owner, limit, cursor))


@router.get("/{id}", response_model=Dataset)
async def get_dataset(id: str, service: Service, owner: Owner) -> Response:
    """A table's size, and the names by which formulas know its columns."""
    return json_reply(await service.quick(datasets.get, service.database, owner, id))


@router.get("/{id}/values", response_model=dict[str, list[float | str | None]], responses=in_formats("csv"))
async def get_values(
    id: str,
    service: Service,
    owner: Owner,
    format: Literal["json", "csv"] = "json",
    limit: Annotated[int | None, Query(ge=1, description="Give only so many rows, from the first")] = None,
    columns: Annotated[
        str | None, Query(description="Names with commas between; by default, all whose cells were kept")
    ] = None,
    labels: Annotated[bool, Query(description="Give text itself, and not its index in `levels`")] = False,
) -> Response:
    """Each column's values as a formula sees them, with null where one is missing."""
    table = await service.heavy(datasets.read, service.database, owner, id)
    cells = Cells(table, columns.split(",") if columns else None, limit, labels=labels)
    return download(cells.as_json() if format == "json" else _as_csv(cells), format, "values", id)


def _as_csv(cells: Cells) -> Iterator[bytes]:
    yield csv_lines([cells.names]).encode()
    for rows in cells.blocks_of_rows():
        yield csv_lines(rows).encode()


@router.delete("/{id}", status_code=204)
async def delete_dataset(id: str, service: Service, owner: Owner) -> None:
    """Remove a table. 409 while a job that uses it has not ended."""
    await service.quick(datasets.remove, service.database, owner, id)
    log("dataset deleted", dataset_id=id)
