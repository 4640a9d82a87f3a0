"""Receiver stamps to epoch seconds, for a socket."""

import math

import numpy as np

from monitor.columns import Floats
from monitor.feeds.clocks.stamps import JITTER_S, StampReader
from monitor.feeds.raw import RawFrames

_MAX_DELAY_S = 60.0  # A live frame that seems older than this has a wrong stamp.
_DRIFT = 1e-3  # Ten times the error of a cheap dongle's crystal.
_LAG_S = 0.5  # A feed that stays this late for `_PATIENCE_S` has lost samples: it is re-timed.
_PATIENCE_S = 5.0


class _Offset:
    """Wall clock less receiver clock. Delay only adds to it, so the least seen is the best."""

    def __init__(self) -> None:
        self._offset_s = math.inf
        self._reading_s = math.nan
        self._updated_s = 0.0
        self._lagging: tuple[float, float] | None = None  # Since when, and the least offset since.

    def update(self, reading_s: float, arrival_s: float) -> float:
        """The estimate, given the newest stamp of a read."""
        seen_s = arrival_s - reading_s
        offset_s = min(seen_s, self._offset_s + _DRIFT * max(arrival_s - self._updated_s, 0.0))
        if seen_s - offset_s > _MAX_DELAY_S or reading_s == self._reading_s:  # Reset, or stopped.
            offset_s = seen_s
        if seen_s - offset_s > _LAG_S:
            since_s, least_s = self._lagging or (arrival_s, seen_s)
            self._lagging = since_s, min(least_s, seen_s)
            if arrival_s - since_s > _PATIENCE_S:
                offset_s, self._lagging = min(least_s, seen_s), None
        else:
            self._lagging = None
        self._offset_s, self._reading_s, self._updated_s = offset_s, reading_s, arrival_s
        return offset_s


class LiveClock:
    """Epoch times for a socket: spaced by the stamps, and tied to the wall clock."""

    def __init__(self) -> None:
        self._stamps = StampReader()
        self._offsets: dict[int, _Offset] = {}
        self._now_s = -math.inf

    def times(self, raw: RawFrames, arrival_s: float) -> Floats:
        """The time of each frame of one read: in order, and never after `arrival_s`."""
        if not len(raw):
            return np.empty(0)
        times_s = self._stamps.seconds(raw)
        is_stamped = ~np.isnan(times_s)
        for receiver in set(raw.receiver[is_stamped].tolist()):
            rows = np.flatnonzero(is_stamped & (raw.receiver == receiver))
            offset = self._offsets.setdefault(receiver, _Offset())
            times_s[rows] += offset.update(_newest_s(times_s[rows[-3:]].tolist()), arrival_s)

        # A frame with no stamp or a wild one takes the time of a neighbour.
        is_sound = (times_s >= arrival_s - _MAX_DELAY_S) & (times_s <= arrival_s + JITTER_S)
        first = is_sound.argmax()
        earliest_s = max(times_s[first] if is_sound[first] else arrival_s, self._now_s)
        times_s[0] = times_s[~is_sound] = earliest_s
        times_s = np.minimum(np.maximum.accumulate(times_s), arrival_s)
        self._now_s = float(times_s[-1])
        return times_s


def _newest_s(readings_s: list[float]) -> float:
    """The last of up to three readings, unless it stands apart from two that agree."""
    if len(readings_s) == 3:
        first_s, second_s, last_s = readings_s
        if abs(second_s - first_s) <= JITTER_S < abs(last_s - second_s):
            return second_s
    return readings_s[-1]
