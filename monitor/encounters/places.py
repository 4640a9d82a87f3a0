"""Where an encounter was, for people: by the nearest airfield."""

from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.airspace.airports import load_airports
from monitor.columns import Floats
from monitor.geodesy import bearing_deg, distance_nm, offset_nm, surface_point

_AT_NM = 1.0
_FURTHEST_NM = 200.0
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class Place(NamedTuple):
    airfield: str | None = None
    words: str | None = None


class Places:
    """Reads the list of airfields when it is built, and never later."""

    def __init__(self) -> None:
        self._codes, self._point_nm = load_airports().code, _airport_points_nm()

    def at(self, latitude_deg: float, longitude_deg: float) -> Place:
        point_nm = surface_point(np.array([latitude_deg]), np.array([longitude_deg]))
        away_nm = distance_nm(self._point_nm, point_nm)
        nearest = int(away_nm.argmin())
        if away_nm[nearest] > _FURTHEST_NM:
            north, east = "NS"[latitude_deg < 0], "EW"[longitude_deg < 0]
            return Place(None, f"at {abs(latitude_deg):.1f}{north} {abs(longitude_deg):.1f}{east}")
        code = self._codes[nearest].decode()
        if away_nm[nearest] < _AT_NM:
            return Place(code, f"at {code}")
        bearing = bearing_deg(*offset_nm(self._point_nm[:, [nearest]], point_nm))[0]
        side = _COMPASS[round(bearing / 45) % len(_COMPASS)]
        return Place(code, f"{away_nm[nearest]:.0f} NM {side} of {code}")


@cache
def _airport_points_nm() -> Floats:
    airports = load_airports()
    return surface_point(airports.latitude_deg, airports.longitude_deg)
