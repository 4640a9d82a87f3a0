"""What recorded flights did, set against what their reported state predicted."""

from dataclasses import dataclass

import numpy as np

from monitor.columns import Bools, Columns, Floats, Ints, column
from monitor.geodesy import dot, east_north
from monitor.units import LEVEL_SPACING_FT, S_PER_HOUR, S_PER_MIN
from replay.flights import Flight

STEP_S = 10.0
_TURN_ENDS_S = 60.0  # Turns in progress are over by then.
_RATE_STEPS = 3  # Over this many steps, a 25 ft flicker of the altitude is no climb.
_LEAST_CHANGE_FT = 500.0


@dataclass(eq=False)
class Predictions(Columns):
    """A straight-line prediction from a report, with its errors as mean rates."""

    flight: Ints = column(np.int64, -1)
    speed_kt: Floats = column()
    along_error_kt: Floats = column()
    cross_error_kt: Floats = column()
    turn_dps: Floats = column()
    turned_deg: Floats = column()  # In the next minute.
    rate_fpm: Floats = column()
    rate_error_fpm: Floats = column()  # Half-way to the horizon; unknown if it levelled off.


@dataclass(eq=False)
class Stretches(Columns):
    """A flight cut into level stretches, climbs and descents."""

    duration_s: Floats = column()
    levels: Floats = column()  # How many flight levels it reached; zero for a level stretch.
    began: Bools = column(np.bool_, False)  # Within the recording.
    ended: Bools = column(np.bool_, False)


def predictions(flight: Flight, number: int, horizon_s: float, level_fpm: float) -> Predictions:
    """One for each step at which the flight is seen until the horizon."""
    time_s = flight.time_s
    ticks_s = np.arange(time_s[0] + STEP_S, time_s[-1] - horizon_s, STEP_S)
    rows = np.unique(np.searchsorted(time_s, ticks_s))
    rows = rows[time_s[rows] + horizon_s <= time_s[-1]]

    def later(values: Floats, after_s: float) -> Floats:
        found: Floats = np.interp(time_s[rows] + after_s, time_s, values)
        return found

    points_nm = flight.points_nm()
    moved_nm = np.array([later(axis, horizon_s) for axis in points_nm]) - points_nm[:, rows]
    east_kt, north_kt = (
        dot(moved_nm, axis) * S_PER_HOUR / horizon_s for axis in east_north(points_nm[:, rows])
    )
    track_deg = np.unwrap(flight.track_deg, period=360.0)
    sin, cos = np.sin(np.radians(track_deg[rows])), np.cos(np.radians(track_deg[rows]))

    rate_fpm, half_s = flight.vertical_rate_fpm[rows], horizon_s / 2
    mean_fpm = (later(flight.altitude_ft, half_s) - flight.altitude_ft[rows]) * S_PER_MIN / half_s
    goes_on = later(flight.vertical_rate_fpm, half_s) * np.sign(rate_fpm) >= level_fpm
    return Predictions(
        flight=np.full(len(rows), number),
        speed_kt=flight.ground_speed_kt[rows],
        along_error_kt=east_kt * sin + north_kt * cos - flight.ground_speed_kt[rows],
        cross_error_kt=east_kt * cos - north_kt * sin,
        turn_dps=(track_deg[rows] - later(track_deg, -STEP_S)) / STEP_S,
        turned_deg=later(track_deg, _TURN_ENDS_S) - track_deg[rows],
        rate_fpm=rate_fpm,
        rate_error_fpm=np.where(goes_on, mean_fpm - rate_fpm, np.nan),
    )


def stretches(flight: Flight, level_fpm: float) -> Stretches:
    """Found from the altitudes, because the reported rate flickers."""
    ticks_s = np.arange(flight.time_s[0], flight.time_s[-1], STEP_S)
    altitude_ft = np.interp(ticks_s, flight.time_s, flight.altitude_ft)
    change_ft = altitude_ft[_RATE_STEPS:] - altitude_ft[:-_RATE_STEPS]
    if not len(change_ft):
        return Stretches.blank()
    sense = np.sign(change_ft) * (np.abs(change_ft) >= level_fpm * _RATE_STEPS * STEP_S / S_PER_MIN)
    edges = np.array([0, *(np.flatnonzero(np.diff(sense)) + 1), len(sense)])
    first, last = edges[:-1], edges[1:] - 1
    moved_ft = sense[first] * (altitude_ft[last + _RATE_STEPS] - altitude_ft[first])
    began, ended = first > 0, last < len(sense) - 1
    levels = np.where(ended, np.round(moved_ft / LEVEL_SPACING_FT), moved_ft / LEVEL_SPACING_FT)
    return Stretches(np.diff(edges) * STEP_S, levels * (moved_ft > _LEAST_CHANGE_FT), began, ended)
