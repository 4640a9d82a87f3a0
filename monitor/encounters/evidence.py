"""One sentence on why an encounter has its grade, and how good the data was."""

import math
from bisect import bisect_left

import numpy as np

from monitor.encounters.closest import Moment
from monitor.encounters.grades import EXPLANATIONS, NEAR_COLLISION, Explained, Grade
from monitor.encounters.pair import Pair
from monitor.units import FT_PER_NM
from monitor.wording import apart, distance

NOT_HEARD = "The two were not both heard at the time, so the data is too poor to judge."

_SCATTER_FT = 150.0  # Any less hardly moves a grade.
_TOGETHER_S = 5.0
_NEARER_SHARE = 0.9


def sentence(
    pair: Pair,
    moment: Moment,
    grade: Grade,
    explained: Explained | None,
    doubt: Explained | None,
    nearest: Moment,
) -> str:
    clauses = [explained.because] if explained else _unexplained(pair, moment, grade, doubt)
    if explained and moment.is_cut_short and _end_together(pair, moment):
        clauses.append("both tracks end there")
    if not explained and nearest.horizontal_nm < _NEARER_SHARE * moment.horizontal_nm:
        after_s = nearest.time_s - moment.time_s
        when = f"{abs(after_s):.0f} s {'later' if after_s > 0 else 'earlier'}"
        clauses.append(f"{when} they were {_apart(nearest)}")
    text = "; ".join([*clauses, _quality(pair, moment)])
    return f"{text[0].upper()}{text[1:]}."


def _unexplained(pair: Pair, moment: Moment, grade: Grade, doubt: Explained | None) -> list[str]:
    if not moment.is_cut_short or _is_lone(pair, moment):
        clauses = [f"they {'were' if moment.is_cut_short else 'passed'} {_apart(moment)}"]
    else:
        if _end_together(pair, moment):
            clauses = [f"both tracks end while they close, {_apart(moment)}"]
        else:
            clauses = [f"a track breaks off, and the nearest that was heard is {_apart(moment)}"]
        if grade == "near_collision":
            is_inside = NEAR_COLLISION.contain(moment.horizontal_nm, moment.vertical_ft)
            clauses[0] += "" if is_inside else " and seconds from meeting"
            clauses.append("they may have collided")
        else:
            clauses.append("the data is too poor to tell how close they came")
    if doubt:
        title = EXPLANATIONS[doubt.explanation].title.lower()
        clauses.append(f"it may also have been harmless ({title})")
    if moment.vertical_uncertain:
        clauses.append("one gave GNSS height and the other pressure altitude")
    elif math.isnan(moment.vertical_ft):
        clauses.append(
            "a height is missing" + ", so the data is too poor to judge" * (not moment.is_cut_short)
        )
    return clauses


def _is_lone(pair: Pair, moment: Moment) -> bool:
    """An instant of a sparse table, with a gap on either side."""
    return bool(np.isnan(pair.relative_kt[pair.second_at(moment.time_s)]))


def _end_together(pair: Pair, moment: Moment) -> bool:
    return all(
        each.trajectory.time_s[-1] - moment.time_s <= _TOGETHER_S + each.trajectory.interval_s
        for each in pair.both
    )


def _quality(pair: Pair, moment: Moment) -> str:
    """Of the worse of the two, about the closest point."""
    step_s = 0.0
    for each in pair.both:
        time_s = each.trajectory.time_s
        row = bisect_left(time_s.data, moment.time_s, 1, len(time_s) - 1)
        step_s = max(step_s, time_s[row] - time_s[row - 1])
    text = f"positions were {max(step_s, 1):.0f} s apart"
    if pair.scatter_ft > _SCATTER_FT:
        text += f", and scatter by about {distance(pair.scatter_ft / FT_PER_NM)}"
    return text


def _apart(moment: Moment) -> str:
    vertical_ft = None if math.isnan(moment.vertical_ft) else moment.vertical_ft
    return apart(round(moment.horizontal_nm, 3), vertical_ft, moment.vertical_uncertain)
