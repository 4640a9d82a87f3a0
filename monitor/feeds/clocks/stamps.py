"""What a receiver's 48-bit stamps count. Nothing in a frame says, so the traffic has to."""

import numpy as np

from monitor.columns import Floats, Ints
from monitor.feeds.raw import NO_STAMP, RawFrames
from monitor.units import S_PER_DAY

COUNTER_HZ = 12e6
COUNTER_PERIOD_S = (1 << 48) / COUNTER_HZ

JITTER_S = 1.0  # Frames may be this far out of order.
_NANOSECOND_BITS = 30  # A GPS stamp has the second of the UTC day above them.
_SAMPLE_FRAMES = 5000
_ENOUGH_REPEATS = 8
# Positions and velocities repeat after 0.4 s or more, which a GPS stamp misread as a counter
# stretches 89 times.
_STRETCHED_REPEAT_S = 30.0
_MAX_INVALID_SHARE = 0.02  # A counter spends 7 % of its time on values that GPS never has.


class StampReader:
    """Turns stamps into seconds: as a counter, until the first frames prove to be GPS time."""

    def __init__(self) -> None:
        self.is_gps = False
        self._sample: RawFrames | None = RawFrames.blank()  # None once the kind is settled.

    @property
    def period_s(self) -> float:
        """After this long, the stamps start again from zero."""
        return S_PER_DAY if self.is_gps else COUNTER_PERIOD_S

    def seconds(self, raw: RawFrames) -> Floats:
        """Seconds on the receiver's own clock; NaN where there is no stamp."""
        if self._sample is not None:
            self._learn(self._sample, raw)
        if self.is_gps:
            second, nanosecond = _split_gps(raw.stamp)
            seconds = second + nanosecond / 1e9
        else:
            seconds = raw.stamp / COUNTER_HZ
        seconds[raw.stamp == NO_STAMP] = np.nan
        return seconds

    def _learn(self, sample: RawFrames, raw: RawFrames) -> None:
        fresh = np.flatnonzero(raw.stamp != NO_STAMP)[: _SAMPLE_FRAMES - len(sample)]
        if not len(fresh):
            return
        sample = RawFrames.concat([sample, raw.take(fresh)])
        repeats_s = repeat_intervals_s(sample)
        is_settled = len(repeats_s) >= _ENOUGH_REPEATS
        if is_settled and np.median(repeats_s) > _STRETCHED_REPEAT_S:
            second, nanosecond = _split_gps(sample.stamp)
            is_invalid = (second > S_PER_DAY) | (nanosecond >= 1e9)
            self.is_gps = bool(is_invalid.mean() < _MAX_INVALID_SHARE)
        self._sample = None if is_settled or len(sample) == _SAMPLE_FRAMES else sample


def _split_gps(stamp: Ints) -> tuple[Ints, Ints]:
    return stamp >> _NANOSECOND_BITS, stamp & ((1 << _NANOSECOND_BITS) - 1)


def repeat_intervals_s(sample: RawFrames) -> Floats:
    """By the counter, the time between one aircraft's positions, and between its velocities."""
    data = sample.data.astype(np.int64)
    type_code = data[:, 4] >> 3
    rows = np.flatnonzero((data[:, 0] >> 3 == 17) & (type_code >= 5) & (type_code <= 22))
    address = data[:, 1] << 16 | data[:, 2] << 8 | data[:, 3]
    series = (sample.receiver.astype(np.int64) << 32 | address << 8 | type_code)[rows]
    order = np.lexsort((sample.stamp[rows], series))  # By stamp, which parts merged counters.
    ticks = np.diff(sample.stamp[rows[order]])[np.diff(series[order]) == 0]
    intervals_s: Floats = ticks[ticks > 0] / COUNTER_HZ
    return intervals_s
