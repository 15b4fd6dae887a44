"""Assembles the application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from pydantic import BaseModel

from thalweg.specs.requests import JobSpec, StudySpec

from . import errors, openapi
from .backend import Backend
from .gate import Gate
from .routes import catalogue, datasets, fits, jobs, operation, outputs, pages, statistics, studies

_DESCRIPTION = (
    "Minimise smooth functions, fit models and compare methods. Post a job or a study, "
    "add `?wait=10` to have the answer in the same request, and fetch traces, tables and plots afterwards."
)


def create_app(backend: Backend) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        backend.dispatcher.start()
        tasks = [asyncio.create_task(job()) for job in (backend.waiters.listen, backend.waiters.poll)]
        yield
        backend.dispatcher.stop()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=1)
        backend.database.close()

    app = FastAPIOffline(
        title="Thalweg",
        version=version("thalweg"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        # Swagger UI would otherwise send the description's address to a validator on the internet.
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
        generate_unique_id_function=lambda route: route.name,
    )
    routers = [
        part.router
        for part in (jobs, outputs, fits, studies, datasets, statistics, catalogue, operation, pages)
    ]
    for router in routers:
        app.include_router(router)
    app.state.backend = backend
    app.state.routes = [route for router in routers for route in router.routes]
    errors.install(app)
    app.add_middleware(Gate, backend=backend)
    bodies: list[type[BaseModel]] = [
        JobSpec,
        StudySpec,
        fits.PredictRequest,
        statistics.CompareRequest,
        statistics.UniformityRequest,
    ]
    keyed = bool(backend.settings.owners_by_key())
    app.openapi = cache(lambda: openapi.describe(app, bodies, keyed))  # type: ignore[method-assign]
    return app
