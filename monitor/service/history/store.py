"""The history of events, searched and written on threads so that no cycle waits for the disk."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from monitor.alerts.events import Event
from monitor.service.history import database
from monitor.service.history.excerpts import Excerpt

MAX_PAGE_EVENTS = 1000
MAX_SEARCH_WORDS = 20
_MAX_INTEGER = 2**63 - 1

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class EventQuery:
    """Every filter that is given must match. Case does not matter in `text` and `aircraft`."""

    text: str | None = None  # Each word must be somewhere in the summary, names, level or region.
    aircraft: str | None = None  # A whole address or callsign.
    kind: str | None = None
    severity: str | None = None
    alert_id: str | None = None
    since_s: float | None = None  # Data time, inclusive.
    until_s: float | None = None  # Data time, inclusive.
    oldest_first: bool = False
    limit: int = 100  # Held within 1 and MAX_PAGE_EVENTS.
    cursor: int | None = None  # `next_cursor` of the page before.


@dataclass(frozen=True)
class EventPage:
    events: list[Event]
    next_cursor: int | None  # None on the last page.


@dataclass(frozen=True)
class AlertHistory:
    events: list[Event]  # Oldest first.
    excerpt: Excerpt  # For an open alert, it ends up to five seconds ago.


class _Connection:
    """A connection with the one thread that uses it."""

    def __init__(self, path: Path | None) -> None:
        self._db = database.connect(path)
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


class EventStore:
    """With no path the history lives in memory. A search raises sqlite3.Error if the disk fails."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.writer = _Connection(path)
        # On disk a long search must not hold up an alert, so it has a connection of its own.
        self.reader = _Connection(path) if path else self.writer

    async def search(self, query: EventQuery) -> EventPage:
        return await self.reader.run(_search, query)

    async def alert(self, alert_id: str) -> AlertHistory | None:
        return await self.reader.run(_alert, alert_id)

    def close(self) -> None:
        for connection in {self.reader, self.writer}:
            connection.close()


def _search(db: sqlite3.Connection, query: EventQuery) -> EventPage:
    filters = _filters(query)
    limit = min(max(query.limit, 1), MAX_PAGE_EVENTS)
    where = " AND ".join(test for test, _ in filters) or "1"
    order = "ASC" if query.oldest_first else "DESC"
    rows = db.execute(
        f"SELECT number, body FROM events WHERE {where} ORDER BY number {order} LIMIT ?",
        [*(value for _, value in filters), limit + 1],
    ).fetchall()
    events = [database.decode_event(body) for _, body in rows[:limit]]
    return EventPage(events, rows[limit - 1][0] if len(rows) > limit else None)


def _filters(query: EventQuery) -> list[tuple[str, object]]:
    words = (query.text or "").casefold().split()[:MAX_SEARCH_WORDS]
    name = (query.aircraft or "").strip().casefold()
    cursor = None if query.cursor is None else min(max(query.cursor, 0), _MAX_INTEGER)
    filters: list[tuple[str, object]] = [
        *(("instr(words, ?)", word) for word in words),
        ("instr(aircraft, ?)", f"\n{name}\n" if name else None),
        ("kind = ?", query.kind),
        ("severity = ?", query.severity),
        ("alert_id = ?", query.alert_id),
        ("time_s >= ?", query.since_s),
        ("time_s <= ?", query.until_s),
        ("number > ?" if query.oldest_first else "number < ?", cursor),
    ]
    return [(test, _storable(value)) for test, value in filters if value is not None]


def _storable(value: object) -> object:
    """SQLite refuses the lone surrogates that a badly encoded URL decodes to."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def _alert(db: sqlite3.Connection, alert_id: str) -> AlertHistory | None:
    key = (_storable(alert_id),)
    bodies = db.execute("SELECT body FROM events WHERE alert_id = ? ORDER BY seq", key)
    events = [database.decode_event(body) for (body,) in bodies]
    if not events:
        return None
    pieces = db.execute("SELECT rows FROM excerpts WHERE alert_id = ?", key)
    return AlertHistory(events, Excerpt.from_bytes(b"".join(rows for (rows,) in pieces)))
