"""The decoder's two promises: batching does not matter, and neither does the distant past."""

import pickle
from collections import Counter

import numpy as np
import pytest

from monitor.config.engine import FeedSettings
from monitor.feeds.formats.values import LIMITS
from monitor.feeds.mode_s.decoder import MEMORY_S, Decoder
from monitor.feeds.mode_s.parity import remainders
from monitor.reports import Frames, Reports
from tests.support.mode_s import (
    HELSINKI,
    assert_identical,
    decode_frames,
    helsinki_frames,
    random_pieces,
)


def troubled(frames, seed):
    """Thinned, partly late, heard twice and corrupt, some of it with the parity made good."""
    random = np.random.default_rng(seed)
    frames = frames.take(random.random(len(frames)) < 0.04)
    hit = np.flatnonzero(random.random(len(frames)) < 0.1)
    frames.data[hit, random.integers(0, 11, len(hit))] ^= random.integers(
        1, 256, len(hit), np.uint8
    )
    forged = hit[frames.data[hit, 0] >> 3 == 17][::2]
    parity = remainders(frames.data[forged]).astype(">u4").view(np.uint8).reshape(-1, 4)
    frames.data[forged, 11:] ^= parity[:, 1:]
    frames.age_s[:] = random.choice([0, 3], len(frames), p=[0.95, 0.05])
    echoes = frames.take(random.random(len(frames)) < 0.3)
    echoes.time_s += random.uniform(0, 2.5, len(echoes))
    echoes.receiver[:] = random.integers(1, 3, len(echoes))
    return Frames.concat([frames, echoes]).in_time_order()


def assert_same_in_pieces(frames, pieces, receiver):
    whole, rejected = decode_frames(frames, receiver=receiver)
    decoder = Decoder(FeedSettings(receiver=receiver), counts := Counter())
    parts = [decoder.decode(frames.take(piece)) for piece in pieces]
    assert_identical(Reports.concat(parts), whole)
    assert counts == rejected
    assert not np.isnan(whole.latitude_deg).all()
    return rejected


@pytest.mark.parametrize("receiver", [None, HELSINKI])
def test_a_capture_gives_the_same_reports_in_batches_of_any_size(receiver):
    frames = helsinki_frames()
    assert_same_in_pieces(frames, random_pieces(len(frames), 1, 200_000), receiver)


def test_one_frame_a_call_gives_the_same_reports():
    frames = helsinki_frames().take(slice(700))
    assert_same_in_pieces(frames, [slice(row, row + 1) for row in range(700)], HELSINKI)


@pytest.mark.parametrize(("seed", "receiver"), [(1, None), (2, HELSINKI)])
def test_a_troubled_stream_gives_the_same_reports_in_batches_of_any_size(seed, receiver):
    frames = troubled(helsinki_frames(), seed)
    rejected = assert_same_in_pieces(frames, random_pieces(len(frames), seed, 1000), receiver)
    assert rejected.keys() >= {"bad_crc", "duplicate", "implausible_position", "unknown_address"}


@pytest.mark.parametrize("receiver", [None, HELSINKI])
@pytest.mark.parametrize("is_troubled", [False, True])
def test_a_fresh_decoder_started_one_memory_earlier_gives_the_same_reports(receiver, is_troubled):
    frames = troubled(helsinki_frames(), 3) if is_troubled else helsinki_frames()
    whole, _ = decode_frames(frames, receiver=receiver)

    def between(table, from_s, to_s):
        return table.split_after(from_s)[1].split_after(to_s)[0]

    for from_s in np.arange(frames.time_s[0] + MEMORY_S, frames.time_s[-1], 200):
        part, _ = decode_frames(between(frames, from_s - MEMORY_S, from_s + 200), receiver=receiver)
        assert_identical(part.split_after(from_s)[1], between(whole, from_s, from_s + 200))


def test_a_pickled_decoder_carries_on_and_its_state_stays_small():
    before, after = (
        helsinki_frames().take(slice(200_000)),
        helsinki_frames().take(slice(200_000, 205_000)),
    )
    decoder = Decoder(FeedSettings(), Counter())
    decoder.decode(before)
    stored = pickle.dumps(decoder)
    assert len(stored) < 100_000
    assert_identical(pickle.loads(stored).decode(after), decoder.decode(after))


def test_random_payloads_with_good_parity_give_values_in_range():
    data = np.random.default_rng(4).integers(0, 256, (100_000, 14), np.uint8)
    data[:, 0], data[:, 1:3] = data[:, 0] % 16 + 0x88, 0
    data[:, 11:] ^= remainders(data).astype(">u4").view(np.uint8).reshape(-1, 4)[:, 1:]
    reports, _ = decode_frames(Frames.of(time_s=np.arange(len(data)) / 100, data=data))
    assert len(reports) > 50_000
    for name, (lowest, highest) in LIMITS.items():
        values = getattr(reports, name)
        assert not ((values < lowest) | (values > highest)).any(), name
    assert (reports.nac_p.max(), reports.nac_v.max(), reports.nic.max()) == (11, 4, 11)
