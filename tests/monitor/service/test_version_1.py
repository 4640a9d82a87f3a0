"""Files as version 1 wrote them. Every release must read them: never change these literals."""

import io
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np

from monitor.config import Settings, load_settings
from monitor.service.history.connections import History
from monitor.service.history.search import EventQuery
from monitor.service.history.writer import HistoryWriter
from monitor.service.recording.blocks import is_recording, read_recording, recording_header
from monitor.service.state import MonitorState
from tests.support.live import FRAME_HEX, in_event_loop

DATABASE = """
CREATE TABLE monitor (identity TEXT NOT NULL);
INSERT INTO monitor VALUES ('0123456789ab');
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
PRAGMA application_id = 1095783000;
PRAGMA user_version = 1;
INSERT INTO alerts VALUES ('a1', 1, 1, 1767268800.0);
INSERT INTO events VALUES (
    1, 'a1', 1, 1767268800.0, 'emergency', 'warning',
    char(10) || '4b1234' || char(10) || 'swr12' || char(10), 'a1 raised emergency swr12 7700', 1,
    '{"schema":1,"id":"a1","seq":1,"event":"raised","kind":"emergency","level":"general",
      "severity":"warning","time":"2026-01-01T12:00:00Z","reason":null,
      "aircraft":[{"icao24":"4b1234","callsign":"SWR12","squawk":"7700"}],"summary":"SWR12"}'
);
INSERT INTO excerpts VALUES (
    'a1', 1767268680.0, x'000000709855da4134124b0000003e420000044100b808470000e1430000b442000020c4'
);
"""

HEADER = (
    b"AIRPROX-RECORDING\n"
    b'{"version":1,"start_s":1767268799.5,"starts_run":true,"settings":{"profile":"classic",'
    b'"separation":{"horizontal_nm":3.0}},"frames":[["time_s","<f8",[]],["age_s","<f8",[]],'
    b'["data","|u1",[14]],["is_mlat","|b1",[]],["receiver","<u2",[]]],"reports":[["time_s",'
    b'"<f8",[]],["age_s","<f8",[]],["address","<i4",[]],["source","|u1",[]],["latitude_deg",'
    b'"<f8",[]],["longitude_deg","<f8",[]],["altitude_ft","<f8",[]],["gnss_altitude_ft","<f8",'
    b'[]],["gnss_minus_baro_ft","<f8",[]],["ground_speed_kt","<f8",[]],["track_deg","<f8",[]],'
    b'["vertical_rate_fpm","<f8",[]],["true_airspeed_kt","<f8",[]],["selected_altitude_ft",'
    b'"<f8",[]],["qnh_hpa","<f8",[]],["on_ground","|i1",[]],["callsign","|S32",[]],["squawk",'
    b'"<i2",[]],["category","<i2",[]],["nac_p","|i1",[]],["nac_v","|i1",[]],["nic","|i1",[]],'
    b'["emergency","|i1",[]],["ra_bits","<i4",[]],["ra_threat","<i4",[]]]}'
    b"\n"
)
BLOCKS = bytes.fromhex(
    "6900000028b52ffd24d0e50200f403000000709855da41000100000000e06f8d4840d6202cc371c32ce057609800"
    "07000000f0e03f34124b0000c04740802017e100f87fff535752313200141eff0b00e01838db149c01300683574e"
    "33d534a222e31ca029e4cb25014497bad01e00000028b52ffd2411890000000040709855da410100000000000000"
    "0058f52195"
)


@in_event_loop
async def test_the_database(tmp_path):
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as db:
        db.executescript(DATABASE)
    state = MonitorState(Settings())
    state.mqtt.enabled = True
    with closing(History(tmp_path / "history.sqlite")) as history:
        writer = HistoryWriter(state, history)
        await writer.recover()
        writer.close()
        await writer.run()
        page = await history.search(EventQuery(aircraft="SWR12", text="7700"))
        excerpt = (await history.alert("a1")).excerpt
        (unsent,) = await writer.backlog.oldest(1)
    assert [(event.seq, event.reason) for event in page.events] == [(2, "crash"), (1, None)]
    assert unsent.event == page.events[1]
    row = [values.item() for values in vars(excerpt).values()]
    assert row[:8] == [1767268800, 0x4B1234, 47.5, 8.25, 35000, 450, 90, -640]


def test_the_recording():
    assert is_recording(HEADER)
    settings = load_settings(base=recording_header(io.BytesIO(HEADER), "file").settings)
    assert (settings.profile, settings.separation.horizontal_nm) == ("classic", 3)
    first, last = read_recording(io.BytesIO(HEADER + BLOCKS), "file", Counter())
    frames, reports = first.frames, first.reports
    assert (first.until_s, first.ends_run) == (1767268800, False)
    assert (last.until_s, last.ends_run) == (1767268801, True)
    assert (frames.time_s, frames.receiver) == (1767268799.5, 7)
    assert frames.data.tobytes() == bytes.fromhex(FRAME_HEX)
    assert (reports.time_s, reports.age_s, reports.address) == (1767268799.75, 0.5, 0x4B1234)
    assert (reports.latitude_deg, reports.longitude_deg, reports.altitude_ft) == (47.5, 8.25, 35000)
    assert (reports.callsign, reports.squawk) == (b"SWR12", 7700)


def test_columns_are_found_by_name_so_that_releases_can_differ():
    renamed = HEADER.replace(b'"latitude_deg"', b'"from_a_later_release"')
    first, _ = read_recording(io.BytesIO(renamed + BLOCKS), "file", Counter())
    assert np.isnan(first.reports.latitude_deg)
    assert first.reports.longitude_deg == 8.25
