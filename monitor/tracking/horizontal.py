"""The horizontal tracker: one gated alpha-beta update of every aircraft at once."""

from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats
from monitor.config.engine import TrackingSettings
from monitor.geodesy import EQUATOR_RADIUS_NM, cross, dot, length
from monitor.tracking import alpha_beta
from monitor.tracking.alpha_beta import (
    FORGET_S,
    MANOEUVRE_NM_PER_S2,
    MIN_STEP_S,
    TIMING_S,
    Gains,
    round_off,
    rounding,
    should_restart,
    with_one_more,
)
from monitor.tracking.quantities import USUAL_SIGMA_NM
from monitor.tracking.window import NEVER_S
from monitor.units import S_PER_HOUR

# The state is one array with these rows, in NM and seconds.
POINT, VELOCITY, ACCELERATION = slice(0, 3), slice(3, 6), slice(6, 9)
TIME, HITS = 9, 10
SCATTER = 11  # The measured variance of the positions, on each axis.
TURNED = 12  # How many degrees to the right a steep turn has gone on for.
RESIDUAL = slice(13, 16)  # The last report less its prediction.
MISSES, HAS_SPEED = 16, 17
WAS_OUTLIER = 18  # The last report missed the gate.
NO_TRACK = np.array([*[0.0] * 9, NEVER_S, *[0.0] * 9])
_ROUNDING = rounding(*[-30] * 9, None, None, -26, -12, *[-30] * 3, *[None] * 3)

_GATE_NM = 0.3
_GATE_SIGMAS = 5.0
_VELOCITY_GATE_NM_PER_S = 50 / S_PER_HOUR
_TURN_MEMORY_S = 4.0
_SCATTER_MEMORY_S = 15.0
_JUMP_VARIANCES = 12.0  # The mean square change of the residual, over the variance on one axis.
_GAP_S = 13.0  # After a longer gap, a residual is due to manoeuvres and not to noise.
_GAP_MEMORY_S, _LONG_GAP_S = 30.0, 60.0  # Over a gap, the scatter goes back to that of a new track.
_OUTLIER_NM = 0.08
_GENTLE_DPS = 5.0  # A circuit is flown at about this rate, and a thermal at three times as much.
_MOST_TURNED_DEG = 180.0


class Fixes(NamedTuple):
    """The position reports of some aircraft, one each."""

    time_s: Floats
    point_nm: Floats
    has_velocity: Bools
    velocity_nm_per_s: Floats  # Zero where there is none.
    sigma_nm: Floats


def memory_s(sigma_nm: Floats, has_velocity: Bools) -> Floats:
    """How long reports are averaged: longer when they are noisy or must give the velocity too."""
    sigma_nm = sigma_nm.clip(0.003, 0.15)
    # Noise and a turn of 0.2 g do equal harm to a derived velocity at this length.
    return np.where(has_velocity, 1.0 + sigma_nm * 50, np.sqrt(sigma_nm) * 30)


def step(state: Floats, fixes: Fixes, settings: TrackingSettings) -> Floats:
    """The state after one more report."""
    velocity, hits = state[VELOCITY], state[HITS]
    gap_s = fixes.time_s - state[TIME]
    elapsed_s = gap_s.clip(MIN_STEP_S, FORGET_S)
    is_new = gap_s > 0
    has_speed = state[HAS_SPEED] > 0

    change = fixes.velocity_nm_per_s - velocity
    agrees = length(change) <= _VELOCITY_GATE_NM_PER_S + MANOEUVRE_NM_PER_S2 * elapsed_s
    is_nas = settings.gains == "nas"
    trusted = np.zeros_like(agrees) if is_nas else fixes.has_velocity & agrees
    change *= trusted
    predicted = state[POINT] + (velocity + change / 2) * elapsed_s
    residual = fixes.point_nm - predicted
    miss_nm = length(residual)

    if is_nas:
        gate_nm: Floats | float = alpha_beta.NAS_LARGE_SEARCH_NM
        gains = Gains(*np.where(has_speed, alpha_beta.nas_gains(miss_nm), 1.0))
    else:
        # Broadcast accuracy is often wrong either way, so the measured scatter corrects it.
        scatter_nm = np.sqrt(state[SCATTER])
        best_nm = np.minimum(fixes.sigma_nm, np.maximum(scatter_nm, USUAL_SIGMA_NM))
        worst_nm = np.maximum(scatter_nm, fixes.sigma_nm - USUAL_SIGMA_NM)
        sigma_nm = np.where(trusted, best_nm, worst_nm)
        gate_nm = (
            _GATE_NM
            + _GATE_SIGMAS * np.maximum(fixes.sigma_nm, sigma_nm)
            + TIMING_S * length(velocity)
            + MANOEUVRE_NM_PER_S2 / 2 * elapsed_s**2
        )
        smoothing_s = memory_s(sigma_nm, trusted)
        alpha, beta = alpha_beta.fading_gains(elapsed_s, smoothing_s, hits)
        gains = Gains(alpha, beta * ~trusted)
        change *= 1 - np.exp(-3 * elapsed_s / smoothing_s)
    reach_nm = settings.max_speed_kt / S_PER_HOUR * elapsed_s
    is_known = gap_s < FORGET_S
    fits = is_known & (miss_nm <= gate_nm + reach_nm * ~has_speed)

    updated = np.empty(state.shape)
    updated[POINT], updated[VELOCITY] = alpha_beta.correct(
        predicted, velocity + change, residual, elapsed_s, gains
    )
    kept = np.exp(elapsed_s / -_TURN_MEMORY_S)
    gained = (1 - kept) / elapsed_s * (trusted | (hits > 5))
    updated[ACCELERATION] = state[ACCELERATION] * kept + (updated[VELOCITY] - velocity) * gained
    _add_history(updated, state, fixes, residual * has_speed, elapsed_s)
    updated[TIME], updated[HITS] = fixes.time_s, with_one_more(hits, elapsed_s)
    updated[MISSES], updated[WAS_OUTLIER], updated[HAS_SPEED] = 0.0, 0.0, 1.0
    round_off(updated, _ROUNDING)
    if not (hit := is_new & fits).all():
        np.copyto(updated, state, where=~hit)
        misses = is_new & ~fits
        updated[MISSES] += misses
        restarts = ~is_known | should_restart(hits, state[MISSES], elapsed_s)
        _start(updated, fixes, misses & restarts)
        updated[WAS_OUTLIER] = misses & is_known
    return updated


def _add_history(
    updated: Floats, state: Floats, fixes: Fixes, residual: Floats, elapsed_s: Floats
) -> None:
    """Updates the scatter and the angle turned."""
    # In a manoeuvre the residuals are alike from one report to the next. Noise makes them jump.
    jump = residual - state[RESIDUAL]
    variance = np.minimum(dot(jump, jump) / _JUMP_VARIANCES, 9 * state[SCATTER] + _OUTLIER_NM**2)
    fading = np.exp(elapsed_s / -_SCATTER_MEMORY_S)
    if (is_gap := elapsed_s >= _GAP_S).any():
        variance = np.where(is_gap, _first_scatter(fixes), variance)
        left = np.exp(elapsed_s / -_GAP_MEMORY_S) * (elapsed_s < _LONG_GAP_S)
        fading, residual = np.where(is_gap, left, fading), residual * ~is_gap
    updated[SCATTER] = variance + (state[SCATTER] - variance) * fading
    updated[RESIDUAL] = residual
    before, after = state[VELOCITY], updated[VELOCITY]
    to_right = dot(cross(after, before), state[POINT]) / EQUATOR_RADIUS_NM
    turned_deg = state[TURNED] + np.degrees(np.arctan2(to_right, dot(before, after) + 1e-6))
    left_deg = (np.abs(turned_deg) - _GENTLE_DPS * elapsed_s).clip(0.0, _MOST_TURNED_DEG)
    updated[TURNED] = np.copysign(left_deg, turned_deg)


def _first_scatter(fixes: Fixes) -> Floats:
    variance: Floats = np.minimum(fixes.sigma_nm, USUAL_SIGMA_NM) ** 2 * ~fixes.has_velocity
    return variance


def _start(state: Floats, fixes: Fixes, which: Bools) -> None:
    slots = which.nonzero()[0]
    state[:, slots] = 0.0
    state[POINT, slots] = fixes.point_nm[:, slots]
    state[VELOCITY, slots] = fixes.velocity_nm_per_s[:, slots]
    state[SCATTER, slots] = _first_scatter(fixes)[slots]
    state[TIME, slots] = fixes.time_s[slots]
    state[HITS, slots] = 1.0
    state[HAS_SPEED, slots] = fixes.has_velocity[slots]
