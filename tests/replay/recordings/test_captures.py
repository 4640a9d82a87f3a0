"""Frames in Beast, AVR and hex lines; compression; and the monitor's own recordings."""

import bz2
import gzip
import lzma
import sqlite3
import struct
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest

from monitor.compression import zstd
from monitor.errors import InputError
from monitor.feeds.clocks import counters
from monitor.feeds.raw import RawFrames
from monitor.reports import Chunk, Frames, Listing, Reports
from monitor.service.recording.blocks import encode_chunk, encode_header
from replay.recordings import Recording, captures, files, monitor_runs
from replay.simulation import avr_bytes, beast_bytes, encounter, to_frames, traffic
from tests.support.engine import Run, in_pieces, states
from tests.support.recordings import (
    FRAME,
    START_S,
    Read,
    assert_same,
    saved,
    state_rows,
    table_text,
)

MIDNIGHT_S = START_S // 86400 * 86400


@pytest.fixture(scope="module")
def frames():
    plans = traffic(6, duration_s=40, latitude_deg=47, longitude_deg=8, radius_nm=50, seed=1)
    frames = Frames.concat(list(to_frames(plans, seed=1)))
    frames.time_s = np.round(frames.time_s - frames.time_s[0], 3) + START_S
    return frames


def hex_of(data):
    return bytes(data[: 14 if data[0] >= 0x80 else 7]).hex()


def message(stamp, data):
    frame = bytes.fromhex(hex_of(data))
    body = (int(stamp).to_bytes(6) + b"\x80" + frame).replace(b"\x1a", b"\x1a\x1a")
    return (b"\x1a\x33" if len(frame) == 14 else b"\x1a\x32") + body


def gps_capture(frames):
    of_day_ms = np.round(frames.time_s % 86400 * 1000).astype(int)
    return b"".join(map(message, of_day_ms // 1000 << 30 | of_day_ms % 1000 * 10**6, frames.data))


def dump(frames):
    return b"".join(
        b"\x1a\xe8" + struct.pack("<q", round(time_s * 1000)) + message(2**48 - 1, data)
        for time_s, data in zip(frames.time_s, frames.data, strict=True)
    )


def halves(frames):
    return frames.split_after(START_S + 20)


@pytest.mark.parametrize("block_bytes", [1 << 20, 997])
@pytest.mark.parametrize("encode", [beast_bytes, avr_bytes])
def test_a_capture_split_anywhere_is_one(tmp_path, monkeypatch, frames, encode, block_bytes):
    monkeypatch.setattr(files, "BLOCK_BYTES", block_bytes)
    data = encode(frames)
    saved(tmp_path, gzip.compress(data[:10_001]), "part9")
    saved(tmp_path, data[10_001:], "part10")
    read = Read(tmp_path, start=datetime.fromtimestamp(START_S, UTC))
    assert_same(read.frames, frames, 1e-5)
    assert not read.rejected


def test_a_counter_that_restarts_follows_on_from_a_fixed_origin(tmp_path, frames):
    counts = np.round((frames.time_s - START_S) * 12e6) + 10**10
    data = b"".join(map(message, counts, frames.data))
    read = Read(saved(tmp_path, data, "a"), saved(tmp_path, data, "b"))
    assert read.frames.time_s[0] == datetime(2000, 1, 1, tzinfo=UTC).timestamp()
    assert np.ptp(read.frames.time_s) == pytest.approx(2 * np.ptp(frames.time_s), abs=0.5)
    assert "2000-01-01" in read.notes and "--start" in read.notes


@pytest.mark.parametrize("rate_hz", [1e6, 2.4e6, 10e6, 12e6, 16e6, 20e6, 1e9])
@pytest.mark.parametrize("heard_share", [1, 0.3])
def test_the_speeds_tell_the_rate_of_a_counter(tmp_path, frames, rate_hz, heard_share):
    frames = frames.take(np.random.default_rng(1).random(len(frames)) < heard_share)
    elapsed_s = frames.time_s - frames.time_s[0]
    read = Read(saved(tmp_path, b"".join(map(message, (elapsed_s + 77) * rate_hz, frames.data))))
    assert read.frames.time_s - read.frames.time_s[0] == pytest.approx(elapsed_s, abs=1e-4)
    assert ("MHz" in read.notes) == (rate_hz != 12e6)


@pytest.mark.parametrize("origins_s", [(10, 4010), (9e6, 50), (100, 104), (500, 7e4, 20, 3e6)])
@pytest.mark.parametrize("pattern", ["in turn", "at random", "in bursts", "joining", "seldom"])
def test_merged_receivers_are_put_on_one_clock(tmp_path, monkeypatch, frames, origins_s, pattern):
    monkeypatch.setattr(files, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(counters, "_AHEAD_FRAMES", 300)
    monkeypatch.setattr(captures, "SAMPLE_FRAMES", 300)
    rows, elapsed_s = np.arange(len(frames)), frames.time_s - START_S
    chance = np.random.default_rng(2).integers(0, len(origins_s), len(rows))
    receiver = {
        "in turn": rows,
        "at random": chance,
        "in bursts": rows // 50,
        "joining": np.where(elapsed_s < 10, 0, np.where(elapsed_s < 30, chance, 1)),
        "seldom": rows % 200 > 197,
    }[pattern] % len(origins_s)
    stamps = (elapsed_s + np.take(origins_s, receiver)) * 12e6
    read = Read(saved(tmp_path, b"".join(map(message, stamps, frames.data))))
    assert read.frames.time_s - read.frames.time_s[0] == pytest.approx(elapsed_s, abs=0.6)
    assert "several counters" in read.notes and not read.rejected


def test_merged_counters_that_drift_apart_keep_step_through_a_silence():
    elapsed_s = np.arange(0, 30_000, 0.5)
    elapsed_s[40_000:] += 300
    readings_s = np.where(np.arange(60_000) % 8 < 4, elapsed_s + 5000, elapsed_s * 0.9999 + 9)
    raw = RawFrames.of(stamp=readings_s * 12e6)
    merged = RawFrames.concat(list(counters.CounterMerger().merged([raw])))
    assert merged.stamp / 12e6 - 5000 == pytest.approx(elapsed_s, abs=1.1)


def test_gps_captures_of_two_receivers_are_merged(tmp_path, frames):
    paths = [saved(tmp_path, gps_capture(frames), name) for name in "ab"]
    read = Read(*paths, day=date(2023, 11, 14))
    assert read.frames.time_s == pytest.approx(np.repeat(frames.time_s, 2), abs=1e-5, rel=0)


def test_gps_captures_run_on_past_midnight(tmp_path, frames):
    late = replace(frames, time_s=frames.time_s - START_S + MIDNIGHT_S + 86_380)
    for name, half in zip("ab", late.split_after(MIDNIGHT_S + 86_400), strict=True):
        saved(tmp_path, gps_capture(half), name)
    assert_same(Read(tmp_path, day=date(2023, 11, 14)).frames, late, 1e-5)


def test_readsb_dumps_keep_their_times_in_any_order(tmp_path, frames):
    early, late = (zstd.compress(dump(half)) for half in halves(frames))
    assert_same(Read(saved(tmp_path, late, "a"), saved(tmp_path, early, "b")).frames, frames, 1e-5)
    assert_same(Read(saved(tmp_path, early + late)).frames, frames, 1e-5)


@pytest.mark.parametrize(
    "pattern", ["{t},{h}", '{t},"{H}","4840D6",4', "{t} *{h};", "{h};{t}", "{iso}\t{h}"]
)
@pytest.mark.parametrize("header", [False, True])
def test_hex_lines(tmp_path, frames, pattern, header):
    lines = [pattern.format(t="timestamp", iso="time", h="hex", H="hex")] * header
    for t, h in zip(frames.time_s, map(hex_of, frames.data), strict=True):
        iso = datetime.fromtimestamp(t, UTC).isoformat()
        lines.append(pattern.format(t=t, h=h, H=h.upper(), iso=iso))
    read = Read(saved(tmp_path, "\n".join(lines)))
    assert_same(read.frames, frames, 1e-5)
    assert not read.rejected


@pytest.mark.parametrize(
    "content",
    [f"*{FRAME};\n" * 9, f"{FRAME}\n" * 9, message(0, bytes.fromhex(FRAME)) * 9],
    ids=["avr", "hex", "beast"],
)
def test_frames_with_no_time_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="no timestamps"):
        Recording([saved(tmp_path, content)])


@pytest.mark.parametrize("pack", [gzip.compress, zstd.compress, bz2.compress, lzma.compress])
def test_a_compressed_file_is_read_up_to_its_cut(tmp_path, pack):
    text = table_text(state_rows(900)).encode()
    packed = pack(text[:100_001]) + pack(text[100_001:])
    whole, cut = Read(saved(tmp_path, packed)), Read(saved(tmp_path, packed[:-600]))
    assert len(whole.reports) == 2700 and not whole.rejected
    assert 1500 < len(cut.reports) < 2700
    assert_same(cut.reports, whole.reports.take(slice(len(cut.reports))))
    assert cut.rejected == {"damaged_file": 1} and "cut short" in cut.notes


def test_a_data_folder_gives_the_input_that_the_monitor_had(tmp_path):
    def chunk(t, ends_run=False):
        return Chunk(t, reports=Reports.of(time_s=[t - 0.5], age_s=2.0), ends_run=ends_run)

    def write(name, starts_run, *chunks, tail=b""):
        header = encode_header({"profile": "classic"}, chunks[0].until_s - 1, starts_run)
        saved(tmp_path / "recordings", header + b"".join(map(encode_chunk, chunks)) + tail, name)

    (tmp_path / "recordings").mkdir()
    write("z", True, chunk(1), chunk(2))
    write("y", False, chunk(3), tail=encode_chunk(chunk(4))[:-5])  # The monitor crashed.
    write("x", True, chunk(9), chunk(10, ends_run=True))
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as database:
        database.execute("create table events (id)")
    saved(tmp_path, "Recorded on the roof.", "README")
    read = Read(tmp_path)
    assert [c.until_s for c in read.chunks] == [3, 3, 9, 10]
    assert [c.ends_run for c in read.chunks] == [False, True, False, True]
    assert_same(read.reports, Reports.concat([chunk(t).reports for t in (1, 2, 3, 9, 10)]))
    assert read.rejected == {"truncated_file": 1}
    assert "README: passed over" in read.notes and "sqlite" not in read.notes
    assert Recording([tmp_path]).settings == {"profile": "classic"}


@pytest.mark.parametrize("seed", range(3))
def test_joined_blocks_give_what_the_monitor_made_of_them_one_by_one(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(monitor_runs, "_CHUNK_BLOCKS", 70)
    table, random = states(encounter("head-on", altitude_ft=3000)), np.random.default_rng(seed)
    blocks = list(in_pieces(table, np.arange(table.time_s[0], table.time_s[-1], 3)))
    late, listed = (blocks[number] for number in random.choice(len(blocks) - 9, 2) + 5)
    late.reports.time_s = late.reports.time_s - 5
    listed.listings = (Listing(float(listed.until_s), int(table.address[0]), "N1", category=0xC2),)
    header = encode_header({}, float(table.time_s[0]), True)
    path = saved(tmp_path, header + b"".join(map(encode_chunk, blocks)))
    joined = list(Recording([path]).chunks())
    live, replayed = Run(blocks), Run(joined)
    assert len(joined) < len(blocks) / 10
    assert live.counts.rejected["late"] > 0
    assert (replayed.events, replayed.counts) == (live.events, live.counts)
    assert_same(replayed.tracks, live.tracks)


def test_a_clock_set_back_ends_a_run_and_a_deleted_file_is_left_out(tmp_path):
    for start_s, end_s in ((1000, 4000), (2000, 2500), (5000, 5500)):
        chunk = Chunk(end_s, reports=Reports.of(time_s=[end_s - 1.0]))
        saved(tmp_path, encode_header({}, start_s, False) + encode_chunk(chunk), str(start_s))
    recording = Recording([tmp_path])
    (tmp_path / "5000").unlink()
    found = [(chunk.until_s, chunk.ends_run) for chunk in recording.chunks()]
    assert found == [(4000, False), (4000, True), (2500, False)]
    assert "5000: it was deleted" in recording.left_out_lines()[1]


def test_missing_files_and_empty_folders_are_refused(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        Recording([tmp_path / "absent"])
    with pytest.raises(InputError, match="no files in this folder"):
        Recording([tmp_path])
    saved(tmp_path, "words")
    with pytest.raises(InputError, match="no recording here"):
        Recording([tmp_path])
