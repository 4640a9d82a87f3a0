"""The conflict verdict: the NAS filter, on the paths that the two aircraft are expected to fly."""

from dataclasses import replace

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config import Settings
from monitor.config.detection import NasLevel
from monitor.detection.geometry import Approach
from monitor.detection.nas import PREDICTED, nas_verdict
from monitor.detection.pairs import PairStates
from monitor.detection.screening import hold_time_factor
from monitor.units import S_PER_HOUR


def conflict_verdicts(
    approach: Approach, time_scale: Floats, settings: Settings
) -> tuple[Ints, Ints, Ints]:
    """The verdicts of level A, of level B, and of level B widened to hold a raised alert."""
    conflict, pairs = settings.conflict, approach.pairs
    turning = np.flatnonzero((pairs.own_turn_dps != 0) | (pairs.intr_turn_dps != 0))
    turned = Approach(after_turns(pairs.take(turning), settings.prediction.turn_s))
    tests = (
        (conflict.level_a, 1.0, 1.0),
        (conflict.level_b, 1.0, 1.0),
        (conflict.level_b, conflict.hold_factor, hold_time_factor(settings)),
    )
    verdicts = []
    for level, widen, extend in tests:
        verdict = _verdict(approach, level, widen, time_scale * extend, settings)
        if len(turning):
            # A turn may end at any moment. Far ahead both outcomes must conflict; soon, either.
            soon_s = settings.prediction.turn_lookahead_s * extend
            if_turning = _verdict(turned, level, widen, time_scale[turning] * extend, settings)
            is_soon = _enters(approach, widen, soon_s)[turning] | _enters(turned, widen, soon_s)
            if_straight = verdict[turning]
            either = np.maximum(if_straight, np.minimum(if_turning, PREDICTED))
            verdict[turning] = np.where(
                is_soon | (widen > 1), either, if_straight * (if_turning > 0)
            )
        verdicts.append(verdict)
    return verdicts[0], verdicts[1], verdicts[2]


def after_turns(pairs: PairStates, turn_s: float) -> PairStates:
    """Straight paths that match the real ones once each turn has gone on for `turn_s`."""
    own_vx, own_vy = _rotated(pairs.own_vx_kt, pairs.own_vy_kt, pairs.own_turn_dps * turn_s)
    intr_vx, intr_vy = _rotated(pairs.intr_vx_kt, pairs.intr_vy_kt, pairs.intr_turn_dps * turn_s)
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


def _verdict(
    approach: Approach, level: NasLevel, widen: float, time_scale: Floats, settings: Settings
) -> Ints:
    conflict = settings.conflict
    verdict = nas_verdict(approach, level, conflict.coarse_nm, time_scale, widen)
    if conflict.near_s:
        is_near = _enters(approach, widen, conflict.near_s * time_scale)
        verdict[is_near & (verdict == 0)] = PREDICTED
    return verdict


def _enters(approach: Approach, widen: float, within_s: Floats | float) -> Bools:
    pairs = approach.pairs
    return approach.inside_cylinder(
        pairs.minimum_nm * widen, pairs.minimum_ft * widen, within_s
    ).happens


def _rotated(east: Floats, north: Floats, right_deg: Floats) -> tuple[Floats, Floats]:
    cos, sin = np.cos(np.radians(right_deg)), np.sin(np.radians(right_deg))
    return east * cos + north * sin, north * cos - east * sin
