"""The closest point of two paths, between their fixes too.

Feet upwards and miles sideways do not add up to one distance. So the closest point is the least
horizontal distance within the smallest graded volume that the pair entered, and otherwise the least
horizontal distance of all.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats
from monitor.encounters.grades import (
    CLOSE_PASS,
    NEAR_COLLISION,
    NEAR_COLLISION_ON_GROUND,
    Grade,
    Limits,
)
from monitor.encounters.ground import ground_level_ft
from monitor.encounters.paths import (
    ALTITUDE,
    GNSS_OFFSET,
    GROUND_LEVELS,
    IS_GNSS,
    ON_GROUND,
    POINT,
    VELOCITY,
    Path,
)
from monitor.geodesy import coordinates, dot, length
from monitor.units import FT_PER_NM

# Company is recognised late, so this long before and after belongs to it too, unless the two pass
# each other quickly and as close as a few wingspans.
SETTLING_S = 60.0
_STRAYING_S = 25.0  # Two that have left their stations for longer are drifting into each other.
_JOINED_S = 30.0  # Any sooner after a meeting, two tracks may only be coasting side by side.
_CLOSING_IN_S = 45.0
_MARK_S = 2.0
_STATION_KT = 30.0
_WINGSPANS_NM = 200 / FT_PER_NM
_ROLLING_KT = 15.0  # Slower than this, two aircraft on the ground are only taxiing past.


class Together(NamedTuple):
    """The times, in order, at which a pair was known to be company, or one aircraft."""

    company_s: Sequence[float] = ()
    same_aircraft_s: Sequence[float] = ()


class Closest(NamedTuple):
    time_s: float
    horizontal_nm: float
    vertical_ft: float  # NaN if not known.
    grade: Grade  # By the distances alone: `clear` where an alert makes it `resolved`.
    latitude_deg: float
    longitude_deg: float
    altitude_ft: float
    vertical_uncertain: bool
    is_cut_short: bool = False  # They were still closing when one was last seen.
    volume: int = 0  # The smaller, the closer.

    def is_closer_than(self, other: "Closest | None") -> bool:
        mine = self.volume, self.horizontal_nm
        return other is None or mine <= (other.volume, other.horizontal_nm)


def closest_point(
    a: Path,
    b: Path,
    *,
    minima: Limits | None = None,
    on_runway: bool = False,
    together: Together | None = None,
) -> Closest | None:
    """None if the two were never seen at once. The ground counts only `on_runway`."""
    if len(a) < 2 or len(b) < 2:
        return None
    time_s = np.union1d(a.time_s, b.time_s)
    time_s = time_s[time_s >= max(a.time_s[0], b.time_s[0])]
    time_s = time_s[time_s <= min(a.time_s[-1], b.time_s[-1])]
    if len(time_s) < 2:
        return None
    levels_ft = np.hstack([a.states[GROUND_LEVELS], b.states[GROUND_LEVELS]])
    ground_ft = ground_level_ft(levels_ft) if on_runway else np.nan
    spans = _Spans(time_s, a.at(time_s), b.at(time_s), on_runway, ground_ft)
    company_s, same_aircraft_s = map(np.array, together or Together())
    is_twin = spans.near(same_aircraft_s, SETTLING_S)
    is_company = spans.near(company_s, SETTLING_S)
    span_least_nm = spans.least_within(math.inf)[1]
    flies_on = spans.has_mark(company_s, _JOINED_S, SETTLING_S)
    keeps_station = spans.is_slow & (flies_on | spans.has_mark(company_s, -_STRAYING_S, 0.0))
    keeps_station |= spans.near(company_s, _MARK_S)
    # Two that close right in, and are not seen to fly on together, may have collided.
    keeps_station &= flies_on | ~(
        spans.earlier_nm(_CLOSING_IN_S) > _WINGSPANS_NM + 3 * span_least_nm
    )

    is_heard = time_s[1:] <= min(a.heard_s, b.heard_s)
    near_nm = np.where(
        spans.has_ground, NEAR_COLLISION_ON_GROUND.horizontal_nm, NEAR_COLLISION.horizontal_nm
    )
    strangers_nm = np.where(
        is_twin | keeps_station, -1.0, np.where(is_company, _WINGSPANS_NM, near_nm)
    )
    volumes: list[tuple[Grade, Floats | float, float]] = [
        ("near_collision", strangers_nm, NEAR_COLLISION.vertical_ft),
        ("near_collision", near_nm, NEAR_COLLISION.vertical_ft),
        ("close_pass", *CLOSE_PASS),
        ("separation_lost", *(minima or Limits(-1.0, 0.0))),
        ("clear", math.inf, math.inf),
    ]
    least_nm = np.fmin.reduce(span_least_nm)
    for volume, (grade, within_nm, within_ft) in enumerate(volumes):
        if least_nm > np.max(within_nm):
            continue
        share, horizontal_nm = spans.least_within(within_ft)
        is_inside = (horizontal_nm <= within_nm) & (is_heard | (grade == "near_collision"))
        if is_inside.any():
            span = int(np.where(is_inside, horizontal_nm, np.inf).argmin())
            goes_on = (is_heard & spans.is_seen)[span + 1 : span + 2].any()
            closest = spans.closest(span, float(share[span]), grade)._replace(
                volume=volume, is_cut_short=bool(share[span] == 1 and not goes_on)
            )
            if is_twin[span]:
                return closest._replace(grade="same_aircraft")
            if is_company[span] and volume:  # Keeping station undoes no loss of separation.
                return closest._replace(grade="separation_lost" if minima else "company")
            return closest._replace(grade="unknown") if _is_doubtful(closest) else closest
    return None


def _is_doubtful(closest: Closest) -> bool:
    """Whether only a height that cannot be relied on keeps the two clear."""
    is_unsure = closest.vertical_uncertain or math.isnan(closest.vertical_ft)
    is_beside = closest.horizontal_nm <= CLOSE_PASS.horizontal_nm
    return closest.grade == "clear" and is_unsure and is_beside


class _Spans:
    """A pair from each fix of either aircraft to the next, over which both move in lines."""

    def __init__(
        self, time_s: Floats, a: Floats, b: Floats, on_runway: bool, ground_ft: float
    ) -> None:
        self._time_s, self._a, self._b = time_s, a, b
        gap_nm = b[POINT] - a[POINT]
        self._gap_nm, self._run_nm = gap_nm[:, :-1], np.diff(gap_nm)
        above_ft, self._is_uncertain = _height_between(a, b, ground_ft)
        self._above_ft, self._rise_ft = above_ft[:-1], np.diff(above_ft)
        self.is_seen = ~np.isnan(self._run_nm[0])
        self.is_slow = length(b[VELOCITY] - a[VELOCITY])[:-1] < _STATION_KT

        has_ground = a[ON_GROUND] + b[ON_GROUND] > 0
        is_rolling = np.maximum(length(a[VELOCITY]), length(b[VELOCITY])) > _ROLLING_KT
        counts = ~has_ground | (on_runway & is_rolling)
        self._counts, self.has_ground = counts[:-1] & counts[1:], has_ground[:-1] | has_ground[1:]

    def near(self, marks_s: Floats, within_s: float) -> Bools:
        return self.has_mark(marks_s, -within_s, within_s)

    def has_mark(self, marks_s: Floats, from_s: float, to_s: float) -> Bools:
        """From so long after each span's start until so long after its end."""
        first = marks_s.searchsorted(self._time_s[:-1] + from_s)
        return marks_s.searchsorted(self._time_s[1:] + to_s, "right") > first

    def earlier_nm(self, before_s: float) -> Floats:
        """The slant distance so long before each span, or else at the first."""
        rows = np.maximum(self._time_s.searchsorted(self._time_s[:-1] - before_s) - 1, 0)
        return np.hypot(length(self._gap_nm), self._above_ft / FT_PER_NM)[rows]

    def least_within(self, within_ft: float) -> tuple[Floats, Floats]:
        """How far into each span the distance is least, and that distance; NaN if never within."""
        gap_nm, run_nm = self._gap_nm, self._run_nm
        first, last = np.zeros(len(self._counts)), np.ones(len(self._counts))
        if math.isfinite(within_ft):
            rise_ft = np.where(self._rise_ft == 0, 1e-12, self._rise_ft)
            # Half a foot more, since a pair that is level on the limit is within it.
            edges = (np.array([[-1.0], [1.0]]) * (within_ft + 0.49) - self._above_ft) / rise_ft
            first, last = np.maximum(edges.min(axis=0), 0.0), np.minimum(edges.max(axis=0), 1.0)
        share = (-dot(gap_nm, run_nm) / (dot(run_nm, run_nm) + 1e-18)).clip(first, last)
        share[~(self._counts & (first <= last))] = np.nan
        return share, length(gap_nm + share * run_nm)

    def closest(self, span: int, share: float, grade: Grade) -> Closest:
        def between(values: Floats) -> Floats:
            return np.asarray(
                values[..., span] + share * np.diff(values[..., span : span + 2]).T[0]
            )

        a, b = between(self._a), between(self._b)
        latitude_deg, longitude_deg = coordinates((a[POINT] + b[POINT]) / 2)
        return Closest(
            time_s=float(between(self._time_s)),
            horizontal_nm=float(length(b[POINT] - a[POINT])),
            vertical_ft=abs(float(self._above_ft[span] + share * self._rise_ft[span])),
            grade=grade,
            latitude_deg=float(latitude_deg),
            longitude_deg=float(longitude_deg),
            altitude_ft=float(np.fmin(a[ALTITUDE], b[ALTITUDE])),
            vertical_uncertain=bool(self._is_uncertain[span]),
        )


def _height_between(a: Floats, b: Floats, ground_ft: float) -> tuple[Floats, Bools]:
    """How far b is above a, and whether that compares GNSS height with pressure altitude."""
    mixed = b[IS_GNSS] - a[IS_GNSS]
    offset_ft = np.where(mixed > 0, a[GNSS_OFFSET], b[GNSS_OFFSET])
    above_ft = b[ALTITUDE] - a[ALTITUDE] - mixed * np.nan_to_num(offset_ft)
    a_ft, b_ft = (
        np.where(each[ON_GROUND], 0.0, np.maximum(each[ALTITUDE] - ground_ft, 0.0))
        for each in (a, b)
    )
    by_ground = a[ON_GROUND] + b[ON_GROUND] > 0
    is_uncertain = (mixed != 0) & np.isnan(offset_ft) & ~by_ground
    return np.where(by_ground, b_ft - a_ft, above_ft), is_uncertain
