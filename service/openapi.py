"""The OpenAPI description. Routes read their own bodies, so the bodies' schemas are added here."""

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
    "503": "The database is away or full; try again after `Retry-After` seconds",
}

Responses = dict[int | str, dict[str, Any]]


def json_body(model: type[BaseModel], examples: dict[str, Any]) -> dict[str, Any]:
    content = {
        "schema": {"$ref": _REFERENCE.format(model=model.__name__)},
        "examples": {name: {"value": value} for name, value in examples.items()},
    }
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def in_formats(*formats: str) -> Responses:
    return {200: {"content": {MEDIA_TYPES[format]: {} for format in formats}}}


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
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    if keyed:
        components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    details = {MEDIA_TYPE: {"schema": {"$ref": _REFERENCE.format(model=ProblemDetails.__name__)}}}
    for path, operations in description["paths"].items():
        for operation in operations.values():
            operation["responses"] |= {
                code: {"description": text, "content": details} for code, text in _ERRORS.items()
            }
            if keyed and path.startswith(("/v1", "/metrics")):
                operation["security"] = [{"key": []}]
    return description
