"""Whether two aircraft were close because each was flying its own approach or departure."""

import numpy as np

from monitor.encounters.closest import Moment
from monitor.encounters.grades import Explained, Grade
from monitor.encounters.pair import BEFORE_S, Pair
from monitor.geodesy import dot
from monitor.units import FT_PER_NM
from monitor.wording import distance

_JOINS_WITHIN_S = 240
_BASE_DEG = 120.0  # Any further off the runway's course is the downwind, and no arrival yet.
_PARALLEL = np.cos(np.radians(15.0))  # As ICAO counts near-parallel runways.
_ONE_FINAL_FT = 350.0  # Any nearer, and positions cannot tell two finals from one.
# Light aircraft may land 3,000 ft apart, and close up a little first. Visual approaches do so too.
_LIGHT_KT, _LIGHT_IN_TRAIL_FT, _IN_TRAIL_FT = 100.0, 2000.0, 2 * FT_PER_NM


def own_approaches(pair: Pair, moment: Moment, grade: Grade) -> Explained | None:
    if grade == "near_collision" and moment.horizontal_nm * FT_PER_NM < _ONE_FINAL_FT:
        return None
    second, (a, b) = pair.second_at(moment.time_s), pair.finals
    if (runway_a := a.next_runway(second, _JOINS_WITHIN_S)) < 0:
        return None
    if (runway_b := b.next_runway(second, _JOINS_WITHIN_S)) < 0:
        return None
    if (
        max(a.along(runway_a).off_course_deg[second], b.along(runway_b).off_course_deg[second])
        > _BASE_DEG
    ):
        return None
    airfields, is_close = pair.airfields, grade in ("near_collision", "close_pass")
    names = " and ".join(sorted({airfields.runways.name(each) for each in (runway_a, runway_b)}))
    if dot(airfields.ahead[:, runway_a], airfields.ahead[:, runway_b]) < _PARALLEL:
        if is_close:
            return None
        return Explained("parallel_approach", f"each went on to hold its own final, for {names}")

    at_a, at_b = a.along(runway_a), b.along(runway_a)
    holds_a, holds_b = a.runway == runway_a, b.runway == runway_b
    holds_a[:second] = holds_b[:second] = False
    across_ft = at_b.across_ft - at_a.across_ft
    if runway_a == runway_b:
        spacing_ft = np.median(at_b.across_ft[holds_b]) - np.median(at_a.across_ft[holds_a])
    else:
        between_nm = airfields.start_nm[:, runway_b] - airfields.start_nm[:, runway_a]
        spacing_ft = dot(between_nm, airfields.right[:, runway_a]) * FT_PER_NM
    if runway_a == runway_b and not abs(spacing_ft) > _ONE_FINAL_FT + pair.scatter_ft:
        is_light = max(each.speed_kt[second] for each in pair.both) < _LIGHT_KT
        in_trail_ft = abs(at_b.along_ft[second] - at_a.along_ft[second])
        if not in_trail_ft >= (_LIGHT_IN_TRAIL_FT if is_light else _IN_TRAIL_FT):
            return None
        return Explained("successive_approach", f"one followed the other on the line of {names}")

    # One that comes nearer than half the spacing has flown through its final, or has left it.
    has_room = across_ft / spacing_ft > 0.5
    if grade == "near_collision" and not (holds_a[second] and holds_b[second]):
        return None
    if not has_room[second] and (is_close or has_room[max(second - BEFORE_S, 0) : second].any()):
        return None
    is_leaving = min(at_a.along_ft[second], at_b.along_ft[second]) > 0 and all(
        each.climb_fpm[second] > 0 for each in pair.both
    )
    return Explained(
        "parallel_departure" if is_leaving else "parallel_approach",
        f"each kept to its own line for {names}, {distance(abs(spacing_ft) / FT_PER_NM)} apart",
    )
