"""The open history, searched and written on threads so that no cycle waits for the disk."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from monitor.service.history import search, tables
from monitor.service.history.search import AlertHistory, EventPage, EventQuery

P = ParamSpec("P")
T = TypeVar("T")


class _Connection:
    """A connection with the one thread that uses it."""

    def __init__(self, path: Path | None) -> None:
        self._db = tables.connect(path)
        self._thread = ThreadPoolExecutor(1, "history")

    def run(
        self,
        statement: Callable[Concatenate[sqlite3.Connection, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> asyncio.Future[T]:
        return asyncio.wrap_future(self._thread.submit(statement, self._db, *args, **kwargs))

    def close(self) -> None:
        self._thread.submit(self._db.close)
        self._thread.shutdown(wait=False)


class History:
    """With no path the history lives in memory. A search raises sqlite3.Error if the disk fails."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.writing = _Connection(path)
        # On disk a long search must not hold up an alert, so it has a connection of its own.
        self.reading = _Connection(path) if path else self.writing

    async def search(self, query: EventQuery) -> EventPage:
        return await self.reading.run(search.events, query)

    async def alert(self, alert_id: str) -> AlertHistory | None:
        return await self.reading.run(search.alert, alert_id)

    def close(self) -> None:
        for connection in {self.reading, self.writing}:
            connection.close()
