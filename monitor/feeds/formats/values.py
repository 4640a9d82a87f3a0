"""Checks on values that arrive already decoded, as text or JSON."""

import re

import numpy as np

from monitor.reports import CALLSIGN_DTYPE

# For each measured column of `Reports`, a little beyond what Mode S can carry.
LIMITS = {
    "latitude_deg": (-90.0, 90.0),
    "longitude_deg": (-180.0, 180.0),
    "altitude_ft": (-2_000.0, 130_000.0),
    "gnss_altitude_ft": (-5_000.0, 135_000.0),
    "ground_speed_kt": (0.0, 6_000.0),
    "track_deg": (-180.0, 360.0),
    "vertical_rate_fpm": (-33_000.0, 33_000.0),
    "true_airspeed_kt": (0.0, 6_000.0),
    "selected_altitude_ft": (-1_000.0, 100_000.0),
    "qnh_hpa": (800.0, 1_210.0),
}

MILLISECONDS_FROM = 1e11  # As seconds this would be the year 5138, as milliseconds 1973.
# The emergency states by their names in aircraft.json. dump978 has its own word for the second.
EMERGENCY_CODES = {"none": 0, "general": 1, "lifeguard": 2, "medical": 2, "minfuel": 3, "nordo": 4}
EMERGENCY_CODES |= {"unlawful": 5, "downed": 6, "reserved": 7}

_SQUAWK = re.compile(r"[0-7]{0,4}")
_CALLSIGN_BYTES = np.dtype(CALLSIGN_DTYPE).itemsize


def parse_squawk(text: str) -> int:
    """Up to four octal digits, read as decimal; -1 for none or 0000. Raises ValueError."""
    if not _SQUAWK.fullmatch(text):
        raise ValueError(f"{text!r} is not a squawk")
    return int(text or 0) or -1


def clean_callsign(text: str) -> bytes:
    """Without padding or control characters, and cut to fit between two characters.

    Decoders write `@` for the blank of an unset callsign.
    """
    printable = text.strip()[: 4 * _CALLSIGN_BYTES]
    if not printable.isprintable():
        printable = "".join(filter(str.isprintable, printable))
    fitted = printable.strip().rstrip("@ ").encode()[:_CALLSIGN_BYTES]
    return fitted.decode(errors="ignore").encode()
