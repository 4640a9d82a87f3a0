"""Keeping time when this machine's clock may jump."""

import time

STEP_S = 2.0  # A smaller change of the wall clock is followed gradually.
SLEW = 0.005  # Speeds are out by this share meanwhile.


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
