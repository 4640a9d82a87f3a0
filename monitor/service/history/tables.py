"""The history database: its tables, and the statements that change them. Every call blocks."""

import sqlite3
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec

from monitor.alerts.events import Event
from monitor.errors import InputError
from monitor.service.history.excerpts import Piece

FILE_NAME = "history.sqlite"
VERSION = 1
_APPLICATION_ID = 0x41505258  # "APRX"
_PRUNED_AT_ONCE = 20

_SCHEMA = f"""
BEGIN;
CREATE TABLE monitor (identity TEXT NOT NULL);
INSERT INTO monitor VALUES (lower(hex(randomblob(6))));
CREATE TABLE alerts (
    id TEXT PRIMARY KEY,
    is_open INTEGER NOT NULL,
    last_number INTEGER NOT NULL,
    stored_s REAL NOT NULL
) WITHOUT ROWID;
CREATE INDEX alerts_by_age ON alerts (is_open, last_number);
CREATE TABLE events (
    number INTEGER PRIMARY KEY,
    alert_id TEXT NOT NULL,
    seq INTEGER NOT NULL,
    time_s REAL NOT NULL,
    kind TEXT NOT NULL,
    severity TEXT NOT NULL,
    aircraft TEXT NOT NULL,
    words TEXT NOT NULL,
    unsent INTEGER NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (alert_id, seq)
);
CREATE INDEX events_unsent ON events (number) WHERE unsent;
CREATE TABLE excerpts (
    alert_id TEXT NOT NULL,
    after_s REAL NOT NULL,
    rows BLOB NOT NULL,
    PRIMARY KEY (alert_id, after_s)
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""


@dataclass(frozen=True)
class Entry:
    """An event with its place in the order of publication."""

    number: int
    event: Event
    due_monotonic_s: float | None = None  # When its cycle ended, if that was in this process.


def connect(path: Path | None) -> sqlite3.Connection:
    """Open the database, or make it. With no path it lives in memory."""
    db = sqlite3.connect(path or ":memory:", check_same_thread=False)
    try:
        if _number(db, "SELECT count(*) FROM sqlite_master"):
            _check_version(db, path)
        else:
            db.execute("PRAGMA auto_vacuum = INCREMENTAL")
            db.executescript(_SCHEMA)
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")  # A published event must outlast a power cut.
        db.execute(f"PRAGMA journal_size_limit = {4 << 20}")
    except BaseException:
        db.close()
        raise
    return db


def _check_version(db: sqlite3.Connection, path: Path | None) -> None:
    if _number(db, "PRAGMA application_id") != _APPLICATION_ID:
        raise InputError(f"{path}: not an Airprox database; move it away")
    version = _number(db, "PRAGMA user_version")
    if version > VERSION:
        raise InputError(f"{path}: database version {version} needs a newer Airprox")


def _number(db: sqlite3.Connection, query: str, *values: object) -> int:
    return int(db.execute(query, values).fetchone()[0] or 0)


def decode_event(body: str) -> Event:
    return msgspec.json.decode(body, type=Event)


def identity(db: sqlite3.Connection) -> str:
    """A random name that lasts as long as the database."""
    return str(db.execute("SELECT identity FROM monitor").fetchone()[0])


def last_number(db: sqlite3.Connection) -> int:
    return _number(db, "SELECT max(number) FROM events")


def count_unsent(db: sqlite3.Connection) -> int:
    return _number(db, "SELECT count(*) FROM events WHERE unsent")


def size_bytes(db: sqlite3.Connection) -> int:
    pages = _number(db, "PRAGMA page_count") - _number(db, "PRAGMA freelist_count")
    return pages * _number(db, "PRAGMA page_size")


def open_alerts(db: sqlite3.Connection) -> list[Event]:
    """The last event of each alert that was never cleared."""
    query = "SELECT body FROM alerts JOIN events ON number = last_number WHERE is_open"
    return [decode_event(body) for (body,) in db.execute(f"{query} ORDER BY last_number")]


def unsent_between(db: sqlite3.Connection, after: int, last: int, limit: int) -> list[Entry]:
    query = "SELECT number, body FROM events WHERE unsent AND number > ? AND number <= ?"
    found = db.execute(f"{query} ORDER BY number LIMIT ?", (after, last, limit))
    return [Entry(number, decode_event(body)) for number, body in found]


def save(
    db: sqlite3.Connection,
    entries: Sequence[Entry],
    pieces: Sequence[Piece] = (),
    sent_to: int | None = None,
) -> None:
    """One transaction. `sent_to` is the last event that the broker has; None with no broker."""
    stored_s = time.time()
    with db:
        db.executemany(
            "REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (_event_row(entry, sent_to is not None) for entry in entries),
        )
        db.executemany(
            "REPLACE INTO alerts VALUES (?, ?, ?, ?)",
            ((e.event.id, e.event.event != "cleared", e.number, stored_s) for e in entries),
        )
        db.executemany(
            "REPLACE INTO excerpts SELECT id, ?, ? FROM alerts WHERE id = ?",
            ((piece.after_s, piece.rows, piece.alert_id) for piece in pieces),
        )
        if sent_to:
            db.execute("UPDATE events SET unsent = 0 WHERE unsent AND number <= ?", (sent_to,))


def _event_row(entry: Entry, unsent: bool) -> tuple[object, ...]:
    event = entry.event
    names = [name for one in event.aircraft for name in (one.icao24, one.callsign) if name]
    squawks = [one.squawk for one in event.aircraft]
    words = [event.id, event.event, event.kind, event.level, event.severity, event.reason]
    words += [event.region, event.advisory, event.summary, *names, *squawks]
    return (
        entry.number,
        event.id,
        event.seq,
        event.time_s,
        event.kind,
        event.severity,
        "\n".join(["", *names, ""]).casefold(),
        " ".join(filter(None, words)).casefold(),
        unsent,
        event.to_json().decode(),
    )


def prune(db: sqlite3.Connection, before_s: float, max_bytes: float, has_broker: bool) -> bool:
    """Delete a few of the oldest cleared alerts if they pass a limit. True if any went.

    Age spares an alert that the broker has yet to receive; size does not.
    """
    oldest = db.execute(
        "SELECT id, stored_s, unsent FROM alerts LEFT JOIN events ON number = last_number"
        " WHERE is_open = 0 ORDER BY last_number LIMIT ?",
        (_PRUNED_AT_ONCE,),
    )
    too_large = size_bytes(db) > max_bytes
    doomed = [
        (alert_id,)
        for alert_id, stored_s, unsent in oldest
        if too_large or (stored_s < before_s and not (unsent and has_broker))
    ]
    if not doomed:
        return False
    with db:
        db.executemany("DELETE FROM events WHERE alert_id = ?", doomed)
        db.executemany("DELETE FROM excerpts WHERE alert_id = ?", doomed)
        db.executemany("DELETE FROM alerts WHERE id = ?", doomed)
    db.executescript("PRAGMA incremental_vacuum")
    return True
