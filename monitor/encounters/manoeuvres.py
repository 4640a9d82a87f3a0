"""Whether an aircraft left the line that it was flying when the first alert came, in words."""

import numpy as np

from monitor.columns import Floats
from monitor.encounters.paths import ALTITUDE, ON_GROUND, POINT, RATE, TIME, VELOCITY, Path
from monitor.geodesy import cross, dot, length
from monitor.units import S_PER_MIN

NONE = "none"

_LONGEST_S = 180.0  # Anything earlier had nothing to do with the closest point.
_LAG_S = 4.0  # A track shows a manoeuvre this much later.
_TURN_DEG = 15.0
_STEERING_KT = 30.0  # Any slower, and the direction is mostly noise.
_STOPPED_KT = 3.0
_TAXIING_KT = 8.0
_ASTRAY_FT = 125.0  # More than one step of a Mode C altitude.
_RATE_CHANGE_FPM = 500.0
_LEVEL_FPM = 300.0


def manoeuvre(path: Path, start_s: float, closest_s: float, on_runway: bool) -> str | None:
    """Like "turned left and climbed"; None if too little of the path was seen."""
    first, end = np.searchsorted(
        path.time_s, [max(start_s, closest_s - _LONGEST_S), closest_s + _LAG_S], side="right"
    )
    states = path.states[:, max(first - 1, 0) : end]
    if states.shape[1] < 2:
        return None
    if states[ON_GROUND].all():
        speed_kt = length(states[VELOCITY])
        return "stopped" if speed_kt[-1] < _STOPPED_KT and speed_kt.max() > _TAXIING_KT else NONE
    flown = states.compress(states[ON_GROUND] == 0, 1)
    return " and ".join(filter(None, (_turn(flown), _climb(flown, on_runway)))) or NONE


def _turn(states: Floats) -> str | None:
    states = states.compress(length(states[VELOCITY]) > _STEERING_KT, 1)
    before, after, up = states[VELOCITY, :-1], states[VELOCITY, 1:], states[POINT, 1:]
    right = np.cumsum(np.arctan2(dot(cross(after, before), up) / length(up), dot(before, after)))
    is_turned = np.abs(right) > np.radians(_TURN_DEG)
    if not is_turned.any():
        return None
    return "turned right" if right[is_turned.argmax()] > 0 else "turned left"


def _climb(states: Floats, on_runway: bool) -> str | None:
    first, rate_fpm = states[:, 0], states[RATE]
    straight_ft = first[ALTITUDE] + first[RATE] * (states[TIME] - first[TIME]) / S_PER_MIN
    change_fpm = np.abs(rate_fpm - first[RATE])
    has_left = (np.abs(states[ALTITUDE] - straight_ft) > _ASTRAY_FT) & (
        change_fpm > _RATE_CHANGE_FPM
    )
    if not has_left.any():
        return None
    has_risen = states[ALTITUDE, -1] > np.nanmin(states[ALTITUDE]) + _ASTRAY_FT / 2
    if on_runway and first[RATE] < -_LEVEL_FPM and has_risen:
        return "went around"
    then_fpm = rate_fpm[np.where(has_left, change_fpm, 0.0).argmax()]
    if abs(then_fpm) < _LEVEL_FPM:
        return "levelled off"
    if then_fpm > first[RATE]:
        return "slowed its descent" if then_fpm < 0 else "climbed"
    return "descended" if then_fpm < 0 else "slowed its climb"
