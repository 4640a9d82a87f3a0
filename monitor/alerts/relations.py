"""What two aircraft are to each other: strangers, one aircraft seen twice, or company.

Only evidence that lasts makes them anything but strangers. Two that were seen apart are never
one aircraft, and two that close on each other are not keeping station.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.airspace.applicability import Case
from monitor.columns import Floats, Ints
from monitor.detection.pairs import Cause, PairMeasures
from monitor.detection.station import Station
from monitor.geodesy import length
from monitor.tracking.quantities import WALKING_KT
from monitor.tracking.tracks import Tracks
from monitor.units import FT_PER_NM

_LASTING_S = 30.0  # Together for this long, two that converged are company.
_SETTLED_S = 10.0  # Company is back on station after this long.
_PARTED_S = 300.0  # Company lasts this long apart, so a formation can break up and land.
_STRAY_S = 3.0  # One odd report does not take it off station.
# Gliders that have met at a thermal fly from one to the next together, and pass close on purpose.
# For this long they are company, except on a course that leaves them this little room and time.
_GAGGLE_S = 1200.0
_SHARING_S = 10.0  # A glider that is beside a circling one for less is only passing by.
_GRAVE_NM, _GRAVE_FT, _GRAVE_S = 200 / FT_PER_NM, 60.0, 22.0
_FORGET_S = 120.0
# The gap is averaged over two spans. In a steady approach they differ by 17 s of its speed.
_SHORT_S, _LONG_S = 8.0, 25.0
_CLOSING_S = 0.6  # The averages may differ by this many seconds of flight: 2 to 3 kt at 70 kt.
_CLOSING_SHARE = 0.06
_CLOSING_SIGMAS = 0.5
# A steady drift is inside this share of the least gap so far 40 s before the two meet. From then
# on, the two averages may differ by much less.
_INSIDE_SHARE, _DRIFT_S, _DRIFT_SHARE = 0.75, 0.1, 0.12

_SEEN_TWICE, _KEEPING_STATION, _OFF_STATION = (
    case.value for case in (Case.SEEN_TWICE, Case.KEEPING_STATION, Case.OFF_STATION)
)
_, _NEAR, _, _TWIN, _AT_THERMAL, _THERMAL = (each.value for each in Station)
_IN_GAGGLE = -1  # In place of a case, which then depends on the course.

_Seen = tuple[int, float, int, float, float, bool]  # A pair, and the arguments of its `update`.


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
    is_proven: bool = False  # The two have been company for `_LASTING_S`.
    at_thermal_s: float = 0.0  # For how long they have been at one thermal.
    gaggle_until_s: float = -math.inf
    least_gap_s: float = math.inf

    def update(
        self, time_s: float, station: int, gap_s: float, noise_s: float, is_at_airport: bool
    ) -> None:
        elapsed_s, self.last_s = time_s - self.last_s, time_s
        if station < _AT_THERMAL:
            self.at_thermal_s = 0.0
        else:
            self.at_thermal_s += elapsed_s if elapsed_s < _STRAY_S else _STRAY_S
            if station == _THERMAL or self.at_thermal_s >= _SHARING_S:
                self.gaggle_until_s = time_s + _GAGGLE_S
        if time_s >= self.gaggle_until_s:
            self._follow_station(time_s, elapsed_s, station, gap_s, noise_s, is_at_airport)

    def is_forgotten(self, time_s: float) -> bool:
        return (
            time_s > self.last_s + _FORGET_S
            and time_s > self.gaggle_until_s
            and not self.is_company(time_s)
        )

    def is_company(self, time_s: float) -> bool:
        return self.is_proven and time_s - self.together_s < _PARTED_S

    def _follow_station(
        self,
        time_s: float,
        elapsed_s: float,
        station: int,
        gap_s: float,
        noise_s: float,
        is_at_airport: bool,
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
        if station > _NEAR:
            self.together_s = time_s

        if station > _NEAR and closed_s < allowed_s:
            self.steady_s = time_s
            needed_s = _SETTLED_S if self.case else _LASTING_S
            # At an airport, strangers follow each other round the circuit.
            if time_s - self.unsteady_s >= needed_s and (self.case or not is_at_airport):
                self.case = _SEEN_TWICE if self.case == _SEEN_TWICE else _KEEPING_STATION
                self.is_proven |= time_s - self.first_s >= _LASTING_S
            if station == _TWIN:
                self.twin_s = time_s
            elif self.case == _SEEN_TWICE and time_s - self.twin_s > 2 * _SETTLED_S:
                self.case = _KEEPING_STATION
        elif not self.case or time_s - self.steady_s >= _STRAY_S:
            self.unsteady_s = time_s
            is_company = self.is_company(time_s)
            self.case, self.is_proven = _OFF_STATION * is_company, is_company


class Relations:
    def __init__(self) -> None:
        self._relations: dict[int, _Relation] = {}  # By the key of the pair.
        self._swept_s = -math.inf

    def judge(self, pairs: PairMeasures, tracks: Tracks) -> Floats:
        """Adds each pair's relation to its cases. Returns since when the two have been near."""
        since_s = pairs.time_s.copy()
        keys, is_followed = pairs.pair_keys(), pairs.station > 0
        company = [key for key, known in self._relations.items() if known.is_proven]
        far = (~is_followed).nonzero()[0]
        near_keys = np.append(keys[is_followed], np.array(company, np.int64))
        is_followed[far] = np.isin(keys[far], near_keys)
        if not len(rows := is_followed.nonzero()[0]):
            return since_s
        is_at_airport = pairs.cases & Case.AT_AIRPORT.value > 0
        columns = keys, pairs.time_s, pairs.station, pairs.gap_s, pairs.gap_noise_s, is_at_airport
        cases, firsts_s = self._follow(zip(*(each[rows].tolist() for each in columns), strict=True))

        is_grave = (pairs.collision_nm < _GRAVE_NM) & (pairs.collision_ft < _GRAVE_FT)
        is_grave &= (pairs.collision_s < _GRAVE_S) & (pairs.station != _THERMAL)
        in_gaggle = np.where(is_grave[rows], _OFF_STATION, _KEEPING_STATION)
        found = np.array(cases)
        pairs.cases[rows] |= np.where(found == _IN_GAGGLE, in_gaggle, found).astype(np.uint32)
        on_runway = ((pairs.cases & _OFF_STATION > 0) & (pairs.runway_hold > 0)).nonzero()[0]
        pairs.cases[_in_trail(pairs, on_runway, tracks)] |= Case.LANDING_IN_TRAIL.value
        since_s[rows] = firsts_s
        self._sweep(float(pairs.time_s[-1]))
        return since_s

    def _follow(self, seen: Iterable[_Seen]) -> tuple[list[int], list[float]]:
        """The case of each row, and since when its two aircraft have been near."""
        cases, firsts_s, relations = [], [], self._relations
        for key, time_s, station, gap_s, noise_s, is_at_airport in seen:
            known = relations.get(key)
            if not station:
                is_company = known is not None and known.is_company(time_s)
                cases.append(_OFF_STATION * is_company)
                firsts_s.append(known.first_s if known and is_company else time_s)
                continue
            is_sure = gap_s == gap_s  # Not NaN.
            if known is None or (time_s > known.gaggle_until_s and known.is_forgotten(time_s)):
                relation = _first_seen(time_s, station, gap_s)
                if is_sure:
                    relations[key] = relation
            else:
                relation = known
                if is_sure:
                    relation.update(time_s, station, gap_s, noise_s, is_at_airport)
            cases.append(relation.case if time_s >= relation.gaggle_until_s else _IN_GAGGLE)
            firsts_s.append(relation.first_s)
        return cases, firsts_s

    def __contains__(self, pair: tuple[int, int]) -> bool:
        return (pair[0] << 32 | pair[1]) in self._relations

    def _sweep(self, time_s: float) -> None:
        if time_s - self._swept_s > _FORGET_S:
            self._swept_s, relations = time_s, self._relations.items()
            self._relations = {k: r for k, r in relations if not r.is_forgotten(time_s)}


def _in_trail(pairs: PairMeasures, rows: Ints, tracks: Tracks) -> Ints:
    """Those of the rows in which one follows the other along a runway, and neither has stopped."""
    velocity_kt = tracks.velocity_kt.T
    slower_kt = np.minimum(
        *(length(velocity_kt.take(each[rows], 1)) for each in (pairs.row_a, pairs.row_b))
    )
    cause = pairs.runway_cause[rows]
    follows = np.isin(cause, (Cause.OCCUPIED, Cause.CATCHING_UP))
    return rows.compress(follows & (slower_kt > WALKING_KT))


def _first_seen(time_s: float, station: int, gap_s: float) -> _Relation:
    """A pair that is together from the first has the benefit of the doubt, while it stays so."""
    case = _SEEN_TWICE if station == _TWIN else _KEEPING_STATION * (station > _NEAR)
    unsteady_s = -math.inf if case else time_s
    return _Relation(time_s, time_s, gap_s, gap_s, case, time_s, unsteady_s, time_s, time_s)
