"""The Beast binary format: 0x1a, a type byte, and a body in which every 0x1a is doubled."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools, Ints
from monitor.counts import tally
from monitor.feeds.bits import read_at
from monitor.feeds.raw import SHORT_FRAME_BYTES, RawFrames, has_right_length, read_stamps
from monitor.reports import FRAME_BYTES

Bytes = NDArray[np.uint8]

_ESCAPE = 0x1A
_SHORT, _LONG, _RECEIVER_ID, _EPOCH = 0x32, 0x33, 0xE3, 0xE8
# Marker, type and body. 0x31 is Mode A/C; 0x34 and 0x35 are a Radarcape's status and position.
_SIZES = {0x31: 11, _SHORT: 16, _LONG: 23, 0x34: 23, 0x35: 23, _RECEIVER_ID: 10, _EPOCH: 10}
_CHATTER = b"\xe4PW"  # readsb's UUID, ping and commands: harmless, and of no fixed size.
_FRAME_OFFSET = 9  # After the marker, the type, six bytes of stamp and one of signal level.
_PADDING = bytes(32)  # Lets a fixed-width read start at any byte of the input.
_EPOCH_RANGE_MS = (1 << 40, 1 << 42)  # The years 2004 to 2109.


class BeastFramer:
    """Finds the Mode S frames in a byte stream, the same ones however it is cut into pieces."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._tail = b""  # An unfinished message, still escaped.
        self._is_skipping = False  # The bytes up to the next marker have been counted already.
        self._epoch_s = np.nan
        self._receiver = 0
        self._sizes = np.zeros(256, np.int64)
        self._sizes[list(_SIZES)] = list(_SIZES.values())

    def feed(self, data: bytes) -> RawFrames:
        """The frames that these bytes complete."""
        stream = b"".join((self._tail, data, _PADDING))
        end = len(stream) - len(_PADDING)
        escaped = np.frombuffer(stream, np.uint8)
        markers, doubles, decided = _find_escapes(escaped, end)
        plain, starts = _unescape(escaped, markers, doubles)

        bounds = np.append(starts, decided - len(doubles))
        found = bounds[1:] - starts
        types = plain[1:].take(starts)
        sizes = self._sizes.take(types)
        is_unfinished = len(starts) > 0 and found[-1] < sizes[-1]
        self._tail = stream[markers[-1] if is_unfinished else decided : end]
        self._count_damage(int(bounds[0]), types, found - sizes, is_unfinished)

        whole = np.flatnonzero(found >= sizes)
        return self._read_messages(plain, starts[whole], types[whole])

    def close(self) -> None:
        """The stream has ended: count a message that it cut short."""
        if self._tail:
            self._rejected["truncated"] += 1
        self._tail, self._is_skipping = b"", False

    def _count_damage(self, leading: int, types: Ints, excess: Ints, is_unfinished: bool) -> None:
        """One count for each cut message, and one for each stretch of bytes that is no message."""
        if leading and not self._is_skipping:
            self._rejected["stray_bytes"] += 1
        if not len(types):
            self._is_skipping |= leading > 0
            return
        self._is_skipping = bool(excess[-1] > 0)
        odd = np.flatnonzero(excess[:-1] if is_unfinished else excess)
        if len(odd):
            is_chatter = np.isin(types[odd], list(_CHATTER))
            tally(self._rejected, "truncated", excess[odd] < 0)
            tally(self._rejected, "stray_bytes", (excess[odd] > 0) & ~is_chatter)

    def _read_messages(self, plain: Bytes, starts: Ints, types: Ints) -> RawFrames:
        at = starts[(types == _SHORT) | (types == _LONG)]
        is_long = plain[1:].take(at) == _LONG
        is_right = has_right_length(plain[_FRAME_OFFSET:].take(at), is_long, self._rejected)
        at, is_long = at[is_right], is_long[is_right]

        data = _read_frames(plain[_FRAME_OFFSET:], at, is_long)
        stamp, is_mlat = read_stamps(read_at(plain, at, ">i8") & 0xFFFF_FFFF_FFFF)
        epoch_s = np.full(len(at), self._epoch_s)
        receiver = np.full(len(at), self._receiver, np.uint16)

        # A time or a receiver id holds for all the frames after it.
        if len(changes := starts[types == _EPOCH]):
            epoch_ms = read_at(plain[2:], changes, "<i8")
            is_time = _is_plausible(epoch_ms)
            tally(self._rejected, "wild_timestamp", ~is_time)
            values = np.append(self._epoch_s, epoch_ms[is_time] / 1000.0)
            epoch_s, self._epoch_s = values[np.searchsorted(changes[is_time], at)], values[-1]
        if len(changes := starts[types == _RECEIVER_ID]):
            values = np.append(self._receiver, _shorten_ids(read_at(plain[2:], changes, ">u8")))
            receiver[:], self._receiver = values[np.searchsorted(changes, at)], values[-1]
        return RawFrames(stamp, epoch_s, data, is_mlat, receiver)


def _find_escapes(escaped: Bytes, end: int) -> tuple[Ints, Ints, int]:
    """Where messages start, which bytes are only doubles, and how far the input can be judged."""
    escapes = np.flatnonzero(escaped == _ESCAPE)
    following = escaped[1:].take(escapes)
    is_marker = following != _ESCAPE
    doubles = _find_doubles(escapes, np.flatnonzero(~is_marker))
    is_marker[doubles] = False
    if len(escapes) and escapes[-1] == end - 1 and is_marker[-1]:
        is_marker[-1] = False  # Only the next byte will tell a marker from half of a pair.
        end -= 1
    markers, doubles = escapes[is_marker], escapes[doubles]
    epochs = escapes[is_marker & (following == _EPOCH)]
    if len(epochs):
        return _spare_epochs(escaped, epochs, markers, doubles, end)
    return markers, doubles, end


def _find_doubles(escapes: Ints, repeated: Ints) -> Ints:
    """Among the escapes, the second of each pair. A run of them pairs up from its start."""
    if not len(repeated):
        return repeated
    places = escapes[repeated]
    opens_run = np.append(True, places[1:] != places[:-1] + 1)
    run_start = np.maximum.accumulate(np.where(opens_run, places, 0))
    doubles: Ints = repeated[(places - run_start) & 1 == 0] + 1
    return doubles


def _spare_epochs(
    escaped: Bytes, epochs: Ints, markers: Ints, doubles: Ints, end: int
) -> tuple[Ints, Ints, int]:
    """Correct `_find_escapes` for readsb's epoch messages, whose bodies are not escaped."""
    size = _SIZES[_EPOCH]
    is_unfinished = epochs + size > end
    epochs = epochs[is_unfinished | _is_plausible(read_at(escaped[2:], epochs, "<i8"))]
    epochs = epochs[np.diff(epochs, prepend=-size) >= size]
    body_ends = np.append(0, epochs + size)

    def outside_bodies(places: Ints) -> Ints:
        return places[places >= body_ends[np.searchsorted(epochs, places)]]

    return outside_bodies(markers), outside_bodies(doubles), end


def _is_plausible(epoch_ms: Ints) -> Bools:
    return (epoch_ms >= _EPOCH_RANGE_MS[0]) & (epoch_ms < _EPOCH_RANGE_MS[1])


def _unescape(escaped: Bytes, markers: Ints, doubles: Ints) -> tuple[Bytes, Ints]:
    """The bytes without the doubles, and where the markers are among them."""
    if not len(doubles):
        return escaped, markers
    keep = np.ones(len(escaped), np.bool_)
    keep[doubles] = False
    removed = np.bincount(np.searchsorted(markers, doubles), minlength=len(markers) + 1)
    return escaped[keep], markers - removed[:-1].cumsum()


def _read_frames(plain: Bytes, offsets: Ints, is_long: Bools) -> Bytes:
    """Fourteen bytes from each offset, with the second half of a short frame cleared."""
    halves = read_at(plain, offsets, f"V{FRAME_BYTES}").view(f"V{SHORT_FRAME_BYTES}")
    halves[1::2][~is_long] = bytes(SHORT_FRAME_BYTES)
    return halves.view(np.uint8).reshape(-1, FRAME_BYTES)


def _shorten_ids(ids: NDArray[np.uint64]) -> Ints:
    """Sixteen bits of a multiplicative hash, so that every framer numbers a receiver alike."""
    return ((ids * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(48)).astype(np.int64)
