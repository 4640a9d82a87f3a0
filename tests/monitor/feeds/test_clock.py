from collections import Counter

import numpy as np
import pytest

from monitor.feeds.clocks.live import LiveClock
from monitor.feeds.clocks.recorded import RecordingClock
from monitor.feeds.raw import RawFrames
from tests.support.mode_s import as_frames, helsinki_frames, random_pieces, squitter, velocity

START_S = 1_700_000_000.0
MIDNIGHT_S = 19_000 * 86400.0
BUSY_S = np.arange(200) * 0.01


def counter(seconds, **columns):
    stamp = np.round(np.nan_to_num(seconds) * 12e6).astype(np.int64) % 2**48
    return RawFrames.of(stamp=np.where(np.isnan(seconds), -1, stamp), **columns)


def gps(seconds):
    """Velocities of one aircraft, stamped with the time of day."""
    stamp = (seconds % 86400).astype(np.int64) << 30 | np.round(seconds % 1 * 1e9).astype(np.int64)
    return RawFrames.of(stamp=stamp, data=as_frames([squitter(velocity(1, 1))] * len(stamp)).data)


def elapsed_s(raw, start_s=START_S):
    rejected = Counter()
    return RecordingClock(start_s, rejected).times(raw) - (start_s or 0), rejected


def assert_close(times_s, expected_s, within_s=1e-5):
    np.testing.assert_allclose(times_s, expected_s, rtol=0, atol=within_s)


@pytest.mark.parametrize("origin_s", [0.001, 20931.6, 2**48 / 12e6 - 1])
def test_a_counter_runs_from_the_start_and_through_its_wrap(origin_s):
    times_s, rejected = elapsed_s(counter(origin_s + BUSY_S))
    assert_close(times_s, BUSY_S)
    assert not rejected


def test_a_quiet_feed_keeps_its_long_steps():
    seconds = np.cumsum(np.random.default_rng(1).exponential(20, 300))
    assert_close(elapsed_s(counter(seconds))[0], seconds - seconds[0])


@pytest.mark.parametrize("error_s", [-5000, -3, 5, 40, 1e6])
def test_one_wild_stamp_moves_no_other_frame(error_s):
    seconds = 9000 + BUSY_S
    seconds[100] += error_s
    times_s, rejected = elapsed_s(counter(seconds))
    assert_close(times_s, np.r_[BUSY_S[:100], BUSY_S[99], BUSY_S[101:]])
    assert rejected == {"wild_timestamp": 1}


@pytest.mark.parametrize("first_s", [20.0, 1e6])
def test_a_wild_first_stamp_does_not_shift_the_recording(first_s):
    assert_close(elapsed_s(counter(np.r_[first_s, 9000 + BUSY_S]))[0][1:], BUSY_S)


def test_a_silence_is_kept_once_a_second_frame_bears_it_out():
    times_s, rejected = elapsed_s(counter(np.r_[50 + BUSY_S, 4050 + BUSY_S]))
    assert_close(times_s[201:], 4000 + BUSY_S[1:])
    assert not rejected


@pytest.mark.parametrize(("restart_s", "gap_s"), [(8.5, 8.5), (700, 0)])
def test_time_goes_on_through_a_reset(restart_s, gap_s):
    times_s, _ = elapsed_s(counter(np.r_[9000 + BUSY_S, restart_s + BUSY_S]))
    assert_close(times_s[201:], BUSY_S[-1] + gap_s + BUSY_S[1:])


def test_a_frame_without_a_stamp_takes_the_time_before_it():
    times_s, _ = elapsed_s(counter(np.array([np.nan, 5, 6, np.nan, np.nan, 7])))
    assert_close(times_s, [0, 0, 1, 1, 1, 2])


def test_each_receiver_of_a_merged_stream_has_its_own_counter():
    receiver = np.arange(200) % 2
    times_s, rejected = elapsed_s(counter(10 + BUSY_S + 5000 * receiver, receiver=receiver))
    assert_close(times_s, BUSY_S, within_s=0.011)
    assert not rejected


def test_gps_stamps_are_recognised_and_pass_midnight():
    seconds = 86390.25 + np.arange(60) * 0.5
    assert_close(elapsed_s(gps(seconds))[0], seconds - seconds[0])
    assert_close(elapsed_s(gps(seconds), MIDNIGHT_S)[0], seconds)


def test_gps_stamps_that_trickle_in_get_the_right_pace():
    raw, clock = gps(40_000 + np.arange(60) * 0.5), RecordingClock(START_S, Counter())
    times_s = np.concatenate([clock.times(raw.take(slice(row, row + 1))) for row in range(60)])
    assert_close(np.diff(times_s[10:]), 0.5)


def test_epoch_stamps_outrank_the_counter_and_the_start():
    epoch_s = 1.8e9 + np.repeat(BUSY_S, 3)
    raw = counter(np.random.default_rng(2).uniform(1, 1e6, 600), epoch_s=epoch_s)
    assert_close(elapsed_s(raw)[0] + START_S, epoch_s)


def test_the_helsinki_captures_last_57_minutes():
    times_s = helsinki_frames().time_s
    assert (np.diff(times_s) >= 0).all()
    assert times_s[-1] - times_s[0] == pytest.approx(57.3 * 60, abs=5)


@pytest.mark.parametrize("seed", range(8))
def test_troubled_stamps_give_the_same_times_however_they_are_batched(seed):
    random = np.random.default_rng(seed)
    steps_s = [0.01, 0.0, -0.3, 1.9, 3, 100, 5000, -4000]
    chances = [0.93, 0.01, 0.01, 0.01, 0.01, 0.01, 0.01, 0.01]
    seconds = 2**48 / 12e6 + np.cumsum(random.choice(steps_s, 2000, p=chances))
    seconds += random.choice([0, np.nan, 1e5, -30], 2000, p=[0.91, 0.03, 0.03, 0.03])
    raw = counter(seconds, receiver=random.random(2000) < 0.05 * (seed % 2))
    whole_s, rejected = elapsed_s(raw, None)
    clock = RecordingClock(None, counts := Counter())
    times_s = [clock.times(raw.take(piece)) for piece in random_pieces(len(raw), seed, 50)]
    np.testing.assert_array_equal(np.concatenate(times_s), whole_s)
    assert (np.diff(whole_s) >= 0).all()
    assert counts == rejected


def live_errors_s(sent_s, stamps_s, arrivals_s):
    """Frames are read as they arrive; those that arrive together make one read."""
    clock, raw = LiveClock(), counter(stamps_s)
    reads = [(raw.take(arrivals_s == at_s), at_s) for at_s in np.unique(arrivals_s)]
    times_s = np.concatenate([clock.times(frames, START_S + at_s) for frames, at_s in reads])
    assert (times_s <= START_S + arrivals_s).all()
    assert (np.diff(times_s) >= 0).all()
    return times_s - START_S - sent_s


SENT_S = np.arange(1200) * 0.05
READ_S = np.ceil(SENT_S * 4 + 0.1) / 4


@pytest.mark.parametrize("drift", [-2e-4, 0, 2e-4])
def test_live_times_follow_the_stamps_and_not_the_reads(drift):
    errors_s = live_errors_s(SENT_S, 777 + SENT_S * (1 + drift), READ_S)
    assert np.ptp(errors_s) < 0.005
    assert np.abs(errors_s).max() < 0.06


def test_live_frames_held_up_by_the_network_keep_their_times():
    arrivals_s = np.where((READ_S > 20) & (READ_S <= 35), 35 + (READ_S - 20) // 5 * 0.01, READ_S)
    assert np.abs(live_errors_s(SENT_S, 777 + SENT_S, arrivals_s)).max() < 0.1


@pytest.mark.parametrize("leap_s", [-700, -10, 10, 1e5])
def test_live_times_recover_from_a_leap_of_the_counter(leap_s):
    errors_s = live_errors_s(SENT_S, 777 + SENT_S + leap_s * (SENT_S > 20), READ_S)
    assert np.abs(errors_s[SENT_S > 27]).max() < 0.1


def test_live_frames_with_wild_stamps_or_none_stay_near_their_arrival():
    stamps_s = 777 + SENT_S
    stamps_s[::37] += 30
    stamps_s[5::41] = np.nan
    assert np.abs(live_errors_s(SENT_S, stamps_s, READ_S)).max() < 0.3
    for stamp_s in (np.nan, 5.0):  # None at all, and a counter that stands still.
        assert_close(live_errors_s(SENT_S, np.full(1200, stamp_s), READ_S), READ_S - SENT_S)
