"""One transmission heard by several receivers."""

from collections import Counter, deque

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools, Floats, Ints
from monitor.counts import tally
from monitor.reports import Frames

WINDOW_S = 2.0  # Receivers' delays differ by less than this.
_KEPT_S = 1.01 * WINDOW_S  # A little more, to be safe from rounding.
_MAX_FRAMES = 200_000  # Remembered, should a broken clock put more than this in the window.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class DuplicateFilter:
    """Drops a frame that another receiver has just delivered.

    Aircraft also repeat a frame bit for bit. When receivers keep hearing the same one, nothing
    shows which copy echoes which, so the receiver with the lower number speaks for both.
    """

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._recent: deque[Frames] = deque()  # The batches that reach into the window.
        self._recent_frames = 0
        self._receiver = -1  # Of the last frame.
        self._changed_s = -np.inf  # When a batch last had another receiver.

    def filter(self, frames: Frames) -> Frames:
        """The frames that are not copies. Needs at least one frame."""
        if not (frames.receiver == self._receiver).all():
            is_first = self._receiver < 0 and (frames.receiver == frames.receiver[0]).all()
            self._changed_s = -np.inf if is_first else frames.time_s[-1]
            self._receiver = int(frames.receiver[-1])
        kept = frames
        if frames.time_s[0] - self._changed_s <= _KEPT_S:
            is_copy = _find_copies(Frames.concat([*self._recent, frames]))[-len(frames) :]
            tally(self._rejected, "duplicate", is_copy)
            kept = frames.take(~is_copy)
        self._remember(frames)
        return kept

    def _remember(self, frames: Frames) -> None:
        recent, since_s = self._recent, frames.time_s[-1] - _KEPT_S
        if frames.time_s[0] < since_s or len(frames) > _MAX_FRAMES:
            frames = frames.split_after(since_s)[1].take(slice(-_MAX_FRAMES, None))
        recent.append(frames)
        self._recent_frames += len(frames)
        while recent[0].time_s[-1] < since_s or self._recent_frames > 2 * _MAX_FRAMES:
            self._recent_frames -= len(recent.popleft())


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
