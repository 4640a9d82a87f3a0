"""Keeping time when neither this machine's clock nor a source's can be trusted."""

import time
from collections import deque

import numpy as np

from monitor.columns import Floats

STEP_S = 2.0  # A smaller change of the wall clock is followed gradually.
SLEW = 0.005  # Speeds are out by this share meanwhile.

WINDOW_S = 15.0
MAX_JITTER_S = 10.0  # If a source's delay changes by more, its clock has been set.
MAX_BACKLOG_S = 60.0
STUCK_S = 1.5  # Some sources write whole seconds.


class WallClock:
    """The time of day, taking the system clock's jumps only when it is told to.

    Sources stamp their data with `steady_s`, which never jumps. Adding `correction_s` gives the
    time of day.
    """

    def __init__(self) -> None:
        self._origin_s = time.time() - time.monotonic()
        self.correction_s = 0.0

    def steady_s(self) -> float:
        return self._origin_s + time.monotonic()

    def now_s(self) -> float:
        return self.steady_s() + self.correction_s

    def error_s(self) -> float:
        """How far the system clock is ahead."""
        # A pause between the two readings would look like a jump, so take the middle of three.
        return sorted(time.time() - self.now_s() for _ in range(3))[1]

    def slew(self, elapsed_s: float) -> None:
        self.correction_s += min(max(self.error_s(), -SLEW * elapsed_s), SLEW * elapsed_s)


class WrittenClock:
    """Moves the times that a source writes onto our clock, whatever its zone or error.

    The quickest recent message is taken to have arrived at once. If that one seems no older than
    `usual_delay_s`, the source's clock is believed as it is.
    """

    def __init__(self, usual_delay_s: float = 0.0) -> None:
        self._usual_delay_s = usual_delay_s
        self._quickest: deque[tuple[float, float]] = deque()  # (arrival, lag), the lags rising.
        self._newest = (np.nan, np.nan)  # (written, its first arrival)

    def times(self, written_s: Floats, arrival_s: float) -> Floats:
        """Never later than `arrival_s`, which stands in for a missing or wild time."""
        lag_s = arrival_s - written_s
        known_s = lag_s[np.isfinite(lag_s)]
        if len(known_s):
            self._learn(known_s, arrival_s)
        offset_s = self._quickest[0][1] if self._quickest else 0.0
        delay_s = lag_s - (0.0 if 0 <= offset_s <= self._usual_delay_s else offset_s)
        return arrival_s - np.where((delay_s >= 0) & (delay_s <= MAX_BACKLOG_S), delay_s, 0.0)

    def _learn(self, lag_s: Floats, arrival_s: float) -> None:
        quickest = self._quickest
        while quickest and quickest[0][0] < arrival_s - WINDOW_S:
            quickest.popleft()
        if self._is_stuck(arrival_s - lag_s.min(), arrival_s):
            quickest.clear()
        near_s = lag_s[abs(lag_s - quickest[0][1]) <= MAX_JITTER_S] if quickest else lag_s[:0]
        if not len(near_s):
            quickest.clear()
            near_s = lag_s[abs(lag_s - np.sort(lag_s)[len(lag_s) // 2]) <= MAX_BACKLOG_S]
        least_s = float(near_s.min())
        while quickest and quickest[-1][1] >= least_s:
            quickest.pop()
        quickest.append((arrival_s, least_s))

    def _is_stuck(self, written_s: float, arrival_s: float) -> bool:
        if not abs(written_s - self._newest[0]) < 1e-4:
            self._newest = (written_s, arrival_s)
        return arrival_s - self._newest[1] > STUCK_S
