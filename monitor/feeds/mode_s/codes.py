"""Altitude, squawk, taxi speed and callsign codes, as pyModeS reads them.

Asking it for each frame would be slow, so it is asked once for each value of a code.
"""

import re
from collections.abc import Callable
from functools import cache

import numpy as np
from pyModeS import util
from pyModeS.decoder.bds.bds06 import decode_bds06
from pyModeS.decoder.bds.bds08 import decode_bds08

from monitor.columns import Floats, Ints, Texts
from monitor.kernels import fused, look_up

_CODE_MASK = (1 << 13) - 1
_CHARACTER, _SPACE = re.compile(r"[A-Z0-9 ]"), ord(" ")
_CHARACTER_SHIFTS = np.arange(0, 48, 6)[:, None]


def reply_altitude_ft(head: Ints) -> Floats:
    """From the low 13 bits, in 25 ft steps or Gillham's 100 ft code. NaN if invalid."""
    return look_up(_altitudes_ft(), head & _CODE_MASK)


def squitter_altitude_ft(code: Ints) -> Floats:
    """From 12 bits: the code of a reply without its metric flag."""
    return look_up(_squitter_altitudes_ft(), code)


def squawk(head: Ints) -> Ints:
    """From the low 13 bits, as a decimal number. All zeros stands for none, which gives -1."""
    return look_up(_squawks(), head & _CODE_MASK)


def surface_speed_kt(movement: Ints) -> Floats:
    """From the 7 bits of a surface position."""
    return look_up(_surface_speeds_kt(), movement)


def callsign(payload: Ints) -> Texts:
    """From bits 9 to 56. Empty if any character is not a letter, a digit or a space."""
    return _callsign_bytes(payload).astype("<i8", copy=False).view("S8")


@fused
def _callsign_bytes(payload: Ints) -> Ints:
    """Without the spaces at either end, and with the first character in the lowest byte."""
    characters = look_up(_characters(), payload >> _CHARACTER_SHIFTS & 0x3F)
    text = np.zeros_like(payload)
    for character in characters:  # From the last.
        text = (text << 8 | character) * ((text != 0) | (character != _SPACE))
    for _ in characters:
        if not (is_indented := text & 0xFF == _SPACE).any():
            break
        text[is_indented] >>= 8
    valid: Ints = text * (characters != 0).all(0)
    return valid


@cache
def _characters() -> Ints:
    """By code; 0 if it is not valid. Each is read between two letters, which keeps a space."""
    texts = (decode_bds08(1 << 42 | code << 36 | 1)["callsign"] for code in range(64))
    return np.array(
        [ord(text[1]) if _CHARACTER.fullmatch(text[1]) else 0 for text in texts], np.int64
    )


def _tabulate(read: Callable[[int], float | None], size: int) -> Floats:
    return np.array([read(code) for code in range(size)], np.float64)


@cache
def _altitudes_ft() -> Floats:
    return _tabulate(lambda code: util.altcode(f"2000{code:04x}000000"), _CODE_MASK + 1)


@cache
def _squitter_altitudes_ft() -> Floats:
    code = np.arange(1 << 12)
    return reply_altitude_ft((code & 0xFC0) << 1 | code & 0x3F)


@cache
def _squawks() -> Ints:
    table = np.array([util.idcode(f"2800{code:04x}000000") for code in range(_CODE_MASK + 1)])
    squawks = table.astype(np.int16)
    squawks[0] = -1
    return squawks


@cache
def _surface_speeds_kt() -> Floats:
    return _tabulate(lambda movement: decode_bds06(movement << 44)["groundspeed"], 128)
