import gzip
import json
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from monitor.errors import InputError
from monitor.reports import NON_ICAO, Source
from replay.recordings import files
from tests.support.recordings import (
    FRAME,
    HEADER,
    START_S,
    Read,
    assert_same,
    saved,
    state_rows,
    table_text,
)

NAMES = HEADER.split(",")
# As `traffic` writes them.
VALUES = [[int(r[0]) * 1000, r[1], r[2] or None, *map(float, r[3:])] for r in state_rows()]
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in VALUES]
COLUMNS = {name: [record[name] for record in RECORDS] for name in NAMES}
TABLES = {
    "records": json.dumps(RECORDS),
    "indented": json.dumps(RECORDS, indent=2),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "split": json.dumps({"columns": NAMES, "index": [], "data": VALUES}),
    "index": json.dumps(dict(enumerate(RECORDS))),
    "readsb's JSON port": "\n".join(map(json.dumps, RECORDS)).replace("timestamp", "now"),
    "lists": json.dumps(COLUMNS),
    "columns": json.dumps({name: dict(enumerate(cells)) for name, cells in COLUMNS.items()}),
}


@pytest.fixture
def clean(tmp_path_factory):
    return Read(saved(tmp_path_factory.mktemp("clean"), table_text(state_rows()))).reports


@pytest.mark.parametrize("block_bytes", [1 << 20, 53])
@pytest.mark.parametrize("layout", TABLES)
def test_json_tables(tmp_path, monkeypatch, clean, layout, block_bytes):
    monkeypatch.setattr(files, "BLOCK_BYTES", block_bytes)
    read = Read(saved(tmp_path, TABLES[layout]))
    assert_same(read.reports, clean)
    assert not read.rejected


@pytest.mark.parametrize("block_bytes", [1 << 20, 53])
@pytest.mark.parametrize("layout", ["records", "lines"])
def test_damaged_json_loses_only_the_damage(tmp_path, monkeypatch, clean, layout, block_bytes):
    monkeypatch.setattr(files, "BLOCK_BYTES", block_bytes)
    read = Read(saved(tmp_path, TABLES[layout].replace('"4ca563"', "4ca563", 1)[:-20]))
    assert_same(read.reports, clean.take(np.delete(np.arange(len(clean)), [1, -1])))
    assert read.rejected == {"bad_json": 2}


def test_parquet_with_the_types_of_a_data_frame(tmp_path, clean):
    times = [datetime.fromtimestamp(ms / 1000, UTC) for ms in COLUMNS["timestamp"]]
    typed = {
        "timestamp": pa.array(times, pa.timestamp("ns", "Europe/Paris")),
        "icao24": pa.array(COLUMNS["icao24"]).dictionary_encode(),
        "callsign": pa.array(COLUMNS["callsign"], pa.large_string()),
        "altitude": pa.array(map(int, COLUMNS["altitude"]), pa.int32()),
        "track": pa.array(COLUMNS["track"], pa.float32()),
        "onground": pa.array([None, True, False] * 30),
        "serials": pa.array([[1, 2]] * 90),
    }
    path = tmp_path / "export"
    parquet.write_table(pa.table(COLUMNS | typed), path, row_group_size=25)
    clean.on_ground[:] = [-1, 1, 0] * 30
    assert_same(Read(path).reports, clean)
    with pytest.raises(InputError, match="Parquet file is cut short"):
        Read(saved(tmp_path, path.read_bytes()[:-50]))


def snapshot(now_s, measured_s):
    """Laid out as readsb does, with an aircraft on each line."""
    entries = [
        {"hex": address, "lat": 47, "lon": 8, "alt_baro": 9000, "seen": now_s - measured_s}
        for address in ("4ca563", "~00a1b2", "3c6444")
    ]
    lines = ",\n".join(map(json.dumps, entries))
    return f'{{ "now" : {now_s},\n  "aircraft" : [\n{lines}\n  ]\n}}\n'


def test_snapshots_in_any_order_give_each_position_once(tmp_path):
    for name, t in enumerate([4, 5, 0, 1, 2, 3]):  # As dump1090's ring of history files.
        saved(tmp_path, snapshot(START_S + t, START_S + t // 2 * 2), f"history_{name}.json")
    saved(tmp_path, '{"version": "9", "refresh": 1000}', "receiver.json")
    read = Read(tmp_path)
    assert (read.reports.time_s - START_S).tolist() == [0] * 3 + [2] * 3 + [4] * 3
    assert not read.rejected


def test_snapshots_out_of_order_in_one_file_lose_nothing(tmp_path):
    text = "".join(snapshot(START_S + t, START_S + t) for t in (0, 10, 11, 1, 2))
    time_s = Read(saved(tmp_path, text)).reports.time_s
    assert (time_s[::3] - START_S).tolist() == [0, 1, 2, 10, 11]


def test_snapshots_in_a_row_are_read_up_to_a_cut(tmp_path):
    text = "".join(snapshot(START_S + t, START_S + t) for t in range(3))
    read = Read(saved(tmp_path, text[:-30]))
    assert len(read.reports) == 8
    assert read.rejected == {"bad_json": 1}


def test_a_trace(tmp_path):
    details = {"flight": "ONE1    ", "squawk": "7700", "nav_altitude_mcp": 9000, "gs": 1}
    points = [
        [0.5, 47.0, 8.0, 5000, 250.0, 90.0, 0, 640, details, "mlat", 5200, 700, 240, 0.1],
        [10, 47.0, 8.1, 5300, None, None, 8, None, None],
        "junk",
        [20, 47.0, 8.2, "ground", 10.0, 90.0, 0, None],
    ]
    trace = {"icao": "~00a1b2", "timestamp": START_S, "trace": points}
    read = Read(saved(tmp_path, gzip.compress(json.dumps(trace).encode()), "trace.json"))
    reports = read.reports
    assert (reports.time_s - START_S).tolist() == [0.5, 10, 20]
    assert (reports.address == NON_ICAO | 0xA1B2).all()
    np.testing.assert_array_equal(reports.altitude_ft, [5000, np.nan, np.nan])
    np.testing.assert_array_equal(reports.gnss_altitude_ft, [5200, 5300, np.nan])
    assert (reports.on_ground[2], reports.source[0], reports.squawk[0]) == (1, Source.MLAT, 7700)
    assert (reports.ground_speed_kt[0], reports.vertical_rate_fpm[0]) == (250, 640)
    assert (reports.callsign[0], reports.selected_altitude_ft[0]) == (b"ONE1", 9000)
    assert read.rejected == {"malformed": 1}


def test_opensky_responses(tmp_path):
    def response(t, measured):
        state = ["4ca563", "ONE1    ", "Ireland", START_S + measured, START_S + t, 8.0, 47.0, 3048]
        state += [False, 185.2, 90, 5.08, None, 3200.4, "0400", False, 2, 4]
        unplaced = ["3c6444", None, "", None, START_S, *[None] * 3, True, *[None] * 7, 0]
        return json.dumps({"time": START_S + t, "states": [state, unplaced]})

    for name, text in enumerate([response(0, -1), response(10, -1), response(20, 18)]):
        saved(tmp_path, text, str(name))
    saved(tmp_path, json.dumps({"time": START_S + 30, "states": None}), "quiet")
    read = Read(tmp_path)
    placed = read.reports.take(read.reports.address == 0x4CA563)
    assert (placed.time_s - START_S).tolist() == [-1, 18]
    found = {name: values[0] for name, values in vars(placed).items()}
    expected = {"latitude_deg": 47, "longitude_deg": 8, "altitude_ft": 10_000, "squawk": 400}
    expected |= {"ground_speed_kt": 360, "vertical_rate_fpm": 1000, "gnss_altitude_ft": 10_500}
    expected |= {"source": Source.MLAT, "category": 0xA3, "on_ground": 0, "callsign": b"ONE1"}
    assert found.items() >= expected.items()
    assert not read.rejected


def test_jet1090_lines(tmp_path):
    lines = [json.dumps({"timestamp": START_S + t, "frame": FRAME, "df": "17"}) for t in (1, 0, 2)]
    read = Read(saved(tmp_path, "\n".join([lines[0][9:], *lines])))
    assert (read.frames.time_s - START_S).tolist() == [0, 1, 2]
    assert bytes(read.frames.data[0]).hex() == FRAME
    assert read.rejected == {"bad_json": 1}


def test_timed_frames_as_whole_beast_messages_or_in_opensky_raw_tables(tmp_path):
    path = tmp_path / "raw"
    parquet.write_table(pa.table({"mintime": [START_S + 0.5], "rawmsg": [FRAME]}), path)
    lines = saved(tmp_path, f"{START_S},1a3300003b9adcc161{FRAME}\n")
    frames = Read(path, lines).frames
    assert (frames.time_s - START_S).tolist() == [0, 0.5]
    assert [bytes(data).hex() for data in frames.data] == [FRAME] * 2


@pytest.mark.parametrize(
    ("details", "count", "heard"),
    [({"emergency": "nordo"}, 1, 4), ({}, 2, 1), ({}, 3, 12)],
    ids=["borne out", "one reply", "lasting"],
)
def test_a_traces_emergency_squawk_holds_between_its_details(tmp_path, details, count, heard):
    points = [[15 * n, 45 + n / 50, -20, 35000, 450, 0, 0, 0, None] for n in range(24)]
    for number, point in enumerate(points[::4]):
        point[8] = {"squawk": "7600", **details} if 1 <= number <= count else {"squawk": "1000"}
    trace = {"icao": "4ca001", "timestamp": START_S, "trace": points}
    squawks = Read(saved(tmp_path, json.dumps(trace))).reports.squawk
    assert np.flatnonzero(squawks == 7600).tolist() == list(range(4, 4 + heard))


def test_a_traces_old_vertical_rate_gives_way_to_the_one_that_fits(tmp_path):
    points = [
        [6 * n, 45, 8, 9000 + 200 * n, 450, 0, 0, 0, None, None, None, 2000] for n in range(4)
    ]
    trace = {"icao": "4ca001", "timestamp": START_S, "trace": points}
    reports = Read(saved(tmp_path, json.dumps(trace))).reports
    assert reports.vertical_rate_fpm.tolist() == [0, 2000, 2000, 2000]
