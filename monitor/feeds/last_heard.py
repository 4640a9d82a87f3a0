"""What each aircraft said last, asked for a whole batch at once.

The decoder keeps all its state here. A lookup sees the same note whether that came in this batch
or an earlier one, and never one older than a fixed window. So the output cannot depend on how the
frames were batched, nor on frames long past.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from monitor.columns import Columns, Floats, Ints, column

MAX_ADDRESSES = 100_000  # Several times the aircraft aloft worldwide.

ROW_BITS = 32
ROW_MASK = (1 << ROW_BITS) - 1


@dataclass(eq=False)
class Notes(Columns):
    """Facts about subjects: addresses, or addresses with a few more bits."""

    # The subject, above the number of the frame in its batch. Frames count from 1, so that 0
    # sorts what earlier batches left before them.
    key: Ints = column(np.int64, -1)
    time_s: Floats = column()


N = TypeVar("N", bound=Notes)


class Timeline(Generic[N]):
    """The notes of one batch and those left from before it, sorted by subject and then by frame."""

    def __init__(self, notes: N, window_s: float) -> None:
        self._notes = notes  # Row 0 is blank, and answers when nothing else does.
        self._window_s = window_s

    def before(self, key: Ints, time_s: Floats) -> N:
        """For each key, the last earlier note on its subject within the window; else blank."""
        rows = np.searchsorted(self._notes.key, key) - 1
        is_found = (self._notes.key[rows] ^ key) >> ROW_BITS == 0
        is_found &= time_s - self._notes.time_s[rows] <= self._window_s
        return self._notes.take(rows * is_found)


class LastHeard(Generic[N]):
    """Carries the last note on each subject from one batch to the next."""

    def __init__(self, kind: type[N], window_s: float, rejected: Counter[str]) -> None:
        self._kept = kind.blank(1)
        self._window_s = window_s
        self._rejected = rejected

    def add(self, notes: N, now_s: float) -> Timeline[N]:
        """Take in the notes of a batch that ends at `now_s`, and open them to lookups."""
        merged = notes.concat([self._kept, notes])
        merged = merged.take(np.argsort(merged.key, kind="stable"))
        subjects = merged.key >> ROW_BITS
        is_kept = now_s - merged.time_s <= self._window_s
        is_kept[:-1] &= subjects[:-1] != subjects[1:]
        is_kept[0] = True
        self._kept = merged.take(self._within_limit(np.flatnonzero(is_kept), merged.time_s))
        self._kept.key[1:] &= ~ROW_MASK
        return Timeline(merged, self._window_s)

    def _within_limit(self, rows: Ints, time_s: Floats) -> Ints:
        """Past the limit, the subjects that have been silent longest are forgotten."""
        excess = len(rows) - 1 - MAX_ADDRESSES
        if excess <= 0:
            return rows
        self._rejected["too_many_addresses"] += excess
        return np.delete(rows, 1 + np.argsort(time_s[rows[1:]], kind="stable")[:excess])
