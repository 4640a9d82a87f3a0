"""The verdict on an encounter: one pure function of what two aircraft reported, in hindsight.

Feet upwards and miles sideways do not add up to one distance. So the closest point is the least
horizontal distance inside the smallest graded volume that the pair entered without an explanation.
"""

import math
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from monitor.airspace.airfields import Airfields
from monitor.encounters import evidence
from monitor.encounters.approaches import own_approaches
from monitor.encounters.closest import Moment, Steps
from monitor.encounters.company import Company
from monitor.encounters.copies import same_aircraft
from monitor.encounters.grades import (
    CLOSE_PASS,
    EXPLANATIONS,
    NEAR_COLLISION,
    NEAR_COLLISION_ON_GROUND,
    RANK,
    Explained,
    Explanation,
    Grade,
    Limits,
)
from monitor.encounters.pair import Pair
from monitor.encounters.states import State, state_at
from monitor.encounters.trajectory import Trajectory
from monitor.geodesy import coordinates
from monitor.tracking.positions import Positions
from monitor.units import FPS_PER_KT, FT_PER_NM, S_PER_MIN

Wanted = Literal["any", "unexplained", "near_collision"]

_ANYWHERE = Limits(math.inf, math.inf)
_ROLLING_KT = 30.0  # Any slower, and two on the ground are only taxiing past each other.
_STOPPING_S = 90
_WINGSPAN = Limits(50 / FT_PER_NM, 50.0)
# The reports of two that collide end a few seconds before they meet, and sparse ones sooner.
_UNHEARD_S, _LONGEST_UNHEARD_S = 4.0, 12.0


class AlertContext(NamedTuple):
    """What the alerts said applied to the pair."""

    minima: Limits | None = None
    on_runway: bool = False
    alerted_s: float | None = None  # Manoeuvres are told from then on.


class Verdict(NamedTuple):
    grade: Grade  # By the positions alone: `clear` where an alert makes it `resolved`.
    explanation: Explanation | None
    evidence: str
    closest: Moment
    latitude_deg: float = math.nan
    longitude_deg: float = math.nan
    states: tuple[State, State] = State(math.nan), State(math.nan)

    @property
    def altitude_ft(self) -> float:
        """Of the lower aircraft."""
        return float(np.fmin.reduce([each.altitude_ft for each in self.states]))

    def is_worse_than(self, other: "Verdict | None") -> bool:
        return other is None or self._order < other._order

    @property
    def _order(self) -> tuple[int, bool, float]:
        """An explained pass inside the graded volumes says more than a clear one outside them."""
        horizontal_nm, vertical_ft = self.closest[1:3]
        rank = min(RANK[self.grade], RANK["unknown"])
        is_close = rank < RANK["unknown"] or CLOSE_PASS.contain(horizontal_nm, vertical_ft)
        return rank, not is_close, horizontal_nm


def judge(
    a: Positions,
    b: Positions,
    first_s: float,
    last_s: float,
    airfields: Airfields,
    context: AlertContext | None = None,
    *,
    wanted: Wanted = "any",
) -> Verdict | None:
    """On the time from `first_s` to `last_s`. None if the two were not heard at once in it.

    The positions should reach from `BEFORE_S` before that time to `AFTER_S` after it.
    What is not `wanted` takes less time. If that is `near_collision`, a lesser grade gives None.
    If it is `unexplained`, an explained verdict has no evidence, place or states.
    """
    if not (Trajectory.can_be_made(a) and Trajectory.can_be_made(b)):
        return None
    both = Trajectory(a), Trajectory(b)
    first_s = max(first_s, *(each.time_s[0] for each in both))
    last_s = min(last_s, *(each.time_s[-1] for each in both))
    if first_s >= last_s:
        return None
    judgement = _Judgement(
        Pair(*both, first_s, last_s, airfields), first_s, last_s, context or AlertContext()
    )
    return judgement.verdict(wanted)


class _Judgement:
    def __init__(self, pair: Pair, first_s: float, last_s: float, context: AlertContext) -> None:
        self._pair, self._context = pair, context
        self._steps, self._company = Steps(pair, first_s, last_s), Company(pair)

    def verdict(self, wanted: Wanted) -> Verdict | None:
        excused: tuple[Moment, Explained] | None = None
        volumes: list[tuple[Grade, Limits | None]] = [
            ("near_collision", NEAR_COLLISION),
            ("close_pass", CLOSE_PASS),
            ("separation_lost", self._context.minima),
        ]
        for grade, limits in volumes:
            moments = self._steps.moments_within(limits) if limits else []
            if grade == "near_collision":
                moments = [each for each in moments if not self._is_clear_on_ground(each)]
                moments += filter(self._ends_on_collision_course, self._steps.last_moments())
            for moment in moments:
                if not (explained := self._explain(moment, grade)):
                    return self._verdict(moment, grade)
                excused = excused or (moment, explained)
            if wanted == "near_collision":
                return None
            if excused and EXPLANATIONS[excused[1].explanation].grade != "routine":
                break  # Company at its closest is company on the way there too.
        if not excused:
            if not (moments := self._steps.moments_within(_ANYWHERE)):
                return None
            moment = moments[0]
            if not (explained := self._explain(moment, "clear")):
                return self._verdict(moment, "unknown" if _is_doubtful(moment) else "clear")
            excused = moment, explained
        moment, explained = excused
        grade = EXPLANATIONS[explained.explanation].grade
        if wanted == "unexplained":
            return Verdict(grade, explained.explanation, "", moment)
        return self._verdict(moment, grade, explained)

    def _explain(self, moment: Moment, grade: Grade) -> Explained | None:
        if self._same_aircraft:
            return self._same_aircraft
        if on_ground := self._on_ground(moment, grade == "near_collision"):
            return on_ground
        company = self._company.explain(moment, grade == "near_collision")
        if company and company.explanation != "formation":
            return company
        # Two airliners side by side on final keep station too.
        return own_approaches(self._pair, moment, grade) or company

    @cached_property
    def _same_aircraft(self) -> Explained | None:
        return same_aircraft(self._pair)

    def _is_on_ground(self, moment: Moment) -> bool:
        second = self._pair.second_at(moment.time_s)
        return any(each[second] for each in self._pair.is_down)

    def _is_clear_on_ground(self, moment: Moment) -> bool:
        """Aircraft wait 250 ft from a runway that is in use."""
        is_outside = moment.horizontal_nm > NEAR_COLLISION_ON_GROUND.horizontal_nm
        return is_outside and self._is_on_ground(moment)

    def _on_ground(self, moment: Moment, is_near_collision: bool) -> Explained | None:
        """The ground excuses all but a runway conflict, or a wingspan's miss, at speed."""
        pair, second = self._pair, self._pair.second_at(moment.time_s)
        are_down = [
            each[second] for each in (pair.is_down if is_near_collision else pair.may_be_down)
        ]
        if not any(are_down):
            return None
        if self._context.on_runway or _WINGSPAN.contain(*moment[1:3]):
            # A take-off that is rejected stops short, and was a conflict all the same.
            lately = slice(second - (0 if is_near_collision else _STOPPING_S), second + 1)
            if any((each.speed_kt[lately] > _ROLLING_KT).any() for each in pair.both):
                return None
        return Explained(
            "on_ground", f"{'both were' if all(are_down) else 'one was'} on the ground"
        )

    def _ends_on_collision_course(self, last: Moment) -> bool:
        """Whether they fell silent so shortly before a near collision that none could avoid it."""
        pair, second = self._pair, int(last.time_s - self._pair.time_s[0])
        interval_s = max(each.trajectory.interval_s for each in pair.both)
        ahead_s = (
            np.arange(0, min(_UNHEARD_S + interval_s, _LONGEST_UNHEARD_S), 0.1) + last.time_s % 1
        )
        closing_fps = (pair.b.velocity_kt - pair.a.velocity_kt)[second] * FPS_PER_KT
        rise_fps = (pair.b.climb_fpm - pair.a.climb_fpm)[second] / S_PER_MIN
        range_nm = np.abs(pair.gap_ft[second] + closing_fps * ahead_s) / FT_PER_NM
        vertical_ft = np.abs(pair.above_ft[second] + rise_fps * ahead_s)
        limits = NEAR_COLLISION_ON_GROUND if self._is_on_ground(last) else NEAR_COLLISION
        return bool(
            ((range_nm <= limits.horizontal_nm) & (vertical_ft <= limits.vertical_ft)).any()
        )

    def _verdict(self, moment: Moment, grade: Grade, explained: Explained | None = None) -> Verdict:
        pair = self._pair
        # What would have explained a wider miss is what else a near collision may have been.
        doubt = self._explain(moment, "close_pass") if grade == "near_collision" else None
        nearest = moment if explained else self._steps.moments_within(_ANYWHERE)[0]
        a_nm, b_nm = (each.trajectory.points_nm(np.array(moment.time_s)) for each in pair.both)
        latitude_deg, longitude_deg = map(float, coordinates((a_nm + b_nm) / 2))
        is_on_ground = explained is not None and explained.explanation == "on_ground"
        a, b = (
            state_at(pair, side, is_down, moment.time_s, self._context.alerted_s)
            for side, is_down in enumerate(pair.may_be_down if is_on_ground else pair.is_down)
        )
        return Verdict(
            grade,
            explained.explanation if explained else None,
            evidence.sentence(pair, moment, grade, explained, doubt, nearest),
            moment,
            latitude_deg,
            longitude_deg,
            (a, b),
        )


def _is_doubtful(moment: Moment) -> bool:
    """Whether only a height that cannot be relied on keeps the two clear."""
    is_unsure = moment.vertical_uncertain or math.isnan(moment.vertical_ft)
    return is_unsure and moment.horizontal_nm <= CLOSE_PASS.horizontal_nm
