"""Probes and metrics."""

import asyncio
from collections.abc import Callable

from anyio import move_on_after, to_thread
from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST

from thalweg.runtime.broker import BROKER_ERRORS
from thalweg.runtime.errors import Unavailable
from thalweg.store import status

from ..backend import Backend, Service
from ..errors import problem
from ..replies import json_reply
from ..schemas import Health, Readiness

_CHECK_SECONDS = 4

router = APIRouter(tags=["Operation"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=Health)
async def check_health() -> Response:
    """200 while this process is alive."""
    return json_reply({"status": "alive"})


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", response_model=Readiness)
async def check_readiness(service: Service) -> Response:
    """200 if a job posted now would finish: the database, the broker and a worker answer. Else 503."""
    steps = {"database": service.database.check_schema, "broker": service.broker.waiting_messages}
    steps["worker"] = lambda: _check_workers(service)
    checks = dict(zip(steps, await asyncio.gather(*map(_outcome, steps.values())), strict=True))
    if failures := [f"{name}: {outcome}" for name, outcome in checks.items() if outcome != "ok"]:
        return problem(503, "; ".join(failures), {"Retry-After": "1"}, checks=checks)
    return json_reply({"status": "ready", "checks": checks})


def _check_workers(service: Backend) -> None:
    if not status.ready_slots(service.database):
        raise Unavailable("none has reported in")


async def _outcome(step: Callable[[], object]) -> str:
    with move_on_after(_CHECK_SECONDS):
        try:
            await to_thread.run_sync(step, abandon_on_cancel=True)
        except Unavailable as error:
            return str(error)
        except BROKER_ERRORS:
            return "the broker cannot be reached"
        return "ok"
    return f"no answer in {_CHECK_SECONDS} s"


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}},
)
async def get_metrics(service: Service) -> Response:
    """Prometheus metrics. Where keys are set, any of them will do."""
    return Response(await service.quick(service.metrics.text), media_type=CONTENT_TYPE_LATEST)
