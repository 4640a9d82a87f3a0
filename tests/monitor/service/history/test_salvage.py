import random
import shutil
import sqlite3
from contextlib import closing, suppress

import pytest

from monitor.service.history import schema, tables
from monitor.service.history.excerpts import ROW_BYTES, Piece
from monitor.service.history.pages import read_rows
from monitor.service.history.search import EncounterQuery, EventQuery
from monitor.service.history.tables import Entry
from tests.support.history import record, storing
from tests.support.live import in_event_loop, stored_events, until
from tests.support.web import event

pytestmark = pytest.mark.usefixtures("brisk")

COUNT = 150
EVENTS = [event(n, event="cleared", encounter_id=f"encounter-{n}") for n in range(COUNT)]
NEW = event(999, event="cleared", encounter_id="new")
EVERYTHING = EventQuery(limit=1000, oldest_first=True)


def fill(db):
    for n, one in enumerate(EVENTS):
        piece = Piece(one.encounter_id, n, random.Random(n).randbytes(ROW_BYTES * (1 + n)))
        tables.save(db, [Entry(2 * n + 1, one), Entry(2 * n + 2, record(n))], [piece], {})


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "history.sqlite"
    with closing(schema.connect(path)) as db:
        db.execute("PRAGMA synchronous = OFF")
        fill(db)
    return path.read_bytes()


def spoil(path, where, size=16384):
    length = path.stat().st_size
    with path.open("r+b") as file:
        if where == "cut":
            file.truncate(length - size - 100)
        else:
            file.seek({"start": 0, "middle": length // 2, "end": length - size}[where])
            file.write(random.Random(1).randbytes(size))


async def check_repaired(run, folder):
    await until(lambda: run.released and run.state.history.repairs and not run.state.storage_error)
    *saved, last = (await run.history.search(EVERYTHING)).events
    assert last == NEW
    assert run.released == [NEW]
    assert saved == [each for each in EVENTS if each in saved]
    assert len(saved) >= COUNT - 20  # Four pages of them at most.
    encounters = (await run.history.encounters(EncounterQuery(limit=1000))).encounters
    assert {each.encounter_id for each in encounters} >= {each.encounter_id for each in saved}
    (aside,) = folder.glob("damaged-*history.sqlite")
    assert aside.name in run.state.history.damage
    with closing(sqlite3.connect(folder / "history.sqlite")) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    return aside


@pytest.mark.parametrize("where", ["start", "middle", "end", "cut"])
@in_event_loop
async def test_a_history_found_damaged_is_kept_aside_and_salvaged(where, sound, tmp_path):
    path = tmp_path / "history.sqlite"
    path.write_bytes(sound)
    spoil(path, where)
    damaged = path.read_bytes()
    async with storing(tmp_path, has_broker=True) as run:
        run.writer.add([NEW])
        aside = await check_repaired(run, tmp_path)
        assert run.state.mqtt.backlog > COUNT - 20
    assert where != "start" or aside.read_bytes() == damaged
    async with storing(tmp_path) as run:
        assert not run.state.history.damage


@pytest.mark.parametrize("where", ["start", "middle", "end", "cut"])
@in_event_loop
async def test_damage_that_shows_while_it_runs_stops_no_alert(where, sound, tmp_path):
    path = tmp_path / "history.sqlite"
    path.write_bytes(sound)
    async with storing(tmp_path) as run:
        run.history.start_check().result()
        spoil(path, where, 24576)
        run.writer.add([NEW])
        await until(lambda: run.released)
        with suppress(sqlite3.Error):
            await run.history.search(EVERYTHING)
        with suppress(sqlite3.Error):
            run.history.start_check().result()
        await check_repaired(run, tmp_path)


def test_pages_read_alone_give_the_rows_that_sqlite_gives(tmp_path):
    """Half of them are still only in the log, as after a power cut."""
    path = tmp_path / "history.sqlite"
    with closing(schema.connect(path)) as db:
        db.execute("PRAGMA synchronous = OFF")
        fill(db)
        tables.checkpoint(db)
        db.execute("UPDATE events SET unsent = 0, time_s = -1.5 WHERE number % 4 = 1")
        db.commit()
        db.execute("PRAGMA cache_size = 1")
        db.execute("UPDATE events SET kind = 'never committed'")
        rows = [
            values for _, values in read_rows(shutil.copytree(tmp_path, tmp_path / "c") / path.name)
        ]
        db.rollback()
        events = [[None, *row[1:]] for row in db.execute("SELECT * FROM events ORDER BY alert_id")]
        excerpts = [list(row) for row in db.execute("SELECT * FROM excerpts ORDER BY owner_id")]
    assert sorted(row for row in rows if len(row) == 11) == events
    assert sorted(row for row in rows if len(row) == 3 and row[0]) == excerpts


@pytest.mark.parametrize("seed", range(8))
@in_event_loop
async def test_whatever_the_damage_an_alert_goes_out_and_is_stored(seed, sound, tmp_path):
    chance, damaged = random.Random(seed), bytearray(sound)
    for _ in range(chance.randint(1, 6)):
        size = chance.choice([1, 4, 100, 512, 9000])
        at = chance.randrange(chance.choice([100, 4096, 80_000, len(sound) - size]))
        damaged[at : at + size] = chance.choice([bytes(size), chance.randbytes(size)])
    (tmp_path / "history.sqlite").write_bytes(damaged)
    async with storing(tmp_path) as run:
        run.writer.add([NEW])
        with suppress(sqlite3.Error):
            run.history.start_check().result()
        await until(lambda: NEW in run.released and not run.history.damage)
    assert not run.state.storage_error
    assert stored_events(tmp_path)[-1]["id"] == NEW.id


@pytest.mark.parametrize(
    ("found", "spoilt"),
    [
        (b"CREATE TABLE notes", b"CREATE \xa4ABLE notes"),
        (b"closeness REAL", b"clozeness REAL"),
        (b"\0\0\0\2\0\0\0\1APRX", b"\0\0\0\1\0\0\0\1APRX"),
        (b"APRX", b"APRY"),
    ],
    ids=["not text", "a column", "the version", "the mark"],
)
@in_event_loop
async def test_one_wrong_byte_on_the_first_page_costs_no_event(found, spoilt, sound, tmp_path):
    (tmp_path / "history.sqlite").write_bytes(sound.replace(found, spoilt, 1))
    async with storing(tmp_path) as run:
        assert f"{COUNT} events and {COUNT} encounters" in run.state.history.damage


@in_event_loop
async def test_a_history_cut_to_nothing_is_not_taken_for_a_new_one(tmp_path):
    (tmp_path / "history.sqlite").touch()
    async with storing(tmp_path) as run:
        assert "0 events" in run.state.history.damage


@in_event_loop
async def test_a_crash_in_the_middle_of_a_salvage_loses_nothing(sound, tmp_path):
    (tmp_path / "salvaged-history.sqlite").write_bytes(sound)
    (tmp_path / "history.sqlite-wal").write_bytes(b"of the file that was moved aside")
    async with storing(tmp_path) as run:
        assert (await run.history.search(EVERYTHING)).events == EVENTS
