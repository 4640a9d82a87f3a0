"""Encounters made from stored events: those of version 1, and those that a crash or damage hit."""

import sqlite3
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from monitor.alerts.events import Event
from monitor.encounters.places import Places
from monitor.encounters.record import Encounter, worst_first
from monitor.encounters.stored import group_events
from monitor.service.history import tables
from monitor.tracking.tracks import Tracks

_EVENTS_AT_ONCE = 1000


def give_events_encounters(db: sqlite3.Connection) -> None:
    """Within the caller's transaction. Afterwards every event has an encounter with a record."""
    lost = db.execute(
        "SELECT encounter_id, max(number) FROM events WHERE encounter_id IS NOT NULL"
        " AND encounter_id NOT IN (SELECT id FROM encounters) GROUP BY encounter_id"
    )
    for encounter_id, number in lost.fetchall():
        record = _retold(tables.events_where(db, "encounter_id", encounter_id))
        tables.put_encounter(db, number, replace(record, encounter_id=encounter_id))
    if tables.number(db, "SELECT count(*) FROM events WHERE encounter_id IS NULL"):
        _group(db)


def brought_up_to_date(db: sqlite3.Connection, record: Encounter) -> Encounter:
    """An open encounter's record, with what its events have told since it was stored."""
    if not (events := tables.events_where(db, "encounter_id", record.encounter_id)):
        return record
    return replace(_retold(events), encounter_id=record.encounter_id, seq=record.seq)


def _retold(events: Sequence[Event]) -> Encounter:
    records = (each for each in group_events(events, Places()) if isinstance(each, Encounter))
    return min(records, key=worst_first)


def _group(db: sqlite3.Connection) -> None:
    first_numbers: dict[str | None, int] = {}

    def tracks_of(alert_ids: set[str]) -> Tracks:
        return tables.excerpt_of(db, alert_ids).as_tracks()

    for each in group_events(_ungrouped(db), Places(), tracks_of):
        if isinstance(each, Encounter):
            tables.put_encounter(db, first_numbers.pop(each.encounter_id), each)
            db.execute(  # It is as old as its alerts.
                "UPDATE encounters SET stored_s = coalesce((SELECT max(alerts.stored_s) FROM events"
                " JOIN alerts ON alerts.id = alert_id WHERE encounter_id = ?1), stored_s)"
                " WHERE id = ?1",
                (each.encounter_id,),
            )
        else:
            (number,) = db.execute(
                "SELECT number FROM events WHERE alert_id = ? AND seq = ?", (each.id, each.seq)
            ).fetchone()
            query = "UPDATE events SET encounter_id = ?, body = ? WHERE number = ?"
            db.execute(query, (each.encounter_id, each.to_json().decode(), number))
            first_numbers.setdefault(each.encounter_id, number)


def _ungrouped(db: sqlite3.Connection) -> Iterator[Event]:
    query = "SELECT number, body FROM events WHERE encounter_id IS NULL AND number > ?"
    query, last = f"{query} ORDER BY number LIMIT {_EVENTS_AT_ONCE}", 0
    while rows := db.execute(query, (last,)).fetchall():
        last = rows[-1][0]
        yield from (tables.decode(body, Event) for _, body in rows)
