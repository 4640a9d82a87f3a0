"""Airfields and runways as geometry: what is near a point, and where on a runway it lies."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from monitor.airspace.airports import Airports, load_airports
from monitor.airspace.places import PlaceIndex
from monitor.airspace.runways import Centrelines, runways_of
from monitor.columns import Bools, Floats, Ints, changes, each_in_range
from monitor.geodesy import cross, dot, length, surface_point
from monitor.reports import Chart
from monitor.units import FT_PER_NM

FINAL_NM = 3.0  # Over a minute, which is as far as a runway alert looks.
APPROACH_NM = 30.0
GLIDE_SLOPE = np.tan(np.radians(3.0))
AIRLINE_RUNWAY_FT = 5500.0
OVERRUN_FT = 500.0
_HALF_LENGTH_NM = 1.5
_PARALLEL_DEG = 5.0  # The rounding of their ends turns parallel runways by less.
_APPROACH_RUNWAY_FT = 4000.0  # Shorter ones have no traffic that radar separates.


class OnRunway(NamedTuple):
    """Positions and velocities along a runway from where its pavement begins, and to its right."""

    along_ft: Floats
    across_ft: Floats
    along_kt: Floats
    across_kt: Floats

    @property
    def off_course_deg(self) -> Floats:
        return np.abs(np.degrees(np.arctan2(self.across_kt, self.along_kt)))


class Elevations:
    """The listed elevations of some airports, by place."""

    def __init__(self, airports: Airports, reach_nm: float) -> None:
        point_nm = surface_point(airports.latitude_deg, airports.longitude_deg)
        self._highest = PlaceIndex(point_nm, reach_nm, airports.elevation_ft)
        self._given = point_nm, reach_nm
        self.elevation_ft = airports.elevation_ft

    @cached_property
    def places(self) -> PlaceIndex:
        return PlaceIndex(*self._given)

    def heights_ft(self, point_nm: Floats, altitude_ft: Floats) -> Floats:
        """Above the highest airport within reach, and infinite with none."""
        row, airport, _ = self._highest.near(point_nm)
        height_ft = np.full(len(altitude_ft), np.inf)
        np.fmin.at(height_ft, row, altitude_ft[row] - self.elevation_ft[airport])
        return height_ft


class Airfields:
    """Arrays have an entry for each row of `runways`."""

    def __init__(self, chart: Chart) -> None:
        self.runways = runways = runways_of(chart)
        self.start_nm, end_nm = runways.ends_nm()
        self.length_ft = length(end_nm - self.start_nm) * FT_PER_NM
        self.ahead: Floats = (end_nm - self.start_nm) * (FT_PER_NM / self.length_ft)
        self.right: Floats = cross(self.ahead, self.start_nm / length(self.start_nm))
        self.threshold_ft = runways.displaced_ft.clip(0, self.length_ft / 2)
        self.half_width_ft = runways.width_ft.clip(40, 300) / 2
        self._middle_nm = (self.start_nm + end_nm) / 2
        self._strips = PlaceIndex(self._middle_nm[:, ::2], FINAL_NM + _HALF_LENGTH_NM)

    @cached_property
    def elevations(self) -> Elevations:
        """Of every airfield, with or without a runway, for points that may be on it."""
        return Elevations(load_airports(), 2 * _HALF_LENGTH_NM)

    @cached_property
    def codes(self) -> set[bytes]:
        """Of every airfield, with or without a runway."""
        return {*load_airports().code.tolist(), *self.runways.airfield.tolist()}

    @cached_property
    def centrelines(self) -> Centrelines:
        return Centrelines(self.runways)

    @cached_property
    def _approaches(self) -> tuple[Ints, PlaceIndex]:
        rows = (self.length_ft[::2] > _APPROACH_RUNWAY_FT).nonzero()[0] * 2
        return rows, PlaceIndex(self._middle_nm[:, rows], APPROACH_NM)

    @cached_property
    def parallels(self) -> tuple[Ints, Floats]:
        """For each direction, the first row that is parallel to it at its airfield, and their
        mean direction. One runway's rounded ends put its centreline 800 ft out at 8 NM."""
        airfield = self.runways.airfield
        order = airfield.argsort(kind="stable")
        ordered = airfield[order]
        first = np.maximum.accumulate(np.arange(len(order)) * changes(ordered))
        row, other = (order[each] for each in each_in_range(first, np.arange(len(order))))
        cosine = dot(self.ahead.take(row, 1), self.ahead.take(other, 1))
        is_parallel = cosine > np.cos(np.radians(_PARALLEL_DEG))
        group = np.arange(len(order))
        np.minimum.at(group, row[is_parallel], other[is_parallel])
        sums = [np.bincount(group, axis * self.length_ft)[group] for axis in self.ahead]
        total = np.array(sums, np.float64)
        return group, total / length(total)

    def has_runways(self, airport_nm: Floats) -> Bools:
        """Whether a runway is listed at each of these airports."""
        row, _, range_nm = self._strips.near(airport_nm)
        return np.bincount(row[range_nm < _HALF_LENGTH_NM], minlength=airport_nm.shape[1]) > 0

    def near(self, point_nm: Floats) -> tuple[Ints, Ints]:
        """Each point's row with one direction of each runway that it may be on final for."""
        row, strip, _ = self._strips.near(point_nm)
        return row, 2 * strip

    def within_approach(self, point_nm: Floats) -> tuple[Ints, Ints]:
        """The same for the whole length of an instrument approach."""
        runways, places = self._approaches
        row, place, _ = places.near(point_nm)
        return row, runways[place]

    def as_flown(self, runway: Ints, velocity_kt: Floats) -> Ints:
        """The direction of each runway that is nearer to the motion."""
        flown: Ints = runway ^ (dot(self.ahead.take(runway, 1), velocity_kt) < 0)
        return flown

    def locate(self, runway: Ints, point_nm: Floats, velocity_kt: Floats) -> OnRunway:
        ahead, right = self.ahead.take(runway, 1), self.right.take(runway, 1)
        gap_ft = (point_nm - self.start_nm.take(runway, 1)) * FT_PER_NM
        return OnRunway(
            dot(gap_ft, ahead), dot(gap_ft, right), dot(velocity_kt, ahead), dot(velocity_kt, right)
        )


@lru_cache(maxsize=2)
def airfields_of(chart: Chart) -> Airfields:
    return Airfields(chart)
