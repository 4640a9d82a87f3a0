"""How an encounter turned out, in plain words and by stated distances."""

import math
from typing import Literal, NamedTuple

from monitor.units import FT_PER_NM

Grade = Literal[
    "near_collision",
    "close_pass",
    "separation_lost",
    "declared",
    "unknown",
    "resolved",
    "clear",
    "company",
    "same_aircraft",
]


class Limits(NamedTuple):
    """A cylinder around one aircraft, with the other inside it or not."""

    horizontal_nm: float
    vertical_ft: float

    def contain(self, horizontal_nm: float, vertical_ft: float) -> bool:
        return horizontal_nm <= self.horizontal_nm and vertical_ft <= self.vertical_ft


# Where TSAA must alert at an airport. 100 ft would turn on one step of a Mode C altitude.
NEAR_COLLISION = Limits(500 / FT_PER_NM, 200.0)
# Aircraft wait 250 ft from the centreline of a runway that is in use.
NEAR_COLLISION_ON_GROUND = Limits(200 / FT_PER_NM, 200.0)
CLOSE_PASS = Limits(4000 / FT_PER_NM, 450.0)  # The distances of DO-365's Well Clear.


class Wording(NamedTuple):
    title: str
    meaning: str


# The worst first.
GRADES: dict[Grade, Wording] = {
    "near_collision": Wording(
        "Near collision",
        "Within 500 ft horizontally (200 ft if one was on the ground) and 200 ft vertically.",
    ),
    "close_pass": Wording(
        "Close pass", "Within 4,000 ft (0.66 NM) horizontally and 450 ft vertically."
    ),
    "separation_lost": Wording(
        "Loss of separation", "Inside the separation minima that applied at that place."
    ),
    "declared": Wording(
        "Declared by the aircraft", "An emergency, or an ACAS advisory with no close pass."
    ),
    "unknown": Wording(
        "Outcome not known",
        "It is not over, the closest point was not seen, or the heights cannot be compared.",
    ),
    "resolved": Wording(
        "Predicted, and resolved in time", "An alert was raised, and the two kept clear."
    ),
    "clear": Wording("Passed clear", "No alert was raised, and the two kept clear."),
    "company": Wording(
        "Flying in company", "Closest while keeping station: a formation, a tow or a thermal."
    ),
    "same_aircraft": Wording("One aircraft seen twice", "The two tracks were the same aircraft."),
}
RANK: dict[Grade, int] = {grade: rank for rank, grade in enumerate(GRADES)}


def miss_index(horizontal_nm: float, vertical_ft: float) -> float:
    """One number to sort by closeness: 1 is 500 ft to the side, or 100 ft above."""
    return math.hypot(horizontal_nm * FT_PER_NM / 500.0, vertical_ft / 100.0)
