"""`?wait=`: a waiting request holds no thread and no connection, only an event."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress

import redis.asyncio
from anyio import to_thread

from thalweg.runtime.broker import BROKER_ERRORS, ENDED_CHANNEL
from thalweg.runtime.errors import Unavailable
from thalweg.specs.replies import ENDED_STATES
from thalweg.store import status
from thalweg.store.database import Database
from thalweg.store.posted import Json

_POLL_SECONDS = 0.5
_PING_SECONDS = 10

Reader = Callable[[], Awaitable[Json]]


class Waiters:
    def __init__(self, database: Database, broker_url: str) -> None:
        self._database = database
        self._broker_url = broker_url
        self._events: dict[str, set[asyncio.Event]] = {}
        self._just_ended: deque[str] = deque(maxlen=256)
        self._closing = False

    async def until_ended(self, identifier: str, seconds: float, read: Reader, *, new: bool = False) -> Json:
        """The job or study once it has ended, or as it stands when the time is up.

        One that is `new` is not read until there is news of it, since that read would hold up its dispatch.
        """
        clock = asyncio.get_running_loop().time
        deadline = clock() + seconds
        event = asyncio.Event()
        # Listening starts before the first read, so an end between the two is not missed.
        self._events.setdefault(identifier, set()).add(event)
        try:
            look = not new or not seconds or identifier in self._just_ended or self._closing
            while True:
                if look:
                    view = await read()
                    if view["state"] in ENDED_STATES or clock() >= deadline or self._closing:
                        return view
                look = True
                try:
                    async with asyncio.timeout_at(deadline):
                        await event.wait()
                except TimeoutError:
                    deadline = 0
                event.clear()
        finally:
            self._events[identifier].discard(event)
            if not self._events[identifier]:
                del self._events[identifier]

    def wake(self, identifiers: Iterable[str]) -> None:
        for identifier in identifiers:
            self._just_ended.append(identifier)
            for event in self._events.get(identifier, ()):
                event.set()

    def release_all(self) -> None:
        self._closing = True
        self.wake(self._events)

    async def listen(self) -> None:
        while True:
            with suppress(*BROKER_ERRORS):
                await self._listen_until_cut_off()
            await asyncio.sleep(_POLL_SECONDS)

    async def poll(self) -> None:
        """The fallback for lost news: one query for all who wait, however many they are."""
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            if waited := list(self._events):
                with suppress(Unavailable):
                    self.wake(
                        set(waited) - await to_thread.run_sync(status.still_active, self._database, waited)
                    )

    async def _listen_until_cut_off(self) -> None:
        client = redis.asyncio.Redis.from_url(
            self._broker_url, socket_connect_timeout=2, socket_keepalive=True
        )
        async with client, client.pubsub(ignore_subscribe_messages=True) as channel:
            await channel.subscribe(ENDED_CHANNEL)
            while True:
                message = await channel.get_message(timeout=_PING_SECONDS)
                if message is None:
                    await channel.ping()  # Finds a connection that has died silently.
                elif message["type"] == "message":
                    self.wake(message["data"].decode(errors="replace").split())
