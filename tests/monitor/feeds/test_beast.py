from collections import Counter

import numpy as np
import pytest

from monitor.feeds.formats.beast import BeastFramer
from monitor.feeds.raw import RawFrames
from tests.support.mode_s import assert_identical, beast, corrupt, helsinki_bytes, random_pieces

LONG, SHORT = "8daa7b10990929abb0901cf0ac8a", "5dad072cb411b1"
ESCAPES = "8d1a1a331a1a1a321ae81a1a1a1a"


def frame(*pieces):
    rejected = Counter()
    framer = BeastFramer(rejected)
    raw = RawFrames.concat([framer.feed(piece) for piece in pieces])
    framer.close()
    return raw, rejected


def texts(raw):
    return [bytes(row[: 14 if row[0] >= 0x80 else 7]).hex() for row in raw.data]


def epoch(epoch_ms):
    return b"\x1a\xe8" + epoch_ms.to_bytes(8, "little")


def receiver_id(number):
    return b"\x1a\xe3" + number.to_bytes(8).replace(b"\x1a", b"\x1a\x1a")


def test_a_stream_with_mode_ac_split_at_every_offset_gives_the_same_frames():
    status, place = b"\x1a4" + bytes(21), b"\x1a5" + b"\x1a" * 42
    stream = beast("1a1a") + beast(LONG, 0x1A1A) + status + beast("0000", 0) + beast(ESCAPES, 7)
    stream += place + beast(SHORT, 0x1A000000001A) + b"\x1a\xe4some-uuid" + beast(LONG, 9)
    whole, rejected = frame(stream)
    assert texts(whole) == [LONG, ESCAPES, SHORT, LONG]
    assert whole.stamp.tolist() == [0x1A1A, 7, 0x1A000000001A, 9]
    assert not whole.data[2, 7:].any()
    assert not rejected
    for cut in range(len(stream)):
        raw, rejected = frame(stream[:cut], b"", stream[cut:])
        assert_identical(raw, whole)
        assert not rejected


def test_a_frame_is_given_as_soon_as_it_is_whole():
    assert texts(BeastFramer(Counter()).feed(beast(ESCAPES))) == [ESCAPES]


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (beast(LONG)[:12], "truncated"),
        (b"garbage", "stray_bytes"),
        (b"\x1a\x77garbage", "stray_bytes"),
        (beast(LONG[:14]), "wrong_length"),
        (beast(SHORT * 2), "wrong_length"),
        (epoch(12345), "wild_timestamp"),
    ],
)
def test_damage_is_counted_once_and_the_next_frame_is_found(damage, reason):
    raw, rejected = frame(beast(SHORT) + damage + beast(LONG))
    assert texts(raw) == [SHORT, LONG]
    assert rejected == {reason: 1}


def test_closing_counts_a_cut_tail():
    raw, rejected = frame(beast(SHORT) + beast(LONG)[:-1])
    assert (texts(raw), rejected) == ([SHORT], {"truncated": 1})


def test_magic_stamps_are_not_times():
    stamps = [0xFF004D4C4154, 0xFF004D4C4155, 0xFF004D4C4160, 0xFFFFFFFFFFFF, 0, 5]
    raw, _ = frame(b"".join(beast(LONG, stamp) for stamp in stamps))
    assert raw.stamp.tolist() == [-1] * 5 + [5]
    assert raw.is_mlat.tolist() == [True] + [False] * 5


@pytest.mark.parametrize("low_bytes", [0x1A, 0x1A1A, 0x331A, 0xE81A, 0x1A1A1A1A, 0x1A000000, 0x77])
def test_epoch_stamps_are_not_escaped_and_hold_for_later_frames(low_bytes):
    epoch_ms = 0x019B << 32 | low_bytes
    stream = beast(SHORT) + epoch(epoch_ms) + beast(ESCAPES) + beast(LONG) + epoch(epoch_ms + 1)
    stream += beast(SHORT)
    for cut in range(len(stream)):
        raw, rejected = frame(stream[:cut], stream[cut:])
        expected_ms = np.array([np.nan, epoch_ms, epoch_ms, epoch_ms + 1])
        np.testing.assert_array_equal(raw.epoch_s, expected_ms / 1000)
        assert (texts(raw), rejected) == ([SHORT, ESCAPES, LONG, SHORT], {})


def test_a_receiver_id_holds_until_the_next():
    raw, _ = frame(
        receiver_id(0x1A) + beast(LONG),
        beast(LONG) + receiver_id(2**63 + 5) + beast(LONG) + receiver_id(0x1A) + beast(LONG),
    )
    first, second, other, last = raw.receiver
    assert first == second == last != other


def test_junk_without_end_is_not_kept():
    framer = BeastFramer(rejected := Counter())
    for junk in (b"x" * 100_000, b"\x1a" * 100_000, b"y" * 100_000):
        framer.feed(junk)
        assert len(framer._tail) < 50
    assert texts(framer.feed(beast(LONG))) == [LONG]
    assert rejected == {"stray_bytes": 1}


@pytest.mark.parametrize("seed", range(6))
def test_a_corrupted_capture_gives_the_same_frames_and_counts_however_it_is_cut(seed):
    inserts = [b"\x1a", b"\x1a\x1a\x1a", b"\x1a\xe8", b"\x1a3", receiver_id(seed), b"\x1a\xe4"]
    inserts += [epoch(0x019B1A1AE81A), epoch(0x019B00331A00)]
    stream = corrupt(helsinki_bytes()[:12_000], seed, 500, inserts)
    whole, rejected = frame(stream)
    assert len(whole) > 150
    assert rejected.keys() >= {"truncated", "stray_bytes"}
    raw, counts = frame(*(stream[piece] for piece in random_pieces(len(stream), seed, 60)))
    assert_identical(raw, whole)
    assert counts == rejected
