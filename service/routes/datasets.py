"""Uploaded tables."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

import pydantic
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
from thalweg.tabular.asking import read_options
from thalweg.tabular.exporting import Cells
from thalweg.tabular.workbooks import is_workbook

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
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
        },
    },
}

Options = dict[str, Any]
# The first releases hashed these with a request even when they were not given.
_FIRST_OPTIONS = dict.fromkeys(("delimiter", "decimal", "encoding", "label"))


def _about(description: str, **limits: Any) -> Any:
    return pydantic.Field(default=None, description=description, **limits)


class Upload(pydantic.BaseModel):
    """The reader's options, each found from the file if it is absent, and a label."""

    delimiter: str | None = _about("`comma`, `semicolon`, `tab`, `space` or a sign; found out if absent")
    decimal: str | None = _about("`point` or `comma`; found out if absent")
    encoding: str | None = _about("Such as `cp1252`; found out if absent")
    label: str | None = _about("Free text", max_length=_LONGEST_LABEL)
    table: int | None = _about("Which of the reply's `tables` to read, from 1")
    sheet: str | None = _about("A workbook's sheet, by name or from 1")
    header_row: int | None = _about("The line of the file that has the names, or 0 if none has")
    rows: str | None = _about("The lines of the file to read, such as `10-200`")
    missing: list[str] | None = _about("Further codes for a missing value, such as `-999`")
    transpose: bool | None = _about("Whether each variable is a row of the file")
    dates: Literal["day-first", "month-first"] | None = _about("How to read a date such as 03/04/2024")


router = APIRouter(prefix="/v1/datasets", tags=["Datasets"])


@router.post("", status_code=201, response_model=Dataset, openapi_extra={"requestBody": _BODY})
async def create_dataset(
    request: Request,
    service: Service,
    owner: Owner,
    query: Annotated[Upload, Query()],
    key: IdempotencyKey = None,
) -> Response:
    """Upload a text table or a workbook, as the body or as a form's file. Problems name it as `dataset`."""
    body = await read_body(request, service.limits, "max_dataset_bytes")
    options = query.model_dump()
    dataset_id = await service.heavy(
        _store, service, owner, key, request.headers.get("content-type"), body, options
    )
    view = await service.quick(datasets.get, service.database, owner, dataset_id)
    return json_reply(view, 201, {"Location": f"{router.prefix}/{dataset_id}"})


def _store(
    service: Backend, owner: str, key: str | None, kind: str | None, body: bytes, options: Options
) -> str:
    content, fields = _unwrap_form(kind, body)
    options = {name: fields.get(name) if value in (None, "") else value for name, value in options.items()}
    label = options.pop("label")
    reader = read_options(options)
    post = post_of(owner, key, {**_FIRST_OPTIONS, **reader, "label": label}, content)
    if earlier := post.already_made(service.database, schema.datasets):
        return earlier
    label = (label or "").replace("\0", "")[:_LONGEST_LABEL] or None
    if content and b"\n" not in content and b"\r" not in content and not is_workbook(content):
        raise InputError(
            "the table has no line ends: with curl, use --data-binary @FILE, not -d, and keep the @"
        )
    table = read_table(content, most_bytes=service.limits.max_dataset_bytes, **reader)
    dataset_id = datasets.add(service.database, post, table, label)
    log("dataset stored", dataset_id=dataset_id, rows=table.rows, owner=owner or None)
    return dataset_id


def _unwrap_form(content_type: str | None, body: bytes) -> tuple[bytes, Options]:
    """A form's one file and its other fields. Any other body is the file itself."""
    kind, parameters = parse_options_header(content_type)
    if kind.lower() != b"multipart/form-data":
        return body, {}
    fields, files = _parse_form(body, parameters.get(b"boundary"))
    texts: Options = {_text(field.field_name): _text(field.value) for field in fields if field.value}
    texts["missing"] = [
        _text(field.value) for field in fields if field.field_name == b"missing" and field.value
    ]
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
    table = await service.heavy(datasets.read, service.database, owner, id, limit)
    names = columns.split(",") if columns else None
    # This fetches the columns.
    cells = await service.heavy(lambda: Cells(table, names, limit, labels=labels))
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
