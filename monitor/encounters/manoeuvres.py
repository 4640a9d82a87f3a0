"""Whether an aircraft left the line that it was flying when the first alert came, in words."""

import numpy as np

from monitor.columns import Bools, Floats
from monitor.encounters.trajectory import Motion, Vectors
from monitor.tracking.quantities import CLIMBING_FPM, WALKING_KT
from monitor.units import S_PER_MIN

NONE = "none"

_TURN_DEG = 15.0
_STEERING_KT = 30.0  # Any slower, and the direction is mostly noise.
_TAXIING_KT = 8.0
_ASTRAY_FT = 125.0  # More than one step of a Mode C altitude.
_RATE_CHANGE_FPM = 500.0
_FOLLOWED_S = 4  # One that begins just before the closest point shows only after it.


def manoeuvre(
    motion: Motion, is_down: Bools, first: int, last: int, is_in_circuit: bool
) -> str | None:
    """Between two seconds, like "turned left and climbed"; None if too little was heard."""
    seconds = np.arange(first, last + _FOLLOWED_S)
    seconds = seconds[~np.isnan(motion.point_nm[0, seconds])]
    if len(seconds) < 2:
        return None
    if is_down[seconds].all():
        speed_kt = motion.speed_kt[seconds]
        return "stopped" if speed_kt[-1] < WALKING_KT and speed_kt.max() > _TAXIING_KT else NONE
    seconds = seconds[~is_down[seconds]]
    turn = _turn(motion.velocity_kt[seconds])
    seconds = seconds[~np.isnan(motion.altitude_ft[seconds] + motion.climb_fpm[seconds])]
    profile = motion.time_s[seconds], motion.altitude_ft[seconds], motion.climb_fpm[seconds]
    climb = _climb(*profile, is_in_circuit) if len(seconds) else None
    return " and ".join(filter(None, (turn, climb))) or NONE


def _turn(velocity_kt: Vectors) -> str | None:
    velocity_kt = velocity_kt[np.abs(velocity_kt) > _STEERING_KT]
    right = np.angle(velocity_kt[1:] * velocity_kt[:-1].conj()).cumsum()
    is_turned = np.abs(right) > np.radians(_TURN_DEG)
    if not is_turned.any():
        return None
    return "turned right" if right[is_turned.argmax()] > 0 else "turned left"


def _climb(
    time_s: Floats, altitude_ft: Floats, rate_fpm: Floats, is_in_circuit: bool
) -> str | None:
    first_fpm = rate_fpm[0]
    straight_ft = altitude_ft[0] + first_fpm * (time_s - time_s[0]) / S_PER_MIN
    change_fpm = np.abs(rate_fpm - first_fpm)
    has_left = (np.abs(altitude_ft - straight_ft) > _ASTRAY_FT) & (change_fpm > _RATE_CHANGE_FPM)
    if not has_left.any():
        return None
    has_risen = altitude_ft[-1] > altitude_ft.min() + _ASTRAY_FT / 2
    if is_in_circuit and first_fpm < -CLIMBING_FPM and has_risen:
        return "went around"
    then_fpm = rate_fpm[np.where(has_left, change_fpm, 0.0).argmax()]
    if abs(then_fpm) < CLIMBING_FPM:
        return "levelled off"
    if then_fpm > first_fpm:
        return "climbed" if then_fpm > 0 and has_risen else "slowed its descent"
    return "descended" if then_fpm < 0 else "slowed its climb"
