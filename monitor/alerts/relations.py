"""What two aircraft are to each other: strangers, one aircraft seen twice, or company.

Only evidence that lasts makes them anything but strangers. Two that were seen apart are never
one aircraft, and two that close on each other are not keeping station.
"""

import math
from dataclasses import dataclass

import numpy as np

from monitor.airspace.applicability import Case
from monitor.columns import Floats
from monitor.detection.pairs import PairMeasures
from monitor.detection.station import Station
from monitor.units import FT_PER_NM

_LASTING_S = 30.0  # Together for this long, two that converged are company.
_SETTLED_S = 10.0  # Company is back on station after this,
_PARTED_S = 20.0  # and over after this long apart.
_STRAY_S = 3.0  # One odd report does not take it off station.
# Gliders that have met at a thermal fly from one to the next together, and pass close on purpose.
# For this long they are company, except on a course that leaves them this little room and time.
_GAGGLE_S = 1200.0
_SHARING_S = 10.0  # Beside one that circles, for less, is only passing by.
_GRAVE_NM, _GRAVE_FT, _GRAVE_S = 200 / FT_PER_NM, 60.0, 22.0
_FORGET_S = 120.0
# The gap is averaged over two spans. In a steady approach they differ by 17 s of its speed.
_SHORT_S, _LONG_S = 8.0, 25.0
_CLOSING_S = 0.6  # Seconds of flight by which they may differ: 2 to 3 kt, at 70 kt.
_CLOSING_SHARE = 0.06
_CLOSING_SIGMAS = 0.5
# Well inside the least gap that they have kept so far, as 40 s before a drift ends, far less.
_INSIDE_SHARE, _DRIFT_S, _DRIFT_SHARE = 0.75, 0.1, 0.12

_SEEN_TWICE, _KEEPING_STATION, _OFF_STATION = (
    case.value for case in (Case.SEEN_TWICE, Case.KEEPING_STATION, Case.OFF_STATION)
)
_, _NEAR, _, _TWIN, _AT_THERMAL, _THERMAL = (each.value for each in Station)


@dataclass(slots=True)
class _Relation:
    first_s: float
    last_s: float
    short_gap_s: float
    long_gap_s: float
    case: int  # 0 for strangers.
    # When it last kept station, last did not, was last together, and last looked like one aircraft.
    steady_s: float
    unsteady_s: float
    together_s: float
    twin_s: float
    is_proven: bool = False  # It has lasted.
    at_thermal_s: float = 0.0  # For how long they have been at one.
    gaggle_until_s: float = -math.inf
    least_gap_s: float = math.inf
    is_at_airport: bool = False  # There strangers follow each other, and do not become company.

    def update(self, time_s: float, station: int, gap_s: float, noise_s: float) -> None:
        elapsed_s, self.last_s = time_s - self.last_s, time_s
        if station < _AT_THERMAL:
            self.at_thermal_s = 0.0
        else:
            self.at_thermal_s += elapsed_s if elapsed_s < _STRAY_S else _STRAY_S
            if station == _THERMAL or self.at_thermal_s >= _SHARING_S:
                self.gaggle_until_s = time_s + _GAGGLE_S
        if time_s >= self.gaggle_until_s:
            self._follow_station(time_s, elapsed_s, station, gap_s, noise_s)

    def is_forgotten(self, time_s: float) -> bool:
        return time_s > self.last_s + _FORGET_S and time_s > self.gaggle_until_s

    def _follow_station(
        self, time_s: float, elapsed_s: float, station: int, gap_s: float, noise_s: float
    ) -> None:
        self.short_gap_s += (gap_s - self.short_gap_s) * -math.expm1(-elapsed_s / _SHORT_S)
        self.long_gap_s += (gap_s - self.long_gap_s) * -math.expm1(-elapsed_s / _LONG_S)
        closed_s = self.long_gap_s - self.short_gap_s
        allowed_s = _CLOSING_S + _CLOSING_SHARE * self.short_gap_s
        self.least_gap_s = min(self.least_gap_s, self.long_gap_s)
        # The lag of a copy wanders by more than this, and so does a wingman about his station.
        if self.case != _SEEN_TWICE and self.short_gap_s < _INSIDE_SHARE * self.least_gap_s:
            allowed_s = min(allowed_s, _DRIFT_S + _DRIFT_SHARE * self.short_gap_s)
        allowed_s += _CLOSING_SIGMAS * noise_s
        if station > _NEAR or closed_s < -allowed_s:  # Company that parts is no new conflict.
            self.together_s = time_s

        if station > _NEAR and closed_s < allowed_s:
            self.steady_s = time_s
            needed_s = _SETTLED_S if self.case else _LASTING_S
            if time_s - self.unsteady_s >= needed_s and (self.case or not self.is_at_airport):
                self.case = _SEEN_TWICE if self.case == _SEEN_TWICE else _KEEPING_STATION
                self.is_proven |= time_s - self.first_s >= _LASTING_S
            if station == _TWIN:
                self.twin_s = time_s
            elif self.case == _SEEN_TWICE and time_s - self.twin_s > _PARTED_S:
                self.case = _KEEPING_STATION
        elif not self.case or time_s - self.steady_s >= _STRAY_S:
            self.unsteady_s = time_s
            is_company = self.is_proven and time_s - self.together_s < _PARTED_S
            self.case, self.is_proven = _OFF_STATION * is_company, is_company


class Relations:
    def __init__(self) -> None:
        self._relations: dict[tuple[int, int], _Relation] = {}
        self._swept_s = -math.inf

    def judge(self, pairs: PairMeasures) -> Floats:
        """Adds each pair's relation to its cases. Returns since when the two have been near."""
        since_s = pairs.time_s.copy()
        rows = np.flatnonzero(pairs.station)
        if not len(rows):
            return since_s
        on_collision_course = (pairs.collision_nm < _GRAVE_NM) & (pairs.collision_ft < _GRAVE_FT)
        on_collision_course &= pairs.collision_s < _GRAVE_S
        columns = (
            pairs.time_s, pairs.address_a, pairs.address_b,
            pairs.station, pairs.gap_s, pairs.gap_noise_s, on_collision_course,
            pairs.cases & Case.AT_AIRPORT.value > 0,
        )  # fmt: skip
        relations, cases, firsts_s = self._relations, [], []
        for time_s, a, b, station, gap_s, noise_s, is_grave, is_at_airport in zip(
            *(values[rows].tolist() for values in columns), strict=True
        ):
            relation, is_unsure = relations.get((a, b)), math.isnan(gap_s)
            if relation is None or relation.is_forgotten(time_s):
                relation = _first_seen(time_s, station, gap_s)
                if not is_unsure:
                    relations[a, b] = relation
            elif not is_unsure:
                relation.is_at_airport = is_at_airport
                relation.update(time_s, station, gap_s, noise_s)
            if time_s >= relation.gaggle_until_s:
                cases.append(relation.case)
            else:
                cases.append(_OFF_STATION if is_grave and station != _THERMAL else _KEEPING_STATION)
            firsts_s.append(relation.first_s)
        pairs.cases[rows] |= np.array(cases, np.uint16)
        since_s[rows] = firsts_s
        self._sweep(float(pairs.time_s[-1]))
        return since_s

    def __contains__(self, pair: tuple[int, int]) -> bool:
        return pair in self._relations

    def _sweep(self, time_s: float) -> None:
        if time_s - self._swept_s > _FORGET_S:
            self._swept_s, relations = time_s, self._relations.items()
            self._relations = {k: r for k, r in relations if not r.is_forgotten(time_s)}


def _first_seen(time_s: float, station: int, gap_s: float) -> _Relation:
    """A pair that is together from the first has the benefit of the doubt, while it stays so."""
    case = _SEEN_TWICE if station == _TWIN else _KEEPING_STATION * (station > _NEAR)
    unsteady_s = -math.inf if case else time_s
    return _Relation(time_s, time_s, gap_s, gap_s, case, time_s, unsteady_s, time_s, time_s)
