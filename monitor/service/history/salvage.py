"""Notices a damaged history, keeps the file aside, and makes a new one of what can be read."""

import itertools
import logging
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from monitor.alerts.events import Event
from monitor.encounters.record import Encounter
from monitor.service.history import schema, tables
from monitor.service.history.excerpts import ROW_BYTES, Piece
from monitor.service.history.pages import read_rows
from monitor.service.history.regrouping import give_events_encounters
from monitor.service.history.tables import DamageError
from monitor.service.state import StorageHealth

_MAGIC = b"SQLite format 3\0"
_PARTS = ("", "-wal", "-shm", "-journal")
_VERSIONS_OF_SQLITE = (b"\1\1", b"\2\2")  # To write and to read it: without a log, and with one.
# The statements never vary, so one that does not fit the tables has met a spoilt schema.
_DAMAGE_CODES = (
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_CONSTRAINT,
    sqlite3.SQLITE_MISMATCH,
)

log = logging.getLogger(__name__)


def is_damage(error: sqlite3.Error) -> bool:
    """As opposed to a disk that is full, failing, read-only or busy."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if isinstance(error, DamageError) or str(error).startswith("Could not decode"):
        return True
    return code in _DAMAGE_CODES and not str(error).startswith("no such function")


def cause(error: sqlite3.Error) -> str:
    """SQLite's own words can quote the garbage that it found."""
    found = error if isinstance(error, DamageError) else "some of its pages are spoilt"
    return f"the file is damaged ({found})"


def check_header(path: Path) -> None:
    """For use before SQLite, which would take an empty one for new and delete its log."""
    with suppress(OSError), path.open("rb") as file:
        head = file.read(20)
        if not (head.startswith(_MAGIC) and head[18:] in _VERSIONS_OF_SQLITE):
            raise DamageError("its header is spoilt" if head else "it is empty")


def check_whole(db: sqlite3.Connection) -> None:
    """Reads every page, which takes a while."""
    if db.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
        raise DamageError("some of its pages are spoilt")
    for table in ("events", "encounters"):
        if tables.number(db, f"SELECT count(*) FROM {table} WHERE NOT json_valid(body)"):
            raise DamageError("a record cannot be read")


def salvage(path: Path, damage: str, health: StorageHealth) -> None:
    """No connection may be open. Raises sqlite3.Error if the files cannot even be moved.

    The new file takes the old one's place only when it is complete, so a crash loses nothing.
    """
    log.warning("%s: %s; saving what can be read", path, damage)
    try:
        outcome = _replace(path)
    except OSError as error:
        raise sqlite3.OperationalError(f"{damage} and cannot be moved: {error.strerror}") from None
    health.repairs += 1
    health.damage = f"{path.name} was damaged; {outcome}"
    log.warning("%s", health.damage)


def _replace(path: Path) -> str:
    new = _new_name(path)
    _remove(new)
    try:
        with closing(schema.connect(new)) as db:
            events, encounters = _copy(path, db)
        saved = f"{events:,} events and {encounters:,} encounters were saved from it"
    except (sqlite3.Error, OSError) as error:
        _remove(new)
        saved = f"nothing could be saved from it ({getattr(error, 'strerror', error)})"
    stem = datetime.now(UTC).strftime("damaged-%Y%m%dT%H%M%SZ")
    names = (f"{stem}{f'_{n}' if n else ''}-{path.name}" for n in itertools.count())
    aside = next(kept for kept in map(path.with_name, names) if not kept.exists())
    for part in _PARTS:
        with suppress(FileNotFoundError):
            Path(f"{path}{part}").rename(f"{aside}{part}")
    finish_salvage(path)
    return f"it is kept as {aside.name}, and {saved}"


def finish_salvage(path: Path) -> None:
    """Also after a crash that came between moving the old file away and the new one in."""
    if not path.exists() and _new_name(path).exists():
        _remove(path)  # The old file's log must not be applied to the new one.
        _new_name(path).rename(path)


def _new_name(path: Path) -> Path:
    return path.with_name(f"salvaged-{path.name}")


def _copy(path: Path, db: sqlite3.Connection) -> tuple[int, int]:
    with db:
        for number, values in read_rows(path):
            with suppress(DamageError, ValueError, OverflowError):
                _put(db, number, values)
        give_events_encounters(db)
        db.execute(  # Nothing would ever prune these.
            "DELETE FROM excerpts WHERE owner_id NOT IN"
            " (SELECT id FROM encounters UNION SELECT id FROM alerts)"
        )
    events, encounters = (
        tables.number(db, f"SELECT count(*) FROM {table}") for table in ("events", "encounters")
    )
    return events, encounters


def _put(db: sqlite3.Connection, number: int, values: list[Any]) -> None:
    """A page does not say whose it is, so a row's table is told by its shape."""
    match values:
        case [None, str(), int(), _, str(), str(), str(), str(), int(unsent), str(body), *_]:
            tables.put_event(db, number, tables.decode(body, Event), bool(unsent))
        case [None, str(), int(), int(), _, _, _, str(), str(), str(), str(), *_, str(body)]:
            tables.put_encounter(db, number, tables.decode(body, Encounter))
        case [None, str(), str(body)]:
            tables.put_unsent_encounter(db, number, tables.decode(body, Encounter))
        case [str(owner_id), int(after_s) | float(after_s), bytes(rows)]:
            if len(rows) % ROW_BYTES == 0:
                tables.put_pieces(db, [Piece(owner_id, after_s, rows)])
        case [str(name), bytes(body)]:
            tables.put_notes(db, {name: body})
        case [str(identity)] if identity.isalnum():
            db.execute("UPDATE monitor SET identity = ?", (identity,))


def _remove(path: Path) -> None:
    for part in _PARTS:
        Path(f"{path}{part}").unlink(missing_ok=True)
