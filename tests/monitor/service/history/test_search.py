import sqlite3
from contextlib import closing

import pytest

from monitor.errors import InputError
from monitor.service.history import tables
from monitor.service.history.connections import History
from monitor.service.history.data_dir import open_history
from monitor.service.history.excerpts import Piece
from monitor.service.history.search import EventQuery
from monitor.service.history.tables import Entry
from monitor.service.state import StorageHealth
from replay.simulation import DEFAULT_START_S
from tests.support.live import in_event_loop
from tests.support.web import event

EVENTS = [
    event(0, callsigns=("SWR12", "DLH4")),
    event(1, "separation", "lost", callsigns=("SWR123", "50%_'; DROP--")),
    event(2, "emergency", "medical", callsigns=("ÅSA",)),
    event(0, seq=2, event="cleared", callsigns=("SWR12", "DLH4")),
]


def numbered(events, first=1):
    return [Entry(number, one) for number, one in enumerate(events, first)]


@pytest.mark.parametrize(
    ("filters", "found"),
    [
        ({}, [3, 2, 1, 0]),
        ({"text": "swr12"}, [3, 1, 0]),
        ({"text": "dlh CLEARED"}, [3]),
        ({"text": "%"}, [1]),
        ({"text": "'; drop--"}, [1]),
        ({"text": "åsa"}, [2]),
        ({"text": "\udcff"}, []),
        ({"aircraft": "swr12"}, [3, 0]),
        ({"aircraft": "000003"}, [1]),
        ({"kind": "emergency"}, [2]),
        ({"severity": "warning"}, [1]),
        ({"alert_id": "alert-0", "oldest_first": True}, [0, 3]),
        ({"since_s": DEFAULT_START_S + 1, "until_s": DEFAULT_START_S + 1.5}, [1]),
        ({"cursor": 10**30, "limit": 1}, [3]),
    ],
)
@in_event_loop
async def test_search(filters, found):
    with closing(History()) as history:
        await history.writing.run(tables.save, numbered(EVENTS))
        assert (await history.search(EventQuery(**filters))).events == [EVENTS[i] for i in found]


@pytest.mark.parametrize("oldest_first", [True, False])
@in_event_loop
async def test_pages_hold_each_event_once(oldest_first, tmp_path):
    events, found, cursor = [event(number) for number in range(21)], [], None
    with closing(History(tmp_path / "history.sqlite")) as history:
        await history.writing.run(tables.save, numbered(events))
        for _ in range(3):
            page = await history.search(
                EventQuery(limit=7, cursor=cursor, oldest_first=oldest_first)
            )
            found, cursor = found + page.events, page.next_cursor
    assert (found, cursor) == (events if oldest_first else events[::-1], None)


def remaining(db):
    return [alert_id for (alert_id,) in db.execute("SELECT alert_id FROM events ORDER BY number")]


def test_age_spares_open_alerts_and_those_the_broker_lacks():
    with closing(tables.connect(None)) as db:
        events = [event(0), event(1, event="cleared"), event(2, event="cleared")]
        tables.save(db, numbered(events), sent_to=2)
        assert not tables.prune(db, 0, 1e9, True)
        assert tables.prune(db, 1e12, 1e9, True)
        assert remaining(db) == ["alert-0", "alert-2"]


def test_size_deletes_the_oldest_and_shrinks_the_file(tmp_path):
    path = tmp_path / "history.sqlite"
    with closing(tables.connect(path)) as db:
        events = [event(number, event="cleared") for number in range(300)]
        tables.save(db, numbered(events), [Piece(one.id, 0, bytes(9000)) for one in events])
        while tables.prune(db, 0, 1e6, False):
            pass
        kept = remaining(db)
    assert kept == [one.id for one in events[-len(kept) :]]
    assert 0.6e6 < path.stat().st_size <= 1e6


def test_a_folder_is_used_by_one_monitor_at_a_time(tmp_path):
    first, second, third = (open_history(tmp_path / "a/b", StorageHealth()) for _ in range(3))
    with first, pytest.raises(InputError, match="another monitor"), second:
        pass
    with third as history:
        assert history.path.exists()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        ("PRAGMA user_version = 99", "version 99 needs a newer Airprox"),
        ("PRAGMA application_id = 1", "not an Airprox database"),
        (None, "file is not a database"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_and_left_alone(spoil, cause, tmp_path):
    path = tmp_path / "history.sqlite"
    tables.connect(path).close()
    if spoil:
        with closing(sqlite3.connect(path)) as db:
            db.execute(spoil)
    else:
        path.write_text("my notes " * 100)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause), open_history(tmp_path, StorageHealth()):
        pass
    assert path.read_bytes() == before
