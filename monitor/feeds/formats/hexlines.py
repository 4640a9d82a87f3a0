"""Frames written as hex digits."""

import re
from binascii import unhexlify
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools
from monitor.counts import count, tally
from monitor.feeds.raw import SHORT_FRAME_BYTES, has_right_length
from monitor.reports import FRAME_BYTES, Frames

_BEAST_HEAD = "1[Aa]3[23][0-9A-Fa-f]{14}"  # The marker, the type, the stamp and the signal.
FRAME = re.compile(rf"\s*(?:\*|{_BEAST_HEAD})?((?:[0-9A-Fa-f]{{14}}){{1,2}});?\s*")
_HEX = re.compile("[0-9A-Fa-f]*")
_MODE_AC = re.compile(r"\s*\*?[0-9A-Fa-f]{4};?\s*")


def frames_from_hex(
    time_s: Sequence[float], texts: Sequence[str], rejected: Counter[str]
) -> Frames:
    """Frames of 14 or 28 digits, bare, as `*HEX;` or as Beast in hex. Skips Mode A/C."""
    digits = texts
    if not (set(map(len, texts)) <= {14, 28} and _HEX.fullmatch("".join(texts))):
        digits = [match[1] if (match := FRAME.fullmatch(text)) else "" for text in texts]
    is_frame = np.fromiter(map(bool, digits), np.bool_, len(digits))
    others = np.flatnonzero(~is_frame).tolist()
    count(rejected, "malformed", sum(not _MODE_AC.fullmatch(texts[row]) for row in others))

    times_s = np.asarray(time_s, np.float64)[is_frame]
    data, is_right = unhex(list(filter(None, digits)), rejected)
    has_time = np.isfinite(times_s)
    tally(rejected, "bad_time", is_right & ~has_time)
    return Frames.of(time_s=times_s, data=data).take(is_right & has_time)


def unhex(digits: Sequence[str], rejected: Counter[str]) -> tuple[NDArray[np.uint8], Bools]:
    """Checked hex as padded frames, and which of them are as long as their format says."""
    padded = np.array(digits, f"S{2 * FRAME_BYTES}")
    packed = bytearray(unhexlify(padded.tobytes().replace(b"\0", b"0")))
    data = np.frombuffer(packed, np.uint8).reshape(-1, FRAME_BYTES)
    is_long = np.strings.str_len(padded) > 2 * SHORT_FRAME_BYTES
    return data, has_right_length(data[:, 0], is_long, rejected)
