from collections import Counter

import numpy as np
import pytest

from monitor.feeds.formats.avr import AvrFramer
from monitor.feeds.formats.hexlines import frames_from_hex
from monitor.feeds.formats.lines import MAX_LINE_BYTES
from monitor.feeds.raw import RawFrames
from tests.support.mode_s import assert_identical, corrupt, random_pieces

LONG, SHORT = "8DAA7B10990929ABB0901CF0AC8A", "5dad072cb411b1"
EVERY_FORM = (
    f"\ufeff*{LONG};\r\n:{SHORT};\n*0000;\n@00000000001A{LONG};\r%0000000000FF{SHORT};"
    f"<000000000100C8{LONG};(-60,3,1A2B)\n\n@0000000002007700;\n@FF004D4C4154{LONG};"
).encode()


def frame(*pieces):
    rejected = Counter()
    framer = AvrFramer(rejected)
    raw = RawFrames.concat([framer.feed(piece) for piece in pieces])
    framer.close()
    return raw, rejected


def test_every_form_is_read():
    raw, rejected = frame(EVERY_FORM)
    assert raw.stamp.tolist() == [-1, -1, 0x1A, 0xFF, 0x100, -1]
    assert raw.is_mlat.tolist() == [False] * 5 + [True]
    assert bytes(raw.data[0]) == bytes.fromhex(LONG)
    assert bytes(raw.data[1]) == bytes.fromhex(SHORT) + bytes(7)
    assert not rejected


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (f"*{LONG[:-1]};\n", "malformed"),
        (f"*0x{LONG[2:]};\n", "malformed"),
        (f"*{LONG}\n", "malformed"),
        ("*8DAA7B", "malformed"),
        (f"*{LONG[:14]};\n", "wrong_length"),
        ("A" * 5 * MAX_LINE_BYTES + "\n", "line_too_long"),
    ],
)
def test_a_bad_line_is_counted_and_the_next_is_read(line, reason):
    raw, rejected = frame(f"*{SHORT};\n{line}*{LONG};\n".encode())
    assert (len(raw), rejected) == (2, {reason: 1})


def test_closing_counts_a_cut_tail():
    assert frame(f"*{SHORT};\n*{LONG}".encode())[1] == {"truncated": 1}


@pytest.mark.parametrize("seed", range(4))
def test_corrupted_text_gives_the_same_frames_and_counts_however_it_is_cut(seed):
    inserts = [b";", b"\r", b"\n", b"\xff\x00", b"F" * (MAX_LINE_BYTES - 20), b"F" * 2000]
    stream = corrupt(EVERY_FORM * 40, seed, 100, inserts)
    whole, rejected = frame(stream)
    assert len(whole) > 100
    assert rejected.keys() >= {"malformed", "line_too_long"}
    raw, counts = frame(*(stream[piece] for piece in random_pieces(len(stream), seed, 200)))
    assert_identical(raw, whole)
    assert counts == rejected


def test_hex_is_checked_before_it_is_read():
    texts = [LONG, f" *{SHORT};", "7700", f"0x{LONG[2:]}", f"-{LONG[1:]}", "", LONG[:14], LONG]
    frames = frames_from_hex([1, 2, 3, 4, 5, 6, 7, np.nan], texts, rejected := Counter())
    assert frames.time_s.tolist() == [1, 2]
    assert rejected == {"malformed": 3, "wrong_length": 1, "bad_time": 1}
    assert len(frames_from_hex([], [], rejected)) == 0
