"""Receiver stamps to epoch seconds, for a recording."""

import math
from collections import Counter, deque
from itertools import pairwise

import numpy as np

from monitor.columns import Floats, Ints
from monitor.feeds.clocks.stamps import JITTER_S, StampReader
from monitor.feeds.raw import RawFrames
from monitor.units import S_PER_DAY

_SURE_STEP_S = 2.0  # A step up to this is always believed.
_MAX_STEP_S = 600.0  # A longer one never is, until the next frame agrees with it.
_RECENT_FRAMES = 32  # Between the two, a step may be `_LULL_FACTOR` times what these spanned.
_LULL_FACTOR = 8.0
_MAX_GAP_S = 7 * S_PER_DAY  # A counter that leaps further is another counter.
_MAX_RESTART_S = 15.0  # A new counter that reads less has run that long since the restart.
_EPOCH_CLOCK = -1  # Stands for readsb's epoch stamps among the receivers' numbers.


class _Timebase:
    """Ties one receiver's clock to epoch time."""

    def __init__(self, origin_s: float, reading_s: float, period_s: float) -> None:
        self.origin_s = origin_s  # The epoch time at which the clock read `zero_s`.
        self.zero_s = reading_s
        self.period_s = period_s
        self.recent_s = deque([reading_s], maxlen=_RECENT_FRAMES)
        self.doubted_s: float | None = None  # A reading that the next one has to bear out.

    def step_s(self, earlier_s: float, reading_s: float) -> float:
        """From one reading to another, the short way round."""
        return math.remainder(reading_s - earlier_s, self.period_s)

    def believes(self, reading_s: float) -> bool:
        """Whether a reading follows on from the last, given how busy the feed has been."""
        longest_s = _MAX_STEP_S
        if len(self.recent_s) == _RECENT_FRAMES:
            span_s = self.step_s(self.recent_s[0], self.recent_s[-1])
            longest_s = min(max(_LULL_FACTOR * span_s, _SURE_STEP_S), _MAX_STEP_S)
        return -JITTER_S <= self.step_s(self.recent_s[-1], reading_s) <= longest_s

    def advance(self, reading_s: float) -> float:
        """Accept a reading, and give its epoch time."""
        laps = round((self.recent_s[-1] - reading_s) / self.period_s)
        if laps:
            self.zero_s -= laps * self.period_s
        self.recent_s.append(reading_s)
        return self.origin_s + (reading_s - self.zero_s)


class RecordingClock:
    """Epoch times for a recording. They depend on the stamps alone; only epoch stamps go back.

    The first frame is at `start_s`, or at 0 without it. GPS stamps keep their time of day if
    `start_s` is a midnight or absent, and readsb's epoch stamps are used as they are. A frame with
    no stamp or a doubtful one takes the time of the frame before it.
    """

    def __init__(self, start_s: float | None, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._stamps = StampReader()
        self._timebases: dict[int, _Timebase] = {}
        self._now_s = start_s or 0.0

    def times(self, raw: RawFrames) -> Floats:
        """The time of each frame."""
        readings_s, clocks = self._stamps.seconds(raw), raw.receiver.astype(np.int32)
        has_epoch = ~np.isnan(raw.epoch_s)
        if has_epoch.any():
            readings_s[has_epoch], clocks[has_epoch] = raw.epoch_s[has_epoch], _EPOCH_CLOCK
        is_stamped = ~np.isnan(readings_s)
        if is_stamped.all():
            return self._follow(readings_s, clocks)
        before_s = self._now_s
        stamped_s = self._follow(readings_s[is_stamped], clocks[is_stamped])
        return np.append(before_s, stamped_s).take(is_stamped.cumsum())

    def _follow(self, readings_s: Floats, clocks: Ints) -> Floats:
        """Judge frames one by one only until a stretch of small steps is under way."""
        times_s = np.empty(len(readings_s))
        steps_s = readings_s[1:] - readings_s[:-1]
        is_break = (steps_s < -JITTER_S) | (steps_s > _SURE_STEP_S) | (clocks[1:] != clocks[:-1])
        for start, stop in pairwise([0, *(np.flatnonzero(is_break) + 1).tolist(), len(times_s)]):
            for row in range(start, stop):
                clock = int(clocks[row])
                times_s[row] = self._judge(float(readings_s[row]), clock)
                if row + 1 < stop and self._timebases[clock].doubted_s is None:
                    rest = slice(row + 1, stop)
                    times_s[rest] = self._run(self._timebases[clock], readings_s[rest])
                    break
        return times_s

    def _run(self, timebase: _Timebase, readings_s: Floats) -> Floats:
        """What `_judge` would give for readings that are all believed."""
        times_s = timebase.origin_s + (readings_s - timebase.zero_s)
        times_s[0] = max(times_s[0], self._now_s)
        if (times_s[1:] < times_s[:-1]).any():
            np.maximum.accumulate(times_s, out=times_s)
        timebase.recent_s.extend(readings_s[-_RECENT_FRAMES:].tolist())
        self._now_s = float(times_s[-1])
        return times_s

    def _judge(self, reading_s: float, clock: int) -> float:
        timebase = self._timebases.get(clock)
        if timebase is None or timebase.period_s != self._period_s(clock):
            timebase = self._start(reading_s, clock)
        elif not timebase.believes(reading_s):
            doubted_s = timebase.doubted_s
            if doubted_s is None or not 0 < timebase.step_s(doubted_s, reading_s) <= _MAX_STEP_S:
                self._doubt(timebase, reading_s)
                return self._now_s
            timebase = self._resume(timebase, doubted_s, clock)
        self._doubt(timebase, None)
        self._now_s = max(self._now_s, timebase.advance(reading_s))
        return self._now_s

    def _doubt(self, timebase: _Timebase, reading_s: float | None) -> None:
        """Replace the reading in doubt. If there was one, nothing bore it out."""
        if timebase.doubted_s is not None:
            self._rejected["wild_timestamp"] += 1
        timebase.doubted_s = reading_s

    def _period_s(self, clock: int) -> float:
        return math.inf if clock == _EPOCH_CLOCK else self._stamps.period_s

    def _start(self, reading_s: float, clock: int) -> _Timebase:
        if clock == _EPOCH_CLOCK:
            self._now_s = reading_s
        elif self._stamps.is_gps and self._now_s % S_PER_DAY == 0:
            self._now_s += reading_s
        self._timebases[clock] = _Timebase(self._now_s, reading_s, self._period_s(clock))
        return self._timebases[clock]

    def _resume(self, timebase: _Timebase, reading_s: float, clock: int) -> _Timebase:
        """A leap has been borne out: it was a silence, or else the clock started afresh."""
        gap_s = timebase.step_s(timebase.recent_s[-1], reading_s)
        was_lone_reading = timebase.recent_s[0] == timebase.recent_s[-1]
        if 0 < gap_s <= _MAX_GAP_S and not was_lone_reading:
            timebase.doubted_s = None
            timebase.advance(reading_s)
            return timebase
        if reading_s <= _MAX_RESTART_S:
            self._now_s += reading_s
        return self._start(reading_s, clock)
