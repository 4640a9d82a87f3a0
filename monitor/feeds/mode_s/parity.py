"""The Mode S parity check, by table."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Ints
from monitor.kernels import fused, look_up

_GENERATOR = 0x1FFF409
_PARITY_BITS = 24
_PIECES, _PIECE_BITS = 8, 11  # Of the 88 bits before the parity of a long frame.


class Words(NamedTuple):
    """Frames as numbers."""

    head: Ints  # The first 32 bits.
    payload: Ints  # The next 56, which only a long frame has.
    remainder: Ints  # Zero for a clean squitter; for a clean reply, the address in its parity.


def words(data: NDArray[np.uint8]) -> Words:
    data = np.ascontiguousarray(data)
    front, back = (data[:, at : at + 8].view(">i8")[:, 0].astype(np.int64) for at in (0, 6))
    return _words(front, back)


def remainders(data: NDArray[np.uint8]) -> Ints:
    return words(data).remainder


@fused
def _words(front: Ints, back: Ints) -> Words:
    """From the first and the last eight bytes, which share two."""
    head, rest = front >> 32 & 0xFFFFFFFF, back >> _PARITY_BITS & (1 << 40) - 1
    payload, is_long = (front >> 16 & 0xFFFF) << 40 | rest, front < 0
    # Zeros before a frame add nothing to its remainder.
    high, low = head * is_long, np.where(is_long, payload, head)
    remainder = (np.where(is_long, back, front >> 8) & (1 << _PARITY_BITS) - 1).astype(np.int32)
    pieces = (low >> 44 | high << 12, low)
    for number, shares in enumerate(_shares()):
        piece = pieces[number < _PIECES // 2] >> number % (_PIECES // 2) * _PIECE_BITS
        remainder ^= look_up(shares, piece & (1 << _PIECE_BITS) - 1)
    return Words(head, payload, remainder)


@cache
def _shares() -> list[Ints]:
    """For each piece of a frame, from its parity backwards, the remainder of each value."""
    tables: list[Ints] = []
    table = np.arange(1 << _PIECE_BITS, dtype=np.int32) << _PARITY_BITS - _PIECE_BITS
    for _ in range(_PIECES):
        for _ in range(_PIECE_BITS):
            table = (table << 1) ^ (table >> _PARITY_BITS - 1) * _GENERATOR
        tables.append(table)
    return tables
