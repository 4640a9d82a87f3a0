"""Tracks in a few bytes a row, to the precision at which the page shows them."""

from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from monitor.columns import Floats
from monitor.geodesy import heading_at, surface_point
from monitor.tracking.tracks import Tracks

_DECIMALS = {
    "altitude_ft": 0,
    "vertical_rate_fpm": 0,
    "selected_altitude_ft": 0,
    "position_age_s": 1,
    "turn_rate_dps": 1,
}
_MOTION_DECIMALS = (5, 5, 1, 1)  # Latitude, longitude, speed and track.
_EXACT = ("address", "on_ground", "is_gnss_altitude", "source", "squawk", "category")
_UNKNOWN = np.iinfo(np.int32).min
_CREEP_KT = 1e-3  # Keeps the track of an aircraft whose speed rounds to 0.
_NUMBERS = len(_MOTION_DECIMALS) + len(_DECIMALS) + len(_EXACT)
_LAYOUT = Tracks.layout()
_ROW_BYTES = 4 * _NUMBERS + _LAYOUT["time_s"][0].itemsize + _LAYOUT["callsign"][0].itemsize


def pack(tracks: Tracks) -> bytes:
    """Each aircraft's rows go together, as differences, which are small and compress well."""
    order = np.argsort(tracks.address, kind="stable")
    motion = (*tracks.coordinates_deg(), *tracks.speed_and_track())
    numbers = np.array(
        [
            *map(_whole, motion, _MOTION_DECIMALS),
            *(_whole(getattr(tracks, name), decimals) for name, decimals in _DECIMALS.items()),
            *(getattr(tracks, name) for name in _EXACT),
        ],
        np.int32,
    ).take(order, axis=1)
    differences = np.diff(numbers, prepend=np.int32(0))
    by_significance = differences.view(np.uint8).reshape(-1, 4).T
    parts = (by_significance, tracks.time_s[order], tracks.callsign[order])
    return zstandard.compress(b"".join(part.tobytes() for part in parts), 1)


def unpack(packed: bytes) -> Tracks:
    """What `pack` leaves out is unknown."""
    raw = zstandard.decompress(packed)
    rows = len(raw) // _ROW_BYTES
    by_significance = np.frombuffer(raw, np.uint8, 4 * _NUMBERS * rows).reshape(4, -1)
    time_s = np.frombuffer(raw, np.float64, rows, by_significance.nbytes)
    callsign = np.frombuffer(raw[by_significance.nbytes + time_s.nbytes :], _LAYOUT["callsign"][0])
    differences = by_significance.T.copy().view(np.int32).reshape(_NUMBERS, rows)
    numbers = iter(differences.cumsum(axis=1, dtype=np.int32))
    latitude, longitude, speed_kt, track_deg = (_real(next(numbers), d) for d in _MOTION_DECIMALS)
    point_nm = surface_point(latitude, longitude)
    tracks = Tracks.of(
        time_s=time_s,
        callsign=callsign,
        point_nm=point_nm.T,
        velocity_kt=(heading_at(point_nm, track_deg) * np.maximum(speed_kt, _CREEP_KT)).T,
        **{name: _real(next(numbers), decimals) for name, decimals in _DECIMALS.items()},
        **{name: next(numbers) for name in _EXACT},
    )
    return tracks.take(np.argsort(time_s, kind="stable"))


def _whole(values: Floats, decimals: int) -> Floats:
    return np.where(np.isfinite(values), np.rint(values * 10**decimals), _UNKNOWN)


def _real(numbers: NDArray[Any], decimals: int) -> Floats:
    return np.where(numbers == _UNKNOWN, np.nan, numbers / 10**decimals)
