"""The Mode S parity check, sixteen bits at a time."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Ints
from monitor.feeds.raw import SHORT_FRAME_BYTES
from monitor.reports import FRAME_BYTES

_GENERATOR = 0x1FFF409


def remainders(data: NDArray[np.uint8]) -> Ints:
    """Zero for a clean squitter; for a clean reply, the address that was laid over its parity."""
    words = np.ascontiguousarray(data).view("<u2").T
    long, short = (_look_up(_word_tables(size), words) for size in (FRAME_BYTES, SHORT_FRAME_BYTES))
    return np.where(data[:, 0] >= 0x80, long, short)


def _look_up(tables: list[Ints], words: Ints) -> Ints:
    remainder = tables[0].take(words[0])
    for table, word in zip(tables[1:], words[1:], strict=False):
        remainder ^= table.take(word)
    return remainder


@cache
def _word_tables(frame_bytes: int) -> list[Ints]:
    """For each pair of bytes in a frame, what each of its values adds to the remainder."""
    byte_tables = [np.zeros(256, np.int32)] * (frame_bytes % 2)
    table = np.arange(256, dtype=np.int32)
    for _ in range(frame_bytes):
        byte_tables.insert(0, table)
        for _ in range(8):
            table = (table << 1) ^ (table >> 23) * _GENERATOR
    pairs = zip(byte_tables[::2], byte_tables[1::2], strict=True)
    return [np.bitwise_xor.outer(second, first).ravel() for first, second in pairs]
