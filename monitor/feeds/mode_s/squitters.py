"""What an extended squitter says by itself. Bit numbers are those of its ME field."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from monitor.columns import Floats, Ints, column
from monitor.feeds.bits import bit, bits
from monitor.feeds.last_heard import Notes
from monitor.feeds.mode_s import codes
from monitor.feeds.mode_s.advisories import SQUITTER_FORMAT, read_advisories
from monitor.feeds.mode_s.fields import Fields
from monitor.feeds.mode_s.messages import Messages
from monitor.geodesy import bearing_deg
from monitor.reports import Source

# Type codes
ALTITUDE_ONLY = (0,)
IDENTITY = (1, 2, 3, 4)
SURFACE = (5, 6, 7, 8)
BAROMETRIC = tuple(range(9, 19))
VELOCITY = (19,)
GNSS = (20, 21, 22)
TEST = (23,)
AIRCRAFT_STATUS = (28,)
TARGET_STATE = (29,)
OPERATIONAL_STATUS = (31,)

# By type code, from 0. Supplement bits raise three of them by one.
_NIC = (-1, -1, -1, -1, -1, 11, 10, 8, 0, 11, 10, 8, 7, 6, 5, 4, 2, 1, 0, -1, 11, 10, 0)
_LAST_NAC_P, _LAST_NAC_V = 11, 4
_SATURATED_HEIGHT_DIFFERENCE = 127


@dataclass(eq=False)
class Velocities(Notes):
    ground_speed_kt: Floats = column()
    track_deg: Floats = column()


@dataclass(eq=False)
class Versions(Notes):
    """What an operational status message says about reading the sender's positions."""

    version: Ints = column(np.int64, 0)
    nic_supplement: Ints = column(np.int64, 0)


def read_identity(messages: Messages, fields: Fields) -> None:
    """Type codes 4 down to 1 are the category sets A to D. Set C is vehicles and obstacles."""
    payload = messages.payload
    category = (0xE - bits(payload, 1, 5)) << 4 | bits(payload, 6, 8)
    fields.add(messages.row, callsign=codes.callsign(payload), category=category)


def read_altitude(messages: Messages, fields: Fields, name: str) -> None:
    """GNSS height is read in the same code as pressure altitude, as readsb does."""
    fields.add(messages.row, **{name: codes.squitter_altitude_ft(bits(messages.payload, 9, 20))})


def read_surface_motion(messages: Messages, fields: Fields) -> None:
    payload = messages.payload
    fields.add(
        messages.row,
        ground_speed_kt=codes.surface_speed_kt(bits(payload, 6, 12)),
        track_deg=np.where(bit(payload, 13), bits(payload, 14, 20) * (360 / 128), np.nan),
    )


def read_integrity(positions: Messages, versions: Versions, fields: Fields) -> None:
    """NIC, and the ground state that the type of a position gives."""
    type_code = bits(positions.payload, 1, 5)
    # Version 2 has a second supplement in an airborne position, unless it is relayed.
    is_agreed = (versions.version == 1) | bit(positions.payload, 8) & (
        positions.source == Source.ADSB
    )
    can_rise = (type_code == 7) | ((type_code == 11) | (type_code == 16)) & is_agreed
    nic = np.take(_NIC, type_code) + versions.nic_supplement * can_rise
    # Whoever makes up a frame for another writes the lowest type code for "not stated".
    nic[(nic == 0) & ~positions.is_own] = -1
    fields.add(positions.row, nic=nic, on_ground=type_code <= SURFACE[-1])


def read_velocity(messages: Messages, fields: Fields) -> Velocities:
    """Subtypes 1 and 2 are over the ground, 3 and 4 through the air; 2 and 4 are supersonic."""
    subtype = bits(messages.payload, 6, 8)
    is_defined = (subtype >= 1) & (subtype <= 4)
    if not is_defined.all():
        messages, subtype = messages.take(is_defined), subtype[is_defined]
    payload = messages.payload
    step_kt = np.where(subtype & 1, 1.0, 4.0)
    ground_step_kt = np.where(subtype <= 2, step_kt, np.nan)
    east_kt = _signed(payload, 14, 24) * ground_step_kt
    north_kt = _signed(payload, 25, 35) * ground_step_kt
    speed_kt = np.sqrt(east_kt * east_kt + north_kt * north_kt)
    track_deg = bearing_deg(east_kt, north_kt)
    is_true_airspeed = (subtype >= 3) & bit(payload, 25)
    # A ground station fills the accuracy and height difference bits of TIS-B in its own way.
    is_own = messages.source != Source.TISB
    has_difference = is_own & (bits(payload, 50, 56) != _SATURATED_HEIGHT_DIFFERENCE)
    nac_v = bits(payload, 11, 13)
    fields.add(
        messages.row,
        ground_speed_kt=speed_kt,
        track_deg=track_deg,
        true_airspeed_kt=np.where(is_true_airspeed, _count(payload, 26, 35) * step_kt, np.nan),
        vertical_rate_fpm=_signed(payload, 37, 46) * 64,
        gnss_minus_baro_ft=np.where(has_difference, _signed(payload, 49, 56) * 25, np.nan),
        nac_v=np.where(is_own & (nac_v <= _LAST_NAC_V), nac_v, -1),
    )
    return Velocities(messages.key, messages.time_s, speed_kt, track_deg)


def read_aircraft_status(messages: Messages, fields: Fields, rejected: Counter[str]) -> None:
    """Subtype 1 is the emergency state and squawk, subtype 2 a resolution advisory."""
    subtype, rows = bits(messages.payload, 6, 8), messages.row
    payload = messages.payload[subtype == 1]
    squawk = codes.squawk(bits(payload, 12, 24))
    fields.add(rows[subtype == 1], emergency=bits(payload, 9, 11), squawk=squawk)
    if len(payload := messages.payload[subtype == 2]):
        ra_bits, ra_threat = read_advisories(payload, SQUITTER_FORMAT, rejected)
        fields.add(rows[subtype == 2], ra_bits=ra_bits, ra_threat=ra_threat)


def read_test_squawk(messages: Messages, fields: Fields) -> None:
    """Subtype 7 has the squawk of a version 1 transponder, or of an anonymous UAT aircraft."""
    messages = messages.take(bits(messages.payload, 6, 8) == 7)
    fields.add(messages.row, squawk=codes.squawk(bits(messages.payload, 9, 21)))


def read_target_state(messages: Messages, fields: Fields) -> None:
    """Subtype 1 is the layout of ADS-B version 2, subtype 0 that of version 1."""
    payload = messages.payload
    subtype = bits(payload, 6, 7)
    is_new = subtype == 1
    is_old = (subtype == 0) & ~bit(payload, 11)  # With that bit, it is version 0's intent message.
    old_code = bits(payload, 16, 25)
    has_old_altitude = is_old & (bits(payload, 8, 9) != 0) & (old_code <= 1010)
    old_altitude_ft = np.where(has_old_altitude, old_code * 100.0 - 1000.0, np.nan)
    fields.add(
        messages.row,
        selected_altitude_ft=np.where(is_new, _count(payload, 10, 20) * 32, old_altitude_ft),
        qnh_hpa=np.where(is_new, 800.0 + _count(payload, 21, 29) * 0.8, np.nan),
        nac_p=np.where(is_new | is_old, _nac_p(bits(payload, 40, 43)), -1),
        emergency=np.where(is_old, bits(payload, 54, 56), -1),
    )


def read_operational_status(messages: Messages, fields: Fields) -> Versions:
    """Version 0 carries nothing of use, and only subtypes 0 and 1 are defined."""
    payload = messages.payload
    messages = messages.take((bits(payload, 6, 8) <= 1) & (bits(payload, 41, 43) >= 1))
    payload = messages.payload
    fields.add(messages.row, nac_p=_nac_p(bits(payload, 45, 48)))
    return Versions(messages.key, messages.time_s, bits(payload, 41, 43), bits(payload, 44, 44))


def _nac_p(code: Ints) -> Ints:
    return np.where(code <= _LAST_NAC_P, code, -1)


def _count(payload: Ints, first: int, last: int) -> Floats:
    """A field in which 0 is unknown and 1 stands for zero."""
    code = bits(payload, first, last)
    return np.where(code == 0, np.nan, code - 1.0)


def _signed(payload: Ints, sign: int, last: int) -> Floats:
    """A sign bit and then a `_count`. Adding 0.0 turns minus zero into zero."""
    return _count(payload, sign + 1, last) * (1 - 2 * bits(payload, sign, sign)) + 0.0
