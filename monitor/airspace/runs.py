"""Landing and take-off runs, found in reported positions with no knowledge of any runway.

A take-off is a landing with time reversed, so one rule finds both.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.airspace.airports import airport_places, load_airports
from monitor.airspace.whereabouts import HIGHEST_AIRFIELD_FT, RUNWAY_KT
from monitor.categories import Craft, is_craft
from monitor.columns import Bools, Columns, Floats, Ints, column
from monitor.geodesy import cross, dot, length, surface_point
from monitor.tracking.positions import Positions
from monitor.tracking.quantities import PRESSURE_FT, TAXI_KT
from monitor.units import FPS_PER_KT, FT_PER_NM

_EVERY_S = 30.0  # Each look goes through all the positions that are held.
_DOWN_S = 30.0  # An aircraft has landed if it does not fly again within this time.
_LOST_S = 75.0  # A touch-and-go or a low pass is out of sight for less.
_FINAL_S = 90.0
_BASELINE_S = 5.0  # Times jitter, so a speed is taken over this long on either side.
_FLYING_KT = (33.0, 210.0)
_STOPPING_KT = 15.0
_DESCENT_FT = 250.0  # No road falls this far in the time of a final, and then runs straight.
_THRESHOLD_FT = 60.0  # An aircraft is about this high over the threshold.
_LEVEL_FT = 110.0  # One step of a Mode C altitude.
_STRAIGHT_S, _STRAIGHT_FT, _ASIDE_FT = 20.0, 800.0, 80.0
_ROLL_FT = 300.0
# How far a runway may lie from the listed position of an airstrip, and of an airline airport.
_FIELD_FT = (0.25 * FT_PER_NM, 1.25 * FT_PER_NM)
_SHORT_FINAL_FT = 0.9 * FT_PER_NM
_AIRLINER_KT = 110.0
_RUN_FT_PER_KT2, _LONGEST_RUN_FT = 0.3, 6000.0  # A run at 65 kt takes about 1,300 ft.


@dataclass(eq=False)
class Runs(Columns):
    """A row for each landing or take-off. Vectors are Earth-centred."""

    time_s: Floats = column()
    address: Ints = column(np.int32, -1)
    is_landing: Bools = column(np.bool_, False)
    # If not, it was lost on final or first heard climbing, at a listed airfield. Then its line is
    # measured, but its ends are estimated.
    has_rolled: Bools = column(np.bool_, False)
    start_nm: Floats = column((np.float64, 3))  # Of the stretch of ground that it needed.
    end_nm: Floats = column((np.float64, 3))
    straight_ft: Floats = column()  # The length over which its line was measured.
    ground_ft: Floats = column()  # Its altitude, by the aircraft or else by the list.


class RunFinder:
    """Give it the positions of each step in order. It keeps only a few minutes of them."""

    def __init__(self) -> None:
        self._held: list[Positions] = []
        self._judged_s = -np.inf

    def add(self, positions: Positions, time_s: float) -> Runs:
        """The runs that have become certain by a time."""
        is_wanted = ~(positions.altitude_ft > HIGHEST_AIRFIELD_FT)
        is_wanted &= ~(positions.ground_speed_kt > RUNWAY_KT)
        is_wanted &= ~is_craft(positions.category, Craft.HOVERS | Craft.VEHICLE)
        self._held.append(positions.take(is_wanted))
        return self._judge(time_s) if time_s >= self._judged_s + _EVERY_S else Runs.blank()

    def finish(self) -> Runs:
        """The remaining runs. It then starts afresh."""
        runs, self._judged_s = self._judge(np.inf), -np.inf
        return runs

    def _judge(self, time_s: float) -> Runs:
        held, since_s = Positions.concat(self._held), self._judged_s
        self._held = [held.take(held.time_s > time_s - _FINAL_S - _LOST_S - 2 * _BASELINE_S)]
        self._judged_s = time_s
        return _runs(held, since_s, time_s) if len(held) else Runs.blank()


class _OrderedPositions(NamedTuple):
    """Positions in order of aircraft and time."""

    clock_s: Floats  # Each aircraft has a stretch of its own, far from the others'.
    point_nm: Floats
    altitude_ft: Floats
    speed_kt: Floats
    on_ground: Bools

    def take(self, rows: slice) -> "_OrderedPositions":
        return _OrderedPositions._make(values[..., rows] for values in self)

    def reversed(self) -> "_OrderedPositions":
        return self.take(slice(None, None, -1))._replace(clock_s=-self.clock_s[::-1])


def _runs(positions: Positions, since_s: float, until_s: float) -> Runs:
    """Those that became certain between two times."""
    positions = positions.take(np.argsort(positions.address, kind="stable"))
    forwards, found = _path(positions), []
    for is_landing, path in ((True, forwards), (False, forwards.reversed())):
        time_s, address = (
            each if is_landing else each[::-1] for each in (positions.time_s, positions.address)
        )
        last, silence_s = _last_flying_rows(path)
        is_lost = silence_s > _LOST_S
        is_heard_on = np.append(np.diff(path.clock_s), np.inf)[last] < _DOWN_S
        wait_s = np.where(is_heard_on, _DOWN_S + _BASELINE_S, _LOST_S) if is_landing else _FINAL_S
        is_due = (time_s[last] + wait_s > since_s) & (time_s[last] + wait_s <= until_s)
        last, is_lost = last[is_due], is_lost[is_due]
        bounds = path.clock_s.searchsorted(path.clock_s[last, None] + [-_FINAL_S, _DOWN_S])
        for row, was_lost, (first, end) in zip(last, is_lost, bounds.tolist(), strict=True):
            if run := _landing(path.take(slice(first, end)), row - first, was_lost):
                run.time_s[:], run.address[:] = time_s[row], address[row]
                run.is_landing[:] = is_landing
                if not is_landing:
                    run.start_nm, run.end_nm = run.end_nm, run.start_nm
                found.append(run)
    runs = Runs.concat(found)
    return runs.take(runs.time_s.argsort(kind="stable"))


def _path(positions: Positions) -> _OrderedPositions:
    """Speeds come from the positions, since some feeds repeat that of a touchdown to the gate."""
    step_s = np.diff(positions.time_s, prepend=positions.time_s[0])
    step_s[1:][np.diff(positions.address) != 0] = 10 * _FINAL_S
    clock_s = step_s.cumsum()
    point_nm = surface_point(positions.latitude_deg, positions.longitude_deg)
    rows, is_bridged = np.arange(len(clock_s)), step_s < _DOWN_S
    before = np.minimum(clock_s.searchsorted(clock_s - _BASELINE_S), rows - is_bridged).clip(0)
    after = clock_s.searchsorted(clock_s + _BASELINE_S, "right") - 1
    after = np.maximum(after, rows + np.append(is_bridged[1:], False))
    moved_ft = length(point_nm.take(after, 1) - point_nm.take(before, 1)) * FT_PER_NM
    speed_kt = moved_ft / np.maximum(clock_s[after] - clock_s[before], 1.0) / FPS_PER_KT
    return _OrderedPositions(
        clock_s, point_nm, positions.altitude_ft, speed_kt, positions.on_ground
    )


def _last_flying_rows(path: _OrderedPositions) -> tuple[Ints, Floats]:
    """The rows after which an aircraft stops flying, and for how long it stops."""
    may_fly = (path.speed_kt > _FLYING_KT[0]) & ~path.on_ground & ~np.isnan(path.altitude_ft)
    rows = may_fly.nonzero()[0]
    pause_s = np.diff(path.clock_s[rows], append=np.inf)
    # In a touch-and-go, the ground flag is up for some seconds.
    has_touched = np.append(path.on_ground, False)[rows + 1] & (pause_s > _BASELINE_S)
    is_last = ((pause_s > _DOWN_S) | has_touched) & (path.speed_kt[rows] < _FLYING_KT[1])
    return rows[is_last], pause_s[is_last]


def _landing(path: _OrderedPositions, last: int, is_lost: bool) -> Runs | None:
    """The run of one aircraft that stopped flying at a row, if it came down along a line."""
    height_ft, speed_kt = path.altitude_ft - path.altitude_ft[last], path.speed_kt
    if last < 3 or np.count_nonzero(height_ft[:last] > _DESCENT_FT) < 2:
        return None
    threshold = int((height_ft[:last] > _THRESHOLD_FT).nonzero()[0][-1]) + 1
    if not (line := _straight(path, threshold)):
        return None
    origin_nm, ahead, rows = line
    if height_ft[rows[0]] < _THRESHOLD_FT / 2 or speed_kt[rows[:3]].mean() < _FLYING_KT[0]:
        return None
    along_ft = dot(path.point_nm - origin_nm, ahead) * FT_PER_NM
    first_ft = along_ft[max(threshold - 1, rows[0]) : threshold + 1].mean()
    last_ft, ground_ft = along_ft[rows[-1]], path.altitude_ft[last]
    roll_ft = last_ft - along_ft[threshold]

    stays_level = not (np.abs(height_ft[last:]) > _LEVEL_FT).any()
    has_rolled = (speed_kt[last:] < _STOPPING_KT).any() & stays_level
    has_rolled |= path.on_ground[last:].any() & ~path.on_ground[rows[0]]
    has_rolled &= roll_ft > _ROLL_FT and speed_kt[threshold] > TAXI_KT  # No hang glider does.
    if not has_rolled:
        final_kt = float(np.median(speed_kt[rows[rows <= threshold]]))
        if not (is_lost and stays_level and (field := _airfield(path, last, ahead, final_kt))):
            return None
        abeam_ft, ground_ft = along_ft[last] + field[0], field[1]
        run_ft = min(_RUN_FT_PER_KT2 * final_kt**2, _LONGEST_RUN_FT)
        if roll_ft < run_ft / 4:  # It was still descending, so the runway begins further on.
            first_ft = max(along_ft[last], abeam_ft - run_ft)
        last_ft = max(first_ft + run_ft, last_ft)
    return Runs.of(
        has_rolled=has_rolled,
        start_nm=(origin_nm + ahead * first_ft / FT_PER_NM).T,
        end_nm=(origin_nm + ahead * last_ft / FT_PER_NM).T,
        straight_ft=along_ft[rows[-1]] - along_ft[rows[0]],
        ground_ft=ground_ft,
    )


def _straight(path: _OrderedPositions, seed: int) -> tuple[Floats, Floats, Ints] | None:
    """The line that a path held around a row: a point, its direction, and the rows on it."""
    since_s, rows = path.clock_s - path.clock_s[seed], np.arange(len(path.clock_s))
    may_count = (since_s > -_STRAIGHT_S) | (rows >= seed - 3)
    is_on = (np.abs(since_s) < _BASELINE_S) | (np.abs(rows - seed) <= 2)
    for _ in range(3):
        middle_nm = path.point_nm[:, is_on].mean(1, keepdims=True)
        gap_ft = (path.point_nm - middle_nm) * FT_PER_NM
        ahead = np.linalg.eigh(gap_ft[:, is_on] @ gap_ft[:, is_on].T)[1][:, -1:]
        is_off = ~may_count | (length(cross(gap_ft, ahead)) > _ASIDE_FT)
        was_on, is_on = is_on, ~is_off & (is_off.cumsum() == np.count_nonzero(is_off[:seed]))
        if np.count_nonzero(is_on) < 4:
            return None
        if not np.count_nonzero(is_on != was_on):
            break
    along_ft = dot(gap_ft[:, is_on], ahead)
    moved_ft = along_ft[-1] - along_ft[0]
    if abs(moved_ft) < _STRAIGHT_FT:
        return None
    return middle_nm, ahead * np.sign(moved_ft), rows[is_on]


def _airfield(
    path: _OrderedPositions, row: int, ahead: Floats, speed_kt: float
) -> tuple[float, float] | None:
    """Of the nearest airfield that it may be landing at, how far ahead and how high it is."""
    airports, places, point_nm = load_airports(), airport_places(), path.point_nm[:, row, None]
    _, airport, range_nm = places.near(point_nm)
    gap_ft = (places.point_nm[:, airport] - point_nm) * FT_PER_NM
    ahead_ft, elevation_ft = dot(gap_ft, ahead), airports.elevation_ft[airport]
    is_large = airports.has_iata_code[airport]
    reach_ft = np.where(is_large, _FIELD_FT[1], _FIELD_FT[0])
    fits = (length(cross(gap_ft, ahead)) < reach_ft) & (is_large | (speed_kt < _AIRLINER_KT))
    fits &= (ahead_ft > -reach_ft) & (ahead_ft < reach_ft + _SHORT_FINAL_FT)
    fits &= np.abs(path.altitude_ft[row] - elevation_ft) < PRESSURE_FT
    if not fits.any():
        return None
    best = np.where(fits, range_nm, np.inf).argmin()
    return ahead_ft[best], elevation_ft[best]
