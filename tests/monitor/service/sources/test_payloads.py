import json
from collections import Counter

import numpy as np
import pytest

from monitor.reports import Frames
from monitor.service.sources.payloads import TopicReader
from replay.simulation import beast_bytes, to_frames, to_reports
from tests.support.live import FRAME_HEX, sbs_bytes, urgent_pair

NOW_S = 1.8e9
STATE = {"hex": "4840d6", "lat": 47.0, "lon": 8.0, "alt_baro": 35000, "seen_pos": 0.5}


def read(*payloads, rejected=None):
    reader = TopicReader(5, Counter() if rejected is None else rejected)
    encoded = [p if isinstance(p, bytes) else json.dumps(p).encode() for p in payloads]
    return [table for payload in encoded for table in reader.read([payload], NOW_S) if len(table)]


@pytest.mark.parametrize(
    "payload",
    [
        b"\x1a\x33" + bytes(range(1, 8)) + bytes.fromhex(FRAME_HEX),
        f"*{FRAME_HEX};".encode(),
        f"@000000000001{FRAME_HEX};\r\n".encode(),
        FRAME_HEX.lower().encode(),
        f"1700000000.25,{FRAME_HEX}\n".encode(),
        {"timestamp": 1700000000.25, "frame": FRAME_HEX},
        [{"hex": FRAME_HEX}],
    ],
)
def test_a_frame_in_any_form(payload):
    (frames,) = read(payload)
    assert frames.data.tobytes().hex().upper() == FRAME_HEX
    assert (frames.time_s.tolist(), frames.receiver.tolist()) == ([NOW_S], [5])


@pytest.mark.parametrize(
    "payload",
    [{"now": 1000.0, "aircraft": [STATE]}, {"aircraft": [STATE]}, STATE, [STATE | {"now": 9.0}]],
)
def test_a_state_in_any_form(payload):
    (reports,) = read(payload)
    found = reports.address, reports.altitude_ft, reports.time_s, reports.age_s
    assert [values.item() for values in found] == [0x4840D6, 35000, NOW_S, 0.5]


def test_sbs_lines_need_no_final_line_ending():
    lines = sbs_bytes(next(to_reports(urgent_pair())).take(slice(2)))
    (reports,) = read(lines.strip())
    assert sorted(reports.address) == [0xF00001, 0xF00002]


def test_beast_may_be_cut_anywhere():
    sent = next(to_frames(urgent_pair())).take(slice(60))
    data = beast_bytes(sent)
    for size in (1, 7, 15, 100):
        pieces = [data[start : start + size] for start in range(0, len(data), size)]
        np.testing.assert_array_equal(Frames.concat(read(*pieces)).data, sent.data)


@pytest.mark.parametrize(
    "junk",
    [b"online", b"\xff\xfe", b"{", b"[" * 5000, [1], {"a": 1}, {"aircraft": 1}, b"0\n" * 20_000],
    ids=range(8),
)
def test_junk_is_counted_and_spoils_nothing(junk):
    rejected = Counter()
    assert [len(table) for table in read(junk, FRAME_HEX.encode(), rejected=rejected)] == [1]
    assert rejected.total() == 1
