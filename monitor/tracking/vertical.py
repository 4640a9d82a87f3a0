"""The vertical tracker: one gated alpha-beta update of every aircraft at once."""

from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats
from monitor.tracking import alpha_beta
from monitor.tracking.alpha_beta import (
    FORGET_S,
    MIN_STEP_S,
    TIMING_S,
    Gains,
    round_off,
    rounding,
    should_restart,
    with_one_more,
)
from monitor.tracking.quantities import COARSE_STEP_FT
from monitor.tracking.window import NEVER_S

# The state is one array with these rows, in feet and seconds. TREND is the rate at which the
# altitude has really been changing, whatever rate is broadcast, and MEAN its recent average.
ALTITUDE, RATE, TREND, MEAN, TIME, HITS, IS_GNSS, MISSES, WAS_OUTLIER = range(9)
NO_TRACK = np.array([0.0, 0.0, 0.0, 0.0, NEVER_S, 0.0, 0.0, 0.0, 0.0])
_ROUNDING = rounding(-16, -16, -16, -10, *[None] * 5)

_DRIFT_FPS = (10.0, 25.0)  # How far the true rate strays from a broadcast and a derived one.
_POSSIBLE_FPS = 100.0  # A change of 6,000 ft/min.
_NOISE_FPS = 3.0
_RATE_GATE_FPS = 60.0
_MANOEUVRE_FPS2 = 11.0  # 0.35 g, the most that a resolution advisory asks for.
_DOUBT_S = 2.5  # An altitude outside the gate is believed once it has lasted this long.
_MEMORY_S = (1.5, 5.0)  # With and without a broadcast rate.
_RATE_MEMORY_S = 0.7
_TREND_MEMORY_S = 3.0
_MEAN_MEMORY_S = 15.0
# Turbulence and the 100 ft coding move a level aircraft no further from its mean, and no faster.
_WOBBLE_FT = 75.0
_WOBBLE_FPS = 13.0


class Altitudes(NamedTuple):
    """The altitude reports of some aircraft, one each."""

    time_s: Floats
    altitude_ft: Floats
    is_gnss: Bools
    has_rate: Bools
    rate_fps: Floats  # Zero where there is none.


def step(state: Floats, reports: Altitudes) -> Floats:
    """The state after one more report."""
    rate_fps, hits = state[RATE], state[HITS]
    gap_s = reports.time_s - state[TIME]
    elapsed_s = gap_s.clip(MIN_STEP_S, FORGET_S)
    is_new = gap_s > 0

    change_fps = reports.rate_fps - rate_fps
    agrees = np.abs(change_fps) <= _RATE_GATE_FPS + _MANOEUVRE_FPS2 * elapsed_s
    trusted = reports.has_rate & agrees
    change_fps *= trusted
    predicted_ft = state[ALTITUDE] + (rate_fps + change_fps / 2) * elapsed_s
    residual_ft = reports.altitude_ft - predicted_ft

    miss_ft = np.abs(residual_ft) - COARSE_STEP_FT - TIMING_S * np.abs(rate_fps)
    expected = miss_ft <= (np.where(trusted, *_DRIFT_FPS) + np.abs(change_fps) / 2) * elapsed_s
    is_known = (gap_s < FORGET_S) & (reports.is_gnss == state[IS_GNSS])
    fits = is_known & expected
    if not expected.all():
        has_lasted = (state[MISSES] > 0) & (elapsed_s > _DOUBT_S)
        believed = (miss_ft <= _POSSIBLE_FPS * elapsed_s) & (has_lasted | ((hits < 2) & ~trusted))
        fits |= is_known & believed

    trusted &= expected
    alpha, beta = alpha_beta.fading_gains(elapsed_s, np.where(trusted, *_MEMORY_S), hits)
    rate_fps = rate_fps + change_fps * (1 - np.exp(elapsed_s / -_RATE_MEMORY_S))
    gains = Gains(np.maximum(alpha, ~expected), beta * ~trusted)
    updated = state.copy()
    updated[ALTITUDE], updated[RATE] = alpha_beta.correct(
        predicted_ft, rate_fps, residual_ft, elapsed_s, gains
    )
    moved_fps = (updated[ALTITUDE] - state[ALTITUDE]) / elapsed_s
    updated[TREND] = moved_fps + (state[TREND] - moved_fps) * np.exp(elapsed_s / -_TREND_MEMORY_S)
    steady_ft = moved_fps * _MEAN_MEMORY_S  # How far the mean trails a steady climb.
    unsteady_ft = state[ALTITUDE] - state[MEAN] - steady_ft
    above_mean_ft = steady_ft + unsteady_ft * np.exp(elapsed_s / -_MEAN_MEMORY_S)
    updated[MEAN] = updated[ALTITUDE] - above_mean_ft
    updated[TIME], updated[HITS] = reports.time_s, with_one_more(hits, elapsed_s)
    updated[MISSES] = updated[WAS_OUTLIER] = 0.0
    round_off(updated, _ROUNDING)
    if not (hit := is_new & fits).all():
        np.copyto(updated, state, where=~hit)
        misses = is_new & ~fits
        updated[MISSES] += misses
        restarts = ~is_known | should_restart(hits, state[MISSES], elapsed_s)
        _start(updated, reports, misses & restarts)
        updated[WAS_OUTLIER] = misses & is_known
    return updated


def _start(state: Floats, reports: Altitudes, which: Bools) -> None:
    slots = which.nonzero()[0]
    state[ALTITUDE, slots] = state[MEAN, slots] = reports.altitude_ft[slots]
    state[RATE, slots] = state[TREND, slots] = reports.rate_fps[slots]
    state[TIME, slots], state[IS_GNSS, slots] = reports.time_s[slots], reports.is_gnss[slots]
    state[HITS, slots], state[MISSES, slots] = 1.0, 0.0


def credible_rate_fps(state: Floats) -> Floats:
    """The rate, as far as the altitudes bear it out: a level aircraft may broadcast a stale one."""
    sense = np.sign(state[RATE])
    borne_out_fps = 2 * np.maximum(sense * state[TREND], 0.0) + _NOISE_FPS
    speed_fps = np.minimum(sense * state[RATE], borne_out_fps)
    wobbles = (speed_fps < _WOBBLE_FPS) & (sense * (state[ALTITUDE] - state[MEAN]) < _WOBBLE_FT)
    rate_fps: Floats = sense * np.where(wobbles, np.minimum(speed_fps, _NOISE_FPS), speed_fps)
    return rate_fps
