"""Where each track is in relation to the airfields and runways around it."""

from dataclasses import dataclass

import numpy as np

from monitor.airspace.airfields import (
    AIRLINE_RUNWAY_FT,
    FINAL_NM,
    OVERRUN_FT,
    Airfields,
)
from monitor.airspace.runways import END_ERROR_FT
from monitor.columns import Bools, Columns, Floats, Ints, column, least_of_each
from monitor.geodesy import length
from monitor.tracking.quantities import WALKING_KT
from monitor.tracking.tracks import Tracks
from monitor.units import FT_PER_NM

HIGHEST_AIRFIELD_FT = 16_000.0
TURN_OFF_KT = 65.0  # An airliner leaves a runway at up to 60 kt.
RUNWAY_KT = 230.0  # Nothing uses a runway any faster.
_ALIGNED_DEG = 20.0
_CONE = np.tan(np.radians(7.0))  # A final widens at this rate.
_APRON_FT = 3000.0  # The surface lies this near to a runway, and twice as far from an airline's.


@dataclass(eq=False)
class Whereabouts(Columns):
    """A row for each row of the tracks."""

    runway: Ints = column(np.int32, -1)  # The row of `Runways` that it moves along, at any height.
    is_over_runway: Bools = column(np.bool_, False)  # Between the ends of that runway.
    beside: Ints = column(np.int32, -1)  # The nearest runway, if it is over an airfield.
    # These two are looked up only for tracks that are slow enough to taxi.
    is_over_airfield: Bools = column(np.bool_, False)  # Whether or not it has a listed runway.
    height_ft: Floats = column()  # Above the listed elevation of an airfield close by.


def whereabouts_of(tracks: Tracks, airfields: Airfields) -> Whereabouts:
    found, speed_kt = Whereabouts.blank(len(tracks)), length(tracks.velocity_kt.T)
    is_low = ~(tracks.altitude_ft > HIGHEST_AIRFIELD_FT) | tracks.on_ground
    if len(rows := (is_low & (speed_kt < RUNWAY_KT)).nonzero()[0]):
        row, runway = airfields.near(tracks.point_nm.T.take(rows, 1))
        if len(row):
            _add_runways(found, tracks, rows[row], runway, airfields)
    found.is_over_airfield = found.beside >= 0
    if len(rows := (is_low & ((speed_kt < TURN_OFF_KT) | tracks.on_ground)).nonzero()[0]):
        _add_heights(found, tracks, rows, airfields)
    return found


def _add_runways(
    found: Whereabouts, tracks: Tracks, row: Ints, runway: Ints, airfields: Airfields
) -> None:
    """`row` and `runway` pair each track with each runway that is near it."""
    velocity_kt = tracks.velocity_kt.T.take(row, 1)
    runway = airfields.as_flown(runway, velocity_kt)
    at = airfields.locate(runway, tracks.point_nm.T.take(row, 1), velocity_kt)
    aside_ft, beyond_ft = np.abs(at.across_ft), at.along_ft - airfields.length_ft[runway]
    outside_ft = np.maximum(np.maximum(-at.along_ft, beyond_ft), 0.0)

    range_ft = np.hypot(outside_ft, aside_ft)
    apron_ft = _APRON_FT * (1 + (airfields.length_ft[runway] > AIRLINE_RUNWAY_FT))
    nearest = least_of_each(row, range_ft, where=range_ft < apron_ft)
    # Nothing taxies in line with a runway beyond its overrun, but a helicopter may hover there.
    nearest = nearest[(outside_ft[nearest] < OVERRUN_FT) | (aside_ft[nearest] > OVERRUN_FT)]
    found.beside[row[nearest]] = runway[nearest]

    room_ft = airfields.half_width_ft[runway] + END_ERROR_FT + _CONE * outside_ft
    room_ft += 2 * FT_PER_NM * tracks.scatter_nm[row]
    off_course_deg = at.off_course_deg
    is_aligned = (aside_ft < room_ft) & (off_course_deg < _ALIGNED_DEG) & (at.along_kt > WALKING_KT)
    is_aligned &= (at.along_ft > -FINAL_NM * FT_PER_NM) & (beyond_ft < FT_PER_NM)
    # A degree off course counts like 30 ft to the side, and 100 ft short like 1 ft.
    best = least_of_each(row, aside_ft + 30 * off_course_deg + outside_ft / 100, where=is_aligned)
    found.runway[row[best]] = runway[best]
    found.is_over_runway[row[best]] = outside_ft[best] < OVERRUN_FT


def _add_heights(found: Whereabouts, tracks: Tracks, rows: Ints, airfields: Airfields) -> None:
    row, airport, range_nm = airfields.elevations.places.near(tracks.point_nm.T.take(rows, 1))
    row, listed_ft = rows[row], airfields.elevations.elevation_ft[airport]
    elevation_ft = np.where(found.beside < 0, np.nan, airfields.runways.elevation_ft[found.beside])
    np.fmax.at(elevation_ft, row, np.where(listed_ft == 0, np.nan, listed_ft))  # 0 means unknown.
    found.height_ft[rows] = (tracks.altitude_ft + tracks.qnh_offset_ft - elevation_ft)[rows]
    close = ((range_nm * FT_PER_NM < 2 * _APRON_FT) & (found.beside[row] < 0)).nonzero()[0]
    if len(close):
        airport_nm = airfields.elevations.places.point_nm.take(airport[close], 1)
        found.is_over_airfield[row[close[~airfields.has_runways(airport_nm)]]] = True
