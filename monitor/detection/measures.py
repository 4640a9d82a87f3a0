"""Runs the detectors that need no more than two states, on a table of pair states."""

import numpy as np

from monitor.airspace.conditions import Conditions
from monitor.columns import Bools, Floats, Ints
from monitor.config import Settings
from monitor.detection.conflict import after_turns, conflict_verdicts, without_guessed_levels
from monitor.detection.geometry import Approach, Interval, Threshold
from monitor.detection.pairs import PairMeasures
from monitor.detection.probability import conflict_probability
from monitor.detection.well_clear import slowc_pct, volumes, well_clear_levels
from monitor.units import S_PER_MIN

_PAST_HORIZON_S = 470.0  # A slow overtake is closest long after its loss begins.
_HOLD_PROBABILITY = 0.5  # A `probability` alert holds down to this share of its threshold.


def measure(
    approach: Approach, conditions: Conditions, settings: Settings, is_radar: Bools | None = None
) -> PairMeasures:
    """The measures against the minima and Well Clear. The costly ones only where `is_radar`."""
    pairs, hold = approach.pairs, settings.conflict.hold_factor
    found = PairMeasures.blank(len(pairs))
    found.region = conditions.region
    found.required_horizontal_nm = conditions.minimum_nm
    found.required_vertical_ft = conditions.minimum_ft
    found.horizontal_nm, found.vertical_ft = approach.range_nm, np.abs(pairs.dz_ft)
    found.separation = _inside(found, approach, 1.0)
    found.separation_hold = _inside(found, approach, hold)
    found.cip = cip(
        found.horizontal_nm,
        found.vertical_ft,
        conditions.minimum_nm,
        conditions.minimum_ft,
        settings.separation.tolerance_ft,
    )
    _add_well_clear(found, approach, conditions, settings)
    found.p_conflict[:] = np.nan
    rows = np.arange(len(pairs)) if is_radar is None else is_radar.nonzero()[0]
    if len(rows):
        _add_radar(found, rows, approach.take(rows), conditions.time_scale[rows], settings)
    _add_outlook(found, approach, conditions, settings)
    return found


def _add_radar(
    found: PairMeasures, rows: Ints, approach: Approach, time_scale: Floats, settings: Settings
) -> None:
    found.conflict_first[rows], found.conflict[rows], found.conflict_hold[rows] = conflict_verdicts(
        approach, time_scale, settings
    )
    forecast = conflict_probability(approach.pairs, settings.probability)
    found.p_conflict[rows] = forecast.p_conflict
    found.time_to_loss_s[rows] = forecast.time_to_loss_s
    found.time_to_loss_sigma_s[rows] = forecast.time_to_loss_sigma_s
    likely = settings.probability.likely
    found.probability = (found.p_conflict >= likely).astype(np.int8)
    # At a threshold the probability swings between its extremes, while the conflict holds.
    still_likely = (found.p_conflict >= likely * _HOLD_PROBABILITY) | (found.conflict_hold > 0)
    found.probability_hold = still_likely.astype(np.int8)


def _add_outlook(
    found: PairMeasures, approach: Approach, conditions: Conditions, settings: Settings
) -> None:
    """The closest point and the time to loss, on the path that gave the conflict if one did."""
    conflict = settings.conflict
    lookahead_s = max(conflict.level_b.warning_s, conflict.near_s) * conditions.time_scale
    horizon_s = np.maximum(conflict.level_a.warning_s * conditions.time_scale.clip(1), lookahead_s)
    rows = np.arange(len(found))
    rows = rows[~_look_ahead(found, rows, approach, horizon_s) & (found.conflict > 0)]
    if not len(rows):
        return
    expected, horizon_s = approach.pairs.take(rows), horizon_s[rows]
    through = without_guessed_levels(expected)
    turn_s = settings.prediction.turn_s
    for pairs in (after_turns(through, turn_s), after_turns(expected, turn_s), through):
        loses = _loss(Approach(pairs), horizon_s).happens
        _look_ahead(found, rows[loses], Approach(pairs.take(loses)), horizon_s[loses])


def _look_ahead(found: PairMeasures, rows: Ints, approach: Approach, horizon_s: Floats) -> Bools:
    loss = _loss(approach, horizon_s)
    found.time_to_cpa_s[rows] = cpa_s = np.maximum(approach.cpa_s, 0.0)
    # The closest point while separation is lost, if it will be, and otherwise the horizontal one.
    until_s = np.where(loss.out_s < horizon_s, loss.out_s, horizon_s + _PAST_HORIZON_S)
    closest_s = np.minimum(np.fmax(cpa_s, loss.in_s), until_s)
    found.predicted_horizontal_nm[rows] = approach.range_at(closest_s)
    found.predicted_vertical_ft[rows] = np.abs(approach.height_at(closest_s))
    found.time_to_loss_s[rows[loss.happens]] = loss.in_s[loss.happens]
    return loss.happens


def _loss(approach: Approach, horizon_s: Floats) -> Interval:
    pairs = approach.pairs
    return approach.inside_cylinder(pairs.minimum_nm, pairs.minimum_ft, horizon_s)


def _inside(found: PairMeasures, approach: Approach, widen: float) -> Ints:
    is_beside = found.horizontal_nm < approach.pairs.minimum_nm * widen
    is_level = found.vertical_ft < approach.pairs.minimum_ft * widen
    return np.asarray(is_beside & is_level, np.int8)


def may_lose_well_clear(approach: Approach, settings: Settings, above_level: int = 0) -> Bools:
    """A quick test that no pair fails if it is flagged for any volume above a level."""
    each = (*volumes(settings.well_clear)[above_level:], settings.well_clear.terminal)
    pairs = approach.pairs
    factor = settings.conflict.hold_factor * 1.001
    ahead_s = max(volume.alert_s for volume in each) * factor
    tau_s = max(volume.tau_s for volume in each) * factor
    miss_nm = approach.range_at(np.minimum(np.maximum(approach.cpa_s, 0.0), ahead_s + tau_s))
    climb_ft = (np.abs(pairs.own_vz_fpm) + np.abs(pairs.intr_vz_fpm)) * (ahead_s / S_PER_MIN)
    is_level = np.abs(pairs.dz_ft) - climb_ft <= max(volume.height_ft for volume in each) * factor
    return np.asarray(is_level & (miss_nm <= max(volume.distance_nm for volume in each) * factor))


def _add_well_clear(
    found: PairMeasures, approach: Approach, conditions: Conditions, settings: Settings
) -> None:
    thresholds, hold = settings.well_clear, settings.conflict.hold_factor
    rows = may_lose_well_clear(approach, settings).nonzero()[0]
    if len(rows):
        near, is_terminal = approach.take(rows), conditions.is_terminal_volume[rows]
        found.well_clear[rows], found.well_clear_hold[rows] = well_clear_levels(
            near, thresholds, is_terminal, (1.0, hold)
        )
        found.slowc_pct[rows] = slowc_pct(near, thresholds.lost)
        if is_terminal.any():
            found.slowc_pct[rows[is_terminal]] = slowc_pct(near, thresholds.terminal)[is_terminal]


def cip(
    horizontal_nm: Floats,
    vertical_ft: Floats,
    minimum_nm: Threshold,
    minimum_ft: Threshold,
    tolerance_ft: float = 0.0,
) -> Floats:
    """The conflict intrusion parameter: 1 at a collision, and 0 unless inside both minima."""
    vertical_ft = np.abs(vertical_ft)
    inside = (horizontal_nm < minimum_nm) & (vertical_ft < minimum_ft - tolerance_ft)
    return np.where(inside, 1 - (horizontal_nm / minimum_nm + vertical_ft / minimum_ft) / 2, 0.0)
