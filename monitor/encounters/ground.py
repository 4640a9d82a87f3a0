"""When an aircraft was on the ground, and at what pressure altitude the ground lay.

A listed elevation cannot tell, since the day's pressure moves it by hundreds of feet. The aircraft
can: it was on the ground throughout a level stretch in which it stood or said so.
"""

from typing import NamedTuple

import numpy as np

from monitor.airspace.airfields import Airfields
from monitor.categories import Craft
from monitor.columns import Bools, Floats
from monitor.encounters.trajectory import Motion
from monitor.encounters.windows import lasts, run_about
from monitor.tracking.quantities import CLIMBING_FPM, PRESSURE_FT, TAXI_KT, WALKING_KT

LEVEL_FT = 100.0  # One step of a Mode C altitude.
_STANDING_S = 10
_STILL_S, _STILL_FPM = 30, 60.0  # No glider hangs this still, even in wave.
_LONGEST_ROLL_S = 60


class Grounding(NamedTuple):
    """A value for each second of a motion."""

    is_certain: Bools  # By its own flag, or because its kind cannot stand in the air.
    is_likely: Bools  # It may also have been hovering.
    level_ft: Floats  # The ground's altitude where it is likely, if the aircraft tells it.


def grounding(motion: Motion, airfields: Airfields) -> Grounding:
    trajectory, altitude_ft = motion.trajectory, motion.altitude_ft
    is_slow = motion.speed_kt < TAXI_KT
    is_flagged = trajectory.positions.on_ground[trajectory.rows_at(motion.time_s)]
    # Some transponders keep the flag up in flight, but then they send an altitude too.
    is_certain = (is_flagged & (is_slow | np.isnan(altitude_ft))) | trajectory.is_a(Craft.VEHICLE)
    is_certain &= ~np.isnan(motion.point_nm[0])
    is_likely = is_certain.copy()
    if (is_slow := lasts(is_slow, _STANDING_S) & ~np.isnan(motion.point_nm[0])).any():
        is_slow &= ~(np.abs(motion.climb_fpm) > CLIMBING_FPM)
        stands = is_slow & lasts(motion.speed_kt < WALKING_KT, _STANDING_S)
        height_ft = np.full(len(is_slow), np.inf)
        height_ft[is_slow] = airfields.elevations.heights_ft(
            motion.point_nm[:, is_slow], altitude_ft[is_slow]
        )
        is_on_field = lasts(np.abs(height_ft) < PRESSURE_FT, _STANDING_S)
        is_likely |= stands & is_on_field if trajectory.is_a(Craft.HOVERS) else stands | is_on_field
        if trajectory.is_a(Craft.AEROPLANE):
            is_certain = is_likely
        elif trajectory.is_a(Craft.GLIDER):
            is_certain |= lasts(stands & ~(np.abs(motion.climb_fpm) > _STILL_FPM), _STILL_S)
    if not is_likely.any():
        return Grounding(is_certain, is_likely, np.full(len(is_likely), np.nan))
    is_certain, _ = _with_rolls(is_certain, altitude_ft)
    is_likely, level_ft = _with_rolls(is_likely, altitude_ft)
    return Grounding(is_certain, is_likely | is_certain, level_ft)


def _with_rolls(is_down: Bools, altitude_ft: Floats) -> tuple[Bools, Floats]:
    """Extends each spell on the ground over the rolls to and from it, and gives its level."""
    extended, level_ft = is_down.copy(), np.full(len(is_down), np.nan)
    for first, end in np.diff(is_down, prepend=False, append=False).nonzero()[0].reshape(-1, 2):
        if np.isnan(altitude_ft[first:end]).all():
            # It sends none on the ground, so the last before its flag or the first after serves.
            level_ft[first:end] = np.fmin.reduce(altitude_ft[max(first - 5, 0) : end + 5])
            continue
        own_ft = np.nanmedian(altitude_ft[first:end])
        is_level = np.abs(altitude_ft - own_ft) < LEVEL_FT
        first -= min(run_about(is_level, first)[0], _LONGEST_ROLL_S)
        end += min(run_about(is_level, end)[1], _LONGEST_ROLL_S)
        extended[first:end], level_ft[first:end] = True, own_ft
    return extended, level_ft
