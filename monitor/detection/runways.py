"""Recognises parallel approaches and departures from the motion: airport lists have no runways."""

import numpy as np

from monitor.airspace.airports import AirportIndex
from monitor.columns import Bools, Floats, Ints
from monitor.config.detection import Volume
from monitor.detection.encounters import Encounters
from monitor.geodesy import dot, length
from monitor.tracking.tracks import Tracks
from monitor.units import FT_PER_NM

# Terminal radar rules need no minimum between aircraft that have passed, or departed, on courses
# that diverge by this much (FAA JO 7110.65).
DIVERGING_DEG = 15.0

_FINAL_NM = 25.0
_FINAL_HEIGHT_FT = 7000.0
_FINAL_WIDTH_NM = 2.0  # Runways lie up to this far to the side of the airport's position.
_FINAL_KT = 270.0
_INTERCEPT_DEG = 35.0  # An intercept is at most 30°.
_ESTABLISHED_DEG = 4.0
_TURNING_IN_DEG = 10.0
_TURNING_IN_MISS_NM = 0.7
_IN_TRAIL_NM = 2.0  # Well under the 2.5 NM that is allowed on a final.
_CENTRELINE_NM = 0.06  # Half of the 750 ft between the closest parallel runways.
_NEAR_COLLISION_NM = 500 / FT_PER_NM


def parallel_runways(
    encounters: Encounters, airports: AirportIndex, terminal: Volume
) -> tuple[Bools, Bools]:
    """Pairs on their way into or out of parallel runways, and those that keep to their own."""
    a, b, approach = encounters.a, encounters.b, encounters.approach
    at_one_airport = np.zeros(len(a), np.bool_)
    rows = np.flatnonzero(encounters.conditions.terminal_height_ft < _FINAL_HEIGHT_FT)
    if not len(rows):
        return at_one_airport, at_one_airport
    ahead_a, ahead_b = _ahead(a), _ahead(b)
    pair, airport = airports.near(a.point_nm[rows].T)
    rows, airport_nm = rows[pair], airports.point_nm.take(airport, 1)
    a_is_near, a_lines_up = _relation(a, ahead_a, rows, airport_nm)
    b_is_near, b_lines_up = _relation(b, ahead_b, rows, airport_nm)
    at_one_airport[rows[a_is_near & b_is_near & (a_lines_up | b_lines_up)]] = True

    angle_deg = np.degrees(np.arccos(dot(ahead_a, ahead_b).clip(-1, 1)))
    are_established = angle_deg < _ESTABLISHED_DEG
    behind_nm = dot((b.point_nm - a.point_nm).T, ahead_a + ahead_b) / 2
    on_one_line = approach.range_nm**2 - behind_nm**2 < _CENTRELINE_NM**2
    in_trail = are_established & on_one_line & (approach.range_nm < _IN_TRAIL_NM)
    crosses = angle_deg > np.where(approach.cpa_s > 0, _TURNING_IN_DEG, DIVERGING_DEG)
    turns_in = crosses & (approach.miss_nm < _TURNING_IN_MISS_NM)
    on_parallels = at_one_airport & (angle_deg < _INTERCEPT_DEG) & ~in_trail & ~turns_in

    closest_nm = approach.range_at(approach.cpa_s.clip(0, terminal.alert_s))
    needed_nm = np.where(are_established, _NEAR_COLLISION_NM, terminal.distance_nm)
    return on_parallels, on_parallels & (closest_nm > needed_nm)


def _ahead(tracks: Tracks) -> Floats:
    return tracks.velocity_kt.T / (length(tracks.velocity_kt.T) + 1e-9)


def _relation(tracks: Tracks, ahead: Floats, rows: Ints, airport_nm: Floats) -> tuple[Bools, Bools]:
    """Whether each aircraft is near an airport and slow, and whether it flies in line with it."""
    to_airport_nm = airport_nm - tracks.point_nm[rows].T
    range_nm, along_nm = length(to_airport_nm), dot(to_airport_nm, ahead.take(rows, 1))
    is_slow = length(tracks.velocity_kt[rows].T) < _FINAL_KT
    return (range_nm < _FINAL_NM) & is_slow, range_nm**2 - along_nm**2 < _FINAL_WIDTH_NM**2
