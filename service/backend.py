"""What the routes work with, made once for each API process."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, ParamSpec, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Request

from thalweg.runtime.broker import Broker
from thalweg.runtime.settings import Settings
from thalweg.specs.limits import Limits
from thalweg.store.database import Database

from .dispatcher import Dispatcher
from .metrics import Metrics
from .waiters import Waiters

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Backend:
    def __init__(self, settings: Settings, limits: Limits) -> None:
        self.settings = settings
        self.limits = limits
        self.database = Database(settings)
        self.broker = Broker(settings.broker())
        self.dispatcher = Dispatcher(self.database, self.broker, settings)
        self.waiters = Waiters(self.database, settings.broker())
        self.metrics = Metrics(self.database)
        self._heavy = CapacityLimiter(4)

    def may_have_ended(self, identifier: str) -> None:
        """Have the requests that wait for this job or study look again, here and on the other replicas."""
        self.waiters.wake([identifier])
        self.dispatcher.ended(identifier)

    async def quick(
        self, work: Callable[Arguments, Value], *arguments: Arguments.args, **options: Arguments.kwargs
    ) -> Value:
        """Run a short blocking step off the event loop."""
        return await to_thread.run_sync(partial(work, *arguments, **options))

    async def heavy(
        self, work: Callable[Arguments, Value], *arguments: Arguments.args, **options: Arguments.kwargs
    ) -> Value:
        """Run a costly step on a few threads of its own, so that it cannot crowd out the short ones."""
        return await to_thread.run_sync(partial(work, *arguments, **options), limiter=self._heavy)


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _owner(request: Request) -> str:
    return str(request.scope["thalweg.owner"])


Service = Annotated[Backend, Depends(_backend)]
Owner = Annotated[str, Depends(_owner)]
