"""Where an encounter was, for people: by the nearest airfield."""

from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.airspace.airports import load_airports
from monitor.columns import Floats, Texts
from monitor.geodesy import bearing_deg, distance_nm, dot, offset_nm, surface_point

_AT_NM = 1.0
_FURTHEST_NM = 200.0
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class Place(NamedTuple):
    airfield: str | None = None
    words: str | None = None


class Places:
    """Reads the list of airfields when it is built, and never later."""

    def __init__(self) -> None:
        self._codes, self._point_nm = _airports_from_south()
        self._squares_nm2 = dot(self._point_nm, self._point_nm)

    def at(self, latitude_deg: float, longitude_deg: float) -> Place:
        point_nm = surface_point(*np.array([latitude_deg, longitude_deg]))
        first, end = self._point_nm[2].searchsorted(
            point_nm[2] + np.array([-_FURTHEST_NM, _FURTHEST_NM])
        )
        band = slice(max(first - 1, 0), end + 1)  # Never empty.
        # The square of the distance, less the part that is the same for every airfield.
        squares_nm2 = self._squares_nm2[band] - 2 * point_nm @ self._point_nm[:, band]
        nearest = band.start + int(squares_nm2.argmin())
        away_nm = distance_nm(self._point_nm[:, nearest], point_nm)
        if away_nm > _FURTHEST_NM:
            north, east = "NS"[latitude_deg < 0], "EW"[longitude_deg < 0]
            return Place(None, f"at {abs(latitude_deg):.1f}{north} {abs(longitude_deg):.1f}{east}")
        code = self._codes[nearest].decode()
        if away_nm < _AT_NM:
            return Place(code, f"at {code}")
        bearing = float(bearing_deg(*offset_nm(self._point_nm[:, nearest], point_nm)))
        side = _COMPASS[round(bearing / 45) % len(_COMPASS)]
        return Place(code, f"{away_nm:.0f} NM {side} of {code}")


@cache
def _airports_from_south() -> tuple[Texts, Floats]:
    airports = load_airports()
    airports = airports.take(airports.latitude_deg.argsort(kind="stable"))
    return airports.code, surface_point(airports.latitude_deg, airports.longitude_deg)
