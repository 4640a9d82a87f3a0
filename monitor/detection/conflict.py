"""The conflict verdict: the NAS filter, on the paths that the two aircraft may fly.

Whether a turn goes on, or a climb stops at the next level, cannot be known. Far ahead, a
conflict must hold either way. Near, one way is enough.
"""

from dataclasses import dataclass, replace

import numpy as np

from monitor.airspace.conditions import Conditions
from monitor.columns import Bools, Floats, Ints
from monitor.config import Settings
from monitor.config.detection import NasLevel
from monitor.detection.geometry import Approach
from monitor.detection.nas import PREDICTED, nas_verdict
from monitor.detection.pairs import PairStates
from monitor.geodesy import turned
from monitor.units import S_PER_HOUR

_DEEP_SHARE = 0.8  # Of the minimum. A wider miss is not worth an alert that rests on one guess.


@dataclass(frozen=True)
class _Test:
    level: NasLevel
    widen: float
    extend: float
    is_hold: bool = False


def conflict_verdicts(approach: Approach, conditions: Conditions, settings: Settings) -> list[Ints]:
    """The verdicts of level A, of level B, and of level B widened to hold a raised alert."""
    conflict, prediction, pairs = settings.conflict, settings.prediction, approach.pairs
    tests = (
        _Test(conflict.level_a, 1.0, 1.0),
        _Test(conflict.level_b, 1.0, 1.0),
        _Test(conflict.level_b, conflict.hold_factor, conflict.hold_time_factor, is_hold=True),
    )
    verdicts = _levelling_or_not(approach, conditions, tests, settings)
    rows = np.flatnonzero((pairs.own_turn_dps != 0) | (pairs.intr_turn_dps != 0))
    if not len(rows):
        return verdicts
    straight = Approach(pairs.take(rows))
    curved = Approach(after_turns(straight.pairs, prediction.turn_s))
    if_turning = _levelling_or_not(curved, conditions.take(rows), tests, settings)
    for test, verdict, turning in zip(tests, verdicts, if_turning, strict=True):
        soon_s = (
            prediction.turn_lookahead_s * test.extend * conditions.time_scale[rows].clip(max=1.0)
        )
        turns_into_it = (turning > 0) & _enters(curved, test.widen, soon_s)
        stands = test.is_hold | (turning > 0) | _enters(straight, test.widen, soon_s)
        verdict[rows] = np.maximum(verdict[rows] * stands, turns_into_it * PREDICTED)
    return verdicts


def after_turns(pairs: PairStates, turn_s: float) -> PairStates:
    """Straight paths that match the real ones once each turn has gone on for `turn_s`."""
    own_vx, own_vy = turned(pairs.own_vx_kt, pairs.own_vy_kt, pairs.own_turn_dps * turn_s)
    intr_vx, intr_vy = turned(pairs.intr_vx_kt, pairs.intr_vy_kt, pairs.intr_turn_dps * turn_s)
    corner_h = turn_s / 2 / S_PER_HOUR  # A steady turn is like a corner half-way through it.
    return replace(
        pairs,
        dx_nm=pairs.dx_nm + (pairs.intr_vx_kt - intr_vx - pairs.own_vx_kt + own_vx) * corner_h,
        dy_nm=pairs.dy_nm + (pairs.intr_vy_kt - intr_vy - pairs.own_vy_kt + own_vy) * corner_h,
        own_vx_kt=own_vx,
        own_vy_kt=own_vy,
        intr_vx_kt=intr_vx,
        intr_vy_kt=intr_vy,
    )


def without_guessed_levels(pairs: PairStates) -> PairStates:
    """Each climb and descent goes on, unless the aircraft says where it will stop."""
    return replace(
        pairs,
        own_level_off_s=np.where(pairs.own_level_off_known, pairs.own_level_off_s, np.inf),
        intr_level_off_s=np.where(pairs.intr_level_off_known, pairs.intr_level_off_s, np.inf),
    )


def _levelling_or_not(
    approach: Approach, conditions: Conditions, tests: tuple[_Test, ...], settings: Settings
) -> list[Ints]:
    conflict, prediction, pairs = settings.conflict, settings.prediction, approach.pairs
    guessed_fpm = np.maximum(
        np.abs(pairs.own_vz_fpm)
        * (np.isfinite(pairs.own_level_off_s) & ~pairs.own_level_off_known),
        np.abs(pairs.intr_vz_fpm)
        * (np.isfinite(pairs.intr_level_off_s) & ~pairs.intr_level_off_known),
    )
    rows = np.flatnonzero(guessed_fpm)
    through = Approach(without_guessed_levels(pairs.take(rows))) if len(rows) else None
    # En route, aircraft slow their climb before a level. Lower down they stop from any rate.
    is_en_route = conditions.minimum_nm[rows] >= settings.separation.horizontal_nm
    is_fast = is_en_route & (guessed_fpm[rows] >= prediction.fast_rate_fpm)
    is_deep = approach.miss_nm[rows] < _DEEP_SHARE * pairs.minimum_nm[rows]
    verdicts = []
    for test in tests:
        scale = conditions.time_scale * test.extend
        verdict = nas_verdict(approach, test.level, conflict.coarse_nm, scale, test.widen)
        is_near = _enters(approach, test.widen, conflict.near_s * scale)
        if through is not None:
            agrees = nas_verdict(through, test.level, conflict.coarse_nm, scale[rows], test.widen)
            verdict[rows] *= test.is_hold | (agrees > 0)
            soon_s = prediction.fast_lookahead_s * test.extend
            goes_through = (test.is_hold | is_fast) & _enters(through, test.widen, soon_s)
            is_near[rows] = (is_near[rows] | goes_through) & (test.is_hold | is_deep)
        verdicts.append(np.maximum(verdict, is_near.view(np.int8)))
    return verdicts


def _enters(approach: Approach, widen: float, within_s: Floats | float) -> Bools:
    minimum_nm, minimum_ft = approach.pairs.minimum_nm * widen, approach.pairs.minimum_ft * widen
    return approach.inside_cylinder(minimum_nm, minimum_ft, within_s).happens
