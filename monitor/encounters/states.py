"""What one aircraft was doing at the closest point, and what it had done since the first alert."""

from typing import Literal, NamedTuple

import numpy as np

from monitor.columns import Bools
from monitor.encounters.company import CIRCLING_DPS
from monitor.encounters.finals import Leg
from monitor.encounters.manoeuvres import manoeuvre
from monitor.encounters.pair import BEFORE_S, Pair
from monitor.encounters.trajectory import Motion
from monitor.tracking.quantities import TAXI_KT, WALKING_KT

FlightPhase = Literal[
    "standing",
    "taxi",
    "take_off",
    "landing",
    "hover",
    "circling",
    "approach",
    "climb",
    "descent",
    "level",
]

_HOVER_KT = 10.0
_LEVEL_FPM = 260.0  # More than one step of 100 ft in 24 s.


class State(NamedTuple):
    """Unknown is NaN or None."""

    altitude_ft: float
    is_gnss_altitude: bool = False
    track_deg: float = np.nan
    ground_speed_kt: float = np.nan
    phase: FlightPhase | None = None
    leg: Leg | None = None
    manoeuvre: str | None = None


def state_at(
    pair: Pair, side: int, is_down: Bools, time_s: float, alerted_s: float | None
) -> State:
    """Of aircraft a or b. The speed and track are its own, if it sent them."""
    motion, second = pair.both[side], pair.second_at(time_s)
    trajectory = motion.trajectory
    row = np.abs(trajectory.time_s - time_s).argmin()
    speed_kt, track_deg = (
        trajectory.positions.ground_speed_kt[row],
        trajectory.positions.track_deg[row],
    )
    if is_down[second] or np.isnan(speed_kt + track_deg):
        speed_kt = motion.speed_kt[second]
        track_deg = np.angle(motion.velocity_kt[second], deg=True)
    leg = None if is_down[second] else pair.finals[side].leg(second)
    since = None
    if alerted_s is not None:
        first = second - round(min(max(time_s - alerted_s, 0), BEFORE_S))
        since = manoeuvre(motion, is_down, first, second, leg is not None)
    return State(
        altitude_ft=float(trajectory.altitudes_ft(np.array([time_s]))[0]),
        is_gnss_altitude=bool(trajectory.positions.is_gnss_altitude[row]),
        track_deg=float(track_deg % 360) if speed_kt > WALKING_KT else np.nan,
        ground_speed_kt=float(speed_kt),
        phase=_phase(motion, second, is_down[second], leg),
        leg=leg,
        manoeuvre=since,
    )


def _phase(motion: Motion, second: int, is_down: bool, leg: Leg | None) -> FlightPhase | None:
    speed_kt, climb_fpm = motion.speed_kt[second], motion.trend_fpm[second]
    if is_down:
        if not speed_kt > TAXI_KT:
            return "taxi" if speed_kt > WALKING_KT else "standing"
        return "take_off" if speed_kt > motion.speed_kt[second - 5] else "landing"
    if np.isnan(speed_kt + climb_fpm):
        return None
    if abs(motion.turn_dps[second]) > CIRCLING_DPS and leg is None:
        return "circling"
    if climb_fpm > _LEVEL_FPM:
        return "climb"
    if leg in ("base", "final"):
        return "approach"
    if climb_fpm < -_LEVEL_FPM:
        return "descent"
    return "hover" if speed_kt < _HOVER_KT else "level"
