"""The classes of aircraft, by ADS-B emitter category. 0xA3 is category A3, and -1 is unknown."""

from enum import IntFlag, auto
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from monitor.columns import Bools


class Craft(IntFlag):
    UNKNOWN = auto()
    LIGHT_AEROPLANE = auto()
    AIRLINER = auto()
    OTHER_AEROPLANE = auto()
    ROTORCRAFT = auto()
    GLIDER = auto()
    BALLOON = auto()
    PARACHUTIST = auto()
    ULTRALIGHT = auto()  # Hang gliders and paragliders too.
    DRONE = auto()
    VEHICLE = auto()  # Fixed obstacles too.

    AEROPLANE = LIGHT_AEROPLANE | AIRLINER | OTHER_AEROPLANE
    HOVERS = ROTORCRAFT | BALLOON | PARACHUTIST | DRONE
    SOARS = GLIDER | ULTRALIGHT
    LIGHT = LIGHT_AEROPLANE | HOVERS | SOARS


# From DO-260B. The first code of each set means "no information".
_CATEGORIES = {
    Craft.LIGHT_AEROPLANE: [0xA1],
    Craft.AIRLINER: [0xA3, 0xA4, 0xA5],
    Craft.OTHER_AEROPLANE: [0xA2, 0xA6, 0xB7],
    Craft.ROTORCRAFT: [0xA7],
    Craft.GLIDER: [0xB1],
    Craft.BALLOON: [0xB2],
    Craft.PARACHUTIST: [0xB3],
    Craft.ULTRALIGHT: [0xB4],
    Craft.DRONE: [0xB6],
    Craft.VEHICLE: list(range(0xC1, 0xC8)),
}
_CRAFT = np.full(257, Craft.UNKNOWN, np.int16)  # Category -1 finds the last entry.
for _craft, _codes in _CATEGORIES.items():
    _CRAFT[_codes] = _craft


def craft_of(category: int) -> Craft:
    return Craft(int(_CRAFT[category]))


def is_craft(category: ArrayLike, classes: Craft) -> Bools:
    """Whether each category belongs to one of the classes."""
    is_one: Bools = _members(classes).take(np.asarray(category), mode="wrap")
    return is_one


@cache
def _members(classes: Craft) -> Bools:
    is_member: Bools = _CRAFT & classes.value != 0
    return is_member
