"""One transmission heard by several receivers."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools, Floats, Ints
from monitor.counts import tally
from monitor.reports import Frames

WINDOW_S = 2.0  # Receivers' delays differ by less than this.
_MAX_FRAMES = 200_000  # Remembered, should a broken clock put more than this in the window.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class DuplicateFilter:
    """Drops a frame that another receiver has just delivered.

    Aircraft also repeat a frame bit for bit. When receivers keep hearing the same one, nothing
    shows which copy echoes which, so the receiver with the lower number speaks for both.
    """

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._recent = Frames.blank()

    def filter(self, frames: Frames) -> Frames:
        """The frames that are not copies. Needs at least one frame."""
        earlier = self._recent
        self._recent = _last_window(earlier, frames)
        receiver = frames.receiver[0]
        if (frames.receiver == receiver).all() and (earlier.receiver == receiver).all():
            return frames
        is_copy = _find_copies(Frames.concat([earlier, frames]))[len(earlier) :]
        tally(self._rejected, "duplicate", is_copy)
        return frames.take(~is_copy)


def _last_window(earlier: Frames, frames: Frames) -> Frames:
    since_s = frames.time_s[-1] - 1.01 * WINDOW_S  # A little more, to be safe from rounding.
    recent = Frames.concat([part.split_after(since_s)[1] for part in (earlier, frames)])
    return recent.take(np.arange(max(len(recent) - _MAX_FRAMES, 0), len(recent)))


def _find_copies(frames: Frames) -> Bools:
    content = _fingerprints(frames.data)
    twin = _previous_equal(content, frames.time_s)
    is_repeat = _previous_equal(content * _MIXER + frames.receiver, frames.time_s) >= 0
    other = frames.receiver[twin]
    is_copy: Bools = (twin >= 0) & (~is_repeat | (other < frames.receiver))
    return is_copy


def _fingerprints(data: NDArray[np.uint8]) -> Ints:
    front, back = (data[:, part].copy().view(np.uint64)[:, 0] for part in (slice(8), slice(6, 14)))
    mixed = front * _MIXER
    fingerprints: Ints = (mixed ^ mixed >> np.uint64(32)) * _MIXER + back
    return fingerprints


def _previous_equal(values: Ints, time_s: Floats) -> Ints:
    """For each row, the last row before it with the same value within the window; else -1."""
    order = np.argsort(values, kind="stable")
    earlier, later = order[:-1], order[1:]
    is_match = (values[earlier] == values[later]) & (time_s[later] - time_s[earlier] <= WINDOW_S)
    previous = np.full(len(values), -1)
    previous[later] = np.where(is_match, earlier, -1)
    return previous
