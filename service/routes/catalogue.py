"""What there is to choose from."""

from fastapi import APIRouter, Response

from thalweg.catalogue.entry import CatalogueProblem
from thalweg.catalogue.lookup import describe_problems
from thalweg.catalogue.presets import PRESET_NAMES
from thalweg.solver import describe_methods
from thalweg.specs.limits import Limits
from thalweg.specs.replies import Page

from ..backend import Service
from ..replies import json_reply
from ..schemas import Method, Preset

router = APIRouter(prefix="/v1", tags=["Catalogue"])


@router.get("/methods", response_model=Page[Method])
def list_methods() -> Response:
    """Every method, with its formula, source, defaults and options."""
    return json_reply({"items": describe_methods(), "next": None})


@router.get("/problems", response_model=Page[CatalogueProblem])
def list_problems() -> Response:
    """Every built-in problem, with its formula, source and allowed sizes."""
    return json_reply({"items": describe_problems(), "next": None})


@router.get("/presets", response_model=Page[Preset])
def list_presets() -> Response:
    """The published experiments that a study can rerun."""
    return json_reply({"items": [{"name": name} for name in PRESET_NAMES], "next": None})


@router.get("/limits", response_model=Limits)
def get_limits(service: Service) -> Response:
    """How much one request may ask of this server."""
    return json_reply(service.limits.model_dump())
