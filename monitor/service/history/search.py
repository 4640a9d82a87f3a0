"""What can be asked of the history. Every call blocks."""

import sqlite3
from dataclasses import dataclass

from monitor.alerts.events import Event
from monitor.service.history import tables
from monitor.service.history.excerpts import Excerpt

MAX_PAGE_EVENTS = 1000
MAX_SEARCH_WORDS = 20
_MAX_INTEGER = 2**63 - 1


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


def events(db: sqlite3.Connection, query: EventQuery) -> EventPage:
    filters = _filters(query)
    limit = min(max(query.limit, 1), MAX_PAGE_EVENTS)
    where = " AND ".join(test for test, _ in filters) or "1"
    order = "ASC" if query.oldest_first else "DESC"
    rows = db.execute(
        f"SELECT number, body FROM events WHERE {where} ORDER BY number {order} LIMIT ?",
        [*(value for _, value in filters), limit + 1],
    ).fetchall()
    found = [tables.decode_event(body) for _, body in rows[:limit]]
    return EventPage(found, rows[limit - 1][0] if len(rows) > limit else None)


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


def alert(db: sqlite3.Connection, alert_id: str) -> AlertHistory | None:
    key = (_storable(alert_id),)
    bodies = db.execute("SELECT body FROM events WHERE alert_id = ? ORDER BY seq", key)
    events = [tables.decode_event(body) for (body,) in bodies]
    if not events:
        return None
    pieces = db.execute("SELECT rows FROM excerpts WHERE alert_id = ?", key)
    return AlertHistory(events, Excerpt.from_bytes(b"".join(rows for (rows,) in pieces)))
