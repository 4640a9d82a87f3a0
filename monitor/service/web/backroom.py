"""Where requests get their slow work done: off the event loop, and one at a time.

However many requests arrive, they then hold up neither a cycle nor the storing of an event.
"""

import asyncio
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from monitor.service.history.connections import History as EventStore
from monitor.service.history.search import AlertHistory, EventPage, EventQuery

P = ParamSpec("P")
T = TypeVar("T")


class Backroom:
    def __init__(self, store: EventStore) -> None:
        self._store = store
        self._reading = asyncio.Lock()
        self._computing = asyncio.Lock()

    async def search(self, query: EventQuery) -> EventPage:
        async with self._reading:
            return await self._store.search(query)

    async def alert(self, alert_id: str) -> AlertHistory | None:
        async with self._reading:
            return await self._store.alert(alert_id)

    async def compute(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        async with self._computing:
            return await asyncio.to_thread(function, *args, **kwargs)
