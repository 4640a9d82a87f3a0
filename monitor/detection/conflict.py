"""The conflict verdict: the NAS Conflict Alert filter, on the paths that two aircraft may fly.

The filter is from appendix H of Smith, "Conflict Monitoring Analysis of Parallel Route Spacing",
which omits the altitude filter. Here the vertical and horizontal intervals must overlap in time.

Whether a turn goes on, or a climb stops at the next level, cannot be known. Far ahead, a
conflict must hold either way. Near, one way is enough.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config import Settings
from monitor.config.detection import ConflictSettings, NasLevel
from monitor.detection.geometry import Approach, Threshold
from monitor.detection.pairs import PairStates
from monitor.geodesy import turned
from monitor.units import S_PER_HOUR, S_PER_MIN

_DEEP_SHARE = 0.8  # Of the minimum. A wider miss is not worth an alert that rests on one guess.


_IS_HOLD = np.array([[False], [False], [True]])
PREDICTED, CURRENT = 1, 2
_TABLE_WARNING_S = 150.0  # The coarse filter grows with any longer look-ahead, so as not to cap it.
TABLE_MINIMUM_NM = 5.0  # The separation minimum that the tables are stated for.


class NasLevels(NamedTuple):
    """Levels of the fine filter as columns, so that all are tested at once."""

    current_nm: Floats
    converging_nm2_per_h: Floats
    closing_kt: Floats
    miss_nm: Floats
    warning_s: Floats
    predicted_nm: Floats

    @classmethod
    def of(cls, *levels: NasLevel) -> "NasLevels":
        return cls(*(np.array([[getattr(each, name)] for each in levels]) for name in cls._fields))


def nas_verdict(
    approach: Approach,
    level: NasLevel | NasLevels,
    coarse_nm: float,
    time_scale: Threshold = 1.0,
    widen: Threshold = 1.0,
) -> Ints:
    """0, PREDICTED or CURRENT for each pair. `time_scale` multiplies the warning time, and
    `widen` the distances."""
    pairs = approach.pairs
    scale = pairs.minimum_nm / TABLE_MINIMUM_NM * widen
    minimum_ft = pairs.minimum_ft * widen
    warning_s = level.warning_s * time_scale
    is_close = approach.range_nm < level.current_nm * scale
    will_be_close = (
        (approach.opening_nm2_per_s * S_PER_HOUR < level.converging_nm2_per_h)
        & (approach.speed_nm_per_s * S_PER_HOUR > level.closing_kt)
        & (approach.miss_nm <= level.miss_nm * scale)
        & (
            (approach.cpa_s <= warning_s)
            | (approach.range_at(warning_s) <= level.predicted_nm * scale)
        )
    )
    radius_nm = np.where(
        will_be_close, np.maximum(level.miss_nm, level.current_nm), level.current_nm
    )
    horizontal = approach.inside_circle(radius_nm * scale, inclusive=True)
    overlaps = approach.enters_height(minimum_ft, horizontal, warning_s)
    is_in_range = approach.range_nm <= coarse_nm * np.maximum(warning_s / _TABLE_WARNING_S, 1.0)
    passes = is_in_range & (is_close | will_be_close) & overlaps
    is_current = is_close & (np.abs(pairs.dz_ft) < minimum_ft)
    return np.asarray(passes * (is_current + np.int8(PREDICTED)))


class _StackedLevels(NamedTuple):
    """Level A, level B, and level B widened to hold a raised alert, along a first axis."""

    levels: NasLevels
    widen: Floats
    extend: Floats


@cache
def _stacked_levels(conflict: ConflictSettings) -> _StackedLevels:
    return _StackedLevels(
        NasLevels.of(conflict.level_a, conflict.level_b, conflict.level_b),
        np.where(_IS_HOLD, conflict.hold_factor, 1.0),
        np.where(_IS_HOLD, conflict.hold_time_factor, 1.0),
    )


def conflict_verdicts(approach: Approach, time_scale: Floats, settings: Settings) -> Ints:
    """The verdicts of level A, of level B, and of level B widened to hold a raised alert."""
    prediction, pairs, tests = (
        settings.prediction,
        approach.pairs,
        _stacked_levels(settings.conflict),
    )
    verdicts = _levelling_or_not(approach, time_scale, settings)
    is_turning = (pairs.own_turn_dps != 0) | (pairs.intr_turn_dps != 0)
    rows = (is_turning & _may_be_level(pairs, time_scale, settings)).nonzero()[0]
    if not len(rows):
        return verdicts
    straight = approach.take(rows)
    curved = Approach(after_turns(straight.pairs, prediction.turn_s))
    if_turning = _levelling_or_not(curved, time_scale[rows], settings) > 0
    soon_s = prediction.turn_lookahead_s * tests.extend * np.minimum(time_scale[rows], 1.0)
    turns_into_it = if_turning & _enters(curved, tests.widen, soon_s)
    stands = _IS_HOLD | if_turning | _enters(straight, tests.widen, soon_s)
    verdicts[:, rows] = np.maximum(verdicts[:, rows] * stands, turns_into_it * PREDICTED)
    return verdicts


def _may_be_level(pairs: PairStates, time_scale: Floats, settings: Settings) -> Bools:
    """A quick test that no pair fails if it has a verdict on any path."""
    conflict, prediction = settings.conflict, settings.prediction
    scaled_s = max(conflict.level_a.warning_s, conflict.level_b.warning_s, conflict.near_s)
    ahead_s = np.maximum(scaled_s * time_scale, prediction.fast_lookahead_s)
    rate_fpm = np.abs(pairs.own_vz_fpm) + np.abs(pairs.intr_vz_fpm)
    climb_ft = rate_fpm * ahead_s * (conflict.hold_time_factor / S_PER_MIN)
    may_be: Bools = np.abs(pairs.dz_ft) < pairs.minimum_ft * conflict.hold_factor + climb_ft + 1.0
    return may_be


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


def _levelling_or_not(approach: Approach, time_scale: Floats, settings: Settings) -> Ints:
    conflict, prediction, pairs = settings.conflict, settings.prediction, approach.pairs
    levels, widen, extend = _stacked_levels(conflict)
    scale = time_scale * extend
    verdicts = nas_verdict(approach, levels, conflict.coarse_nm, scale, widen)
    is_near = _enters(approach, widen, conflict.near_s * scale)
    guessed_fpm = np.maximum(
        np.abs(pairs.own_vz_fpm)
        * (np.isfinite(pairs.own_level_off_s) & ~pairs.own_level_off_known),
        np.abs(pairs.intr_vz_fpm)
        * (np.isfinite(pairs.intr_level_off_s) & ~pairs.intr_level_off_known),
    )
    if len(rows := guessed_fpm.nonzero()[0]):
        through = Approach(without_guessed_levels(pairs.take(rows)))
        agrees = nas_verdict(through, levels, conflict.coarse_nm, scale[:, rows], widen)
        verdicts[:, rows] *= _IS_HOLD | (agrees > 0)
        # En route, aircraft slow their climb before a level. Lower down they stop from any rate.
        is_en_route = pairs.minimum_nm[rows] >= settings.separation.horizontal_nm
        is_fast = is_en_route & (guessed_fpm[rows] >= prediction.fast_rate_fpm)
        is_deep = approach.miss_nm[rows] < _DEEP_SHARE * pairs.minimum_nm[rows]
        soon_s = prediction.fast_lookahead_s * extend
        goes_through = (_IS_HOLD | is_fast) & _enters(through, widen, soon_s)
        is_near[:, rows] = (is_near[:, rows] | goes_through) & (_IS_HOLD | is_deep)
    return np.maximum(verdicts, is_near.astype(np.int8))


def _enters(approach: Approach, widen: Floats, within_s: Floats) -> Bools:
    minimum_nm, minimum_ft = approach.pairs.minimum_nm * widen, approach.pairs.minimum_ft * widen
    return approach.enters_height(minimum_ft, approach.inside_circle(minimum_nm), within_s)
