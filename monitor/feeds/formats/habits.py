"""Tells a field that an aircraft always gets wrong from a message that was damaged on its way.

A damaged message cannot be trusted in any part. But to drop every message of an aircraft would
hide it from the alerts and from the coverage alike.
"""

from collections import OrderedDict
from collections.abc import Hashable

_TIMES_NEEDED = 3
_FORGET_S = 150.0
_MOST_FAULTS = 10_000


class Habits:
    def __init__(self) -> None:
        self._seen: OrderedDict[Hashable, tuple[int, float]] = OrderedDict()  # Times, and when.

    def is_habit(self, fault: Hashable, time_s: float) -> bool:
        """Notes a fault, given as who made it and in what."""
        times, last_s = self._seen.pop(fault, (0, time_s))
        times = times + 1 if abs(time_s - last_s) <= _FORGET_S else 1
        self._seen[fault] = times, time_s
        if len(self._seen) > _MOST_FAULTS:
            self._seen.popitem(last=False)
        return times >= _TIMES_NEEDED
