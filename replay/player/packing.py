"""Tracks and positions in a few bytes a row, as precisely as the page shows or exports them."""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.columns import Floats, Ints, Texts
from monitor.compression import zstd
from monitor.geodesy import heading_at, surface_point
from monitor.reports import CALLSIGN_DTYPE
from monitor.tracking.positions import Positions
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
_POSITION_DECIMALS = {
    "latitude_deg": 7,
    "longitude_deg": 7,
    "altitude_ft": 1,
    "gnss_minus_baro_ft": 1,
    "ground_speed_kt": 1,
    "track_deg": 2,
    "vertical_rate_fpm": 0,
}
_POSITION_EXACT = ("address", "nac_p", "is_gnss_altitude", "on_ground", "source", "category")
_AGE_DECIMALS = 3


def pack(tracks: Tracks) -> bytes:
    motion = (*tracks.coordinates_deg(), *tracks.speed_and_track())
    numbers = [
        *map(_whole, motion, _MOTION_DECIMALS),
        *(_whole(getattr(tracks, name), decimals) for name, decimals in _DECIMALS.items()),
        *(getattr(tracks, name) for name in _EXACT),
    ]
    return _compressed(tracks.address, numbers, tracks.time_s, tracks.callsign)


def unpack(packed: bytes) -> Tracks:
    """What `pack` leaves out is unknown."""
    numbers, time_s, callsigns = _decompressed(packed)
    latitude, longitude, speed_kt, track_deg = (_real(next(numbers), d) for d in _MOTION_DECIMALS)
    point_nm = surface_point(latitude, longitude)
    tracks = Tracks.of(
        time_s=time_s,
        callsign=np.frombuffer(callsigns, CALLSIGN_DTYPE),
        point_nm=point_nm.T,
        velocity_kt=(heading_at(point_nm, track_deg) * np.maximum(speed_kt, _CREEP_KT)).T,
        **{name: _real(next(numbers), decimals) for name, decimals in _DECIMALS.items()},
        **{name: next(numbers) for name in _EXACT},
    )
    return tracks.take(np.argsort(time_s, kind="stable"))


def pack_positions(positions: Positions) -> bytes:
    numbers = [
        _whole(positions.cycle_s - positions.time_s, _AGE_DECIMALS),
        *(_whole(getattr(positions, name), n) for name, n in _POSITION_DECIMALS.items()),
        *(getattr(positions, name) for name in _POSITION_EXACT),
    ]
    return _compressed(positions.address, numbers, positions.cycle_s)


def unpack_positions(packed: bytes) -> Positions:
    """By address."""
    numbers, cycle_s, _ = _decompressed(packed)
    return Positions.of(
        cycle_s=cycle_s,
        time_s=cycle_s - _real(next(numbers), _AGE_DECIMALS),
        **{name: _real(next(numbers), n) for name, n in _POSITION_DECIMALS.items()},
        **{name: next(numbers) for name in _POSITION_EXACT},
    )


def _compressed(
    address: Ints, numbers: Sequence[NDArray[Any]], time_s: Floats, texts: Texts | None = None
) -> bytes:
    """Each aircraft's rows go together, as differences, which are small and compress well."""
    order = np.argsort(address, kind="stable")
    differences = np.diff(np.array(numbers, np.int32).take(order, axis=1), prepend=np.int32(0))
    by_significance = differences.view(np.uint8).reshape(-1, 4).T.tobytes()
    parts = (
        by_significance,
        time_s[order].tobytes(),
        b"" if texts is None else texts[order].tobytes(),
    )
    return zstd.compress(msgspec.msgpack.encode(parts), 1)


def _decompressed(packed: bytes) -> tuple[Iterator[Ints], Floats, bytes]:
    raw, times, texts = msgspec.msgpack.decode(zstd.decompress(packed))
    time_s, by_significance = np.frombuffer(times), np.frombuffer(raw, np.uint8).reshape(4, -1)
    differences = by_significance.T.copy().view(np.int32).reshape(-1, len(time_s))
    return iter(differences.cumsum(axis=1, dtype=np.int32)), time_s, texts


def _whole(values: Floats, decimals: int) -> Floats:
    return np.where(np.isfinite(values), np.rint(values * 10**decimals), _UNKNOWN)


def _real(numbers: NDArray[Any], decimals: int) -> Floats:
    return np.where(numbers == _UNKNOWN, np.nan, numbers / 10**decimals)
