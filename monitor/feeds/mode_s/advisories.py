"""ACAS resolution advisories. A squitter, a Comm-B reply and an air-air reply share their bits."""

from collections import Counter

import numpy as np

from monitor.columns import Bools, Ints
from monitor.counts import tally
from monitor.feeds.bits import bit, bits

ADVISORY_REGISTER = 0x30  # The first byte of an advisory in a reply.
AIR_AIR_FORMAT, SQUITTER_FORMAT, FIRST_COMM_B_FORMAT = 16, 17, 20

_NO_THREAT, _THREAT_ADDRESS, _THREAT_PLACE = 0, 1, 2
_LAST_BEARING = 60  # Sectors of 6 degrees.


def read_advisories(
    payload: Ints, downlink_format: Ints | int, rejected: Counter[str]
) -> tuple[Ints, Ints]:
    """`ra_bits` and `ra_threat` of `Reports`: -1 where there is no sound advisory."""
    # Active, terminated, or against several threats. An idle register has none of them.
    is_advisory = bit(payload, 9) | bit(payload, 27) | bit(payload, 28)
    is_air_air = downlink_format == AIR_AIR_FORMAT
    is_sound = np.where(is_air_air, bits(payload, 29, 56) == 0, _has_sound_threat(payload))
    # Nearly any bits make a threat's place, and a Comm-B reply may be another register.
    is_sound &= (downlink_format < FIRST_COMM_B_FORMAT) | (bits(payload, 29, 30) != _THREAT_PLACE)
    # No advisory forbids passing both above and below, or turning both left and right.
    is_sound &= (bits(payload, 23, 24) != 3) & (bits(payload, 25, 26) != 3)
    tally(rejected, "invalid_advisory", is_advisory & ~is_sound)
    is_advisory &= is_sound
    names_threat = is_advisory & (bits(payload, 29, 30) == _THREAT_ADDRESS)
    threat = bits(payload, 31, 54)
    return (
        np.where(is_advisory, bits(payload, 9, 28), -1),
        np.where(names_threat & (threat != 0), threat, -1),
    )


def _has_sound_threat(payload: Ints) -> Bools:
    """Whether the threat's bits fit their type, and the unused turn complements are clear."""
    threat_type = bits(payload, 29, 30)
    fits: Bools = (threat_type == _NO_THREAT) & (bits(payload, 31, 56) == 0)
    fits |= (threat_type == _THREAT_ADDRESS) & (bits(payload, 55, 56) == 0)
    fits |= (threat_type == _THREAT_PLACE) & (bits(payload, 51, 56) <= _LAST_BEARING)
    fits &= bits(payload, 25, 26) == 0
    return fits
