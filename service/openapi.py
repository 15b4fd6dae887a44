"""The OpenAPI description. Routes read their own bodies, so the bodies' schemas are added here."""

import json
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from .errors import MEDIA_TYPE, ProblemDetails
from .replies import MEDIA_TYPES

_REFERENCE = "#/components/schemas/{model}"
_ERRORS = {
    "4XX": "Refused: `detail` says why",
    "422": "The input cannot be used: `detail` says why, and `field`, `line` and `column` say where",
    "500": "A fault in Thalweg; the server's log has the details",
    "503": "The database is away or full; try again after `Retry-After` seconds",
}
_TEXT = {"type": "string"}
_BYTES = {"type": "string", "format": "binary"}

Responses = dict[int | str, dict[str, Any]]


def _reference(model: type[BaseModel]) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def json_body(model: type[BaseModel], examples: dict[str, Any]) -> dict[str, Any]:
    content = {
        "schema": _reference(model),
        "examples": {name: {"value": value} for name, value in examples.items()},
    }
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def in_formats(*formats: str) -> Responses:
    """A route's formats other than JSON, which its `response_model` describes."""
    kinds = [MEDIA_TYPES[format] for format in formats]
    content = {kind: {"schema": _TEXT if kind.startswith("text/") else _BYTES} for kind in kinds}
    return {200: {"content": content}}


def spec_reply(model: type[BaseModel]) -> Responses:
    """A stored spec can be posted again, so it has the request's own schema."""
    return {200: {"content": {MEDIA_TYPES["json"]: {"schema": _reference(model)}}}}


def accepted_as(model: type[BaseModel]) -> Responses:
    return {
        200: {"model": model, "description": "It ended within `wait`"},
        202: {"model": model, "description": "Stored; `Location` says where to follow it"},
    }


def describe(app: FastAPI, bodies: list[type[BaseModel]], keyed: bool) -> dict[str, Any]:
    description = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    models: list[type[BaseModel]] = [*bodies, ProblemDetails]
    _, definitions = models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE)
    components = description["components"]
    components["schemas"] |= definitions["$defs"]
    for schema in components["schemas"].values():
        _suit_generators(schema)
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    if keyed:
        components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    details = {MEDIA_TYPE: {"schema": _reference(ProblemDetails)}}
    for path, operations in description["paths"].items():
        for operation in operations.values():
            operation["responses"] |= {
                code: {"description": text, "content": details} for code, text in _ERRORS.items()
            }
            if keyed and path.startswith(("/v1", "/metrics")):
                operation["security"] = [{"key": []}]
    return description


def _suit_generators(schema: dict[str, Any]) -> None:
    """Say the same in the form from which client generators make the right types."""
    # Objects are open anyway. Spelled out, this makes a mistyped field's name legal in TypeScript.
    if schema.get("additionalProperties") is True:
        del schema["additionalProperties"]
    # openapi-typescript takes a field with a default to be required, so the default goes into words.
    for name, field in schema.get("properties", {}).items():
        if name not in schema.get("required", ()) and (default := field.pop("default", None)) is not None:
            sentences = [field.get("description"), f"`{json.dumps(default)}` by default"]
            field["description"] = ". ".join(filter(None, sentences))
