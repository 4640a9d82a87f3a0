"""Sorting, merging and the telling of wild times from real gaps."""

from itertools import pairwise

import numpy as np
import pytest

from monitor.reports import Chunk, Frames, Reports
from replay.recordings import Recording, files, sorting
from replay.recordings.sorting import merged
from tests.support.recordings import (
    FRAME,
    START_S,
    Read,
    assert_same,
    saved,
    state_rows,
    table_text,
)


@pytest.mark.parametrize("seed", range(12))
def test_the_external_sort_is_a_stable_sort(monkeypatch, seed):
    for name, value in {"BATCH_ROWS": 90, "RUN_ROWS": 70, "CHUNK_ROWS": 15, "MAX_RUNS": 3}.items():
        monkeypatch.setattr(sorting, name, value)
    monkeypatch.setattr(files, "_IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(sorting, "HELD_ROWS", 150 * seed)
    random = np.random.default_rng(seed)
    time_s = random.integers(0, 200, 1200).astype(float)
    if seed % 3:  # In order, or nearly.
        time_s = np.sort(time_s) + random.integers(0, seed % 3, len(time_s))
    table = Reports.of(time_s=time_s, address=np.arange(len(time_s)))
    table.altitude_ft[300:420] = 1000.0
    table.callsign[::50] = b"A CALLSIGN OF SOME LENGTH"
    sorter = sorting.Sorter()
    for rows in np.split(np.arange(len(table)), np.sort(random.integers(0, len(table), 40))):
        sorter.add(table.take(rows))
    for _ in range(2):
        batches = [chunk.reports for chunk in sorter.chunks()]
        assert_same(Reports.concat(batches), table.in_time_order())
        assert len(batches) > 3
        assert all(a.time_s[-1] < b.time_s[0] for a, b in pairwise(batches))


def test_merged_streams_keep_every_row_and_every_promise():
    random = np.random.default_rng(1)
    times_s = [np.sort(random.uniform(start, start + 50, 300)) for start in (0, 20, 100)]
    streams = [
        iter([Chunk(part[-1], Frames.of(time_s=part)) for part in np.array_split(time_s, parts)])
        for time_s, parts in zip(times_s, (3, 17, 5), strict=True)
    ]
    chunks = list(merged(streams))
    found_s = np.concatenate([chunk.frames.time_s for chunk in chunks])
    assert found_s.tolist() == sorted(np.concatenate(times_s))
    assert all(chunk.frames.time_s.max() <= chunk.until_s for chunk in chunks)


@pytest.mark.parametrize("gap_s", [3 * 3600, 5 * 86400, 400 * 86400])
def test_a_real_gap_is_kept(tmp_path, gap_s):
    rows = state_rows(100) + state_rows(3, START_S + gap_s)
    read = Read(saved(tmp_path, table_text(rows)))
    assert len(read.reports) == len(rows) and not read.rejected


def test_a_wild_time_on_many_rows_or_on_the_first_is_counted(tmp_path):
    rows = state_rows(1, 4_000_000_000) * 10 + state_rows() + state_rows(1, 0) * 100
    read = Read(saved(tmp_path, table_text(rows)))
    assert read.rejected == {"wild_timestamp": 330}
    assert (read.reports.time_s[0], read.chunks[-1].until_s) == (START_S, START_S + 29)


@pytest.mark.parametrize(("gap_s", "wild"), [(20_000, 0), (-20_000, 0), (40 * 86400, 3)])
def test_an_aircraft_heard_for_a_moment_within_a_day_is_kept(tmp_path, gap_s, wild):
    glimpse = [state_rows(1, START_S + gap_s + after_s)[0] for after_s in (0, 10, 20)]
    read = Read(saved(tmp_path, table_text(state_rows() + glimpse)))
    assert (len(read.reports), read.rejected["wild_timestamp"]) == (93 - wild, wild)


def test_snapshots_hours_apart_are_not_wild(tmp_path):
    rows = [row for hour in (0, 6, 12) for row in state_rows(1, START_S + 3600 * hour)]
    assert len(Read(saved(tmp_path, table_text(rows))).reports) == len(rows)


def test_a_lone_row_is_believed_among_the_traffic_of_another_file(tmp_path):
    later_s = START_S + 30_000
    first = saved(tmp_path, table_text(state_rows() + state_rows(1, later_s)[:1]), "first")
    second = saved(tmp_path, table_text(state_rows(start_s=later_s)), "second")
    assert Read(first).rejected == {"wild_timestamp": 1}
    assert len(Read(first, second).reports) == 181


def test_files_of_different_formats_are_merged_by_time(tmp_path):
    table = saved(tmp_path, table_text(state_rows()), "table")
    lines = saved(tmp_path, "".join(f"{START_S + t + 0.5},{FRAME}\n" for t in range(60)), "lines")
    read = Read(lines, table)
    assert (len(read.frames), len(read.reports)) == (60, 90)
    assert read.formats == ["timestamp,hex lines", "state table"]


def test_a_second_pass_gives_the_same_and_counts_nothing_twice(tmp_path):
    table = saved(tmp_path, table_text(state_rows()) + "junk\n", "table")
    capture = saved(tmp_path, f"@000000001000{FRAME};\njunk\n@000000002000{FRAME};\n", "avr")
    recording = Recording([table, capture])
    shares = []
    first, second = list(recording.chunks(shares.append)), list(recording.chunks())
    assert_same(*(Reports.concat([c.reports for c in chunks]) for chunks in (first, second)))
    assert_same(*(Frames.concat([c.frames for c in chunks]) for chunks in (first, second)))
    assert recording.rejected == {"bad_row": 1, "malformed": 1}
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] == 1
