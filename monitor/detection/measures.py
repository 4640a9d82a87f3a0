"""Runs every detector on a table of pair states."""

import numpy as np

from monitor.columns import Ints
from monitor.config import Settings
from monitor.detection.airspace import Conditions
from monitor.detection.conflict import conflict_verdicts
from monitor.detection.geometry import Approach
from monitor.detection.intrusion import cip, slowc_pct
from monitor.detection.pairs import PairMeasures
from monitor.detection.probability import conflict_probability
from monitor.detection.well_clear import volumes, well_clear_level

_HOLD_PROBABILITY = 0.5  # A `probability` alert holds down to this share of its threshold.


def measure(approach: Approach, conditions: Conditions, settings: Settings) -> PairMeasures:
    """Fills in all but the pairs' identity and suppression."""
    pairs, hold = approach.pairs, settings.conflict.hold_factor
    found = PairMeasures.blank(len(pairs))
    found.region = conditions.region
    found.required_horizontal_nm = conditions.minimum_nm
    found.required_vertical_ft = conditions.minimum_ft
    found.horizontal_nm, found.vertical_ft = approach.range_nm, np.abs(pairs.dz_ft)

    horizon_s = settings.conflict.level_a.warning_s
    loss = approach.inside_cylinder(pairs.minimum_nm, pairs.minimum_ft, horizon_s)
    found.time_to_cpa_s = np.maximum(approach.cpa_s, 0.0)
    # The closest point while separation is lost, if it will be, and otherwise the horizontal one.
    closest_s = np.fmin(np.fmax(found.time_to_cpa_s, loss.in_s), loss.out_s)
    closest_s = np.where(loss.out_s < horizon_s, closest_s, np.fmax(found.time_to_cpa_s, loss.in_s))
    closest_s = closest_s.clip(max=2 * horizon_s)
    found.predicted_horizontal_nm = approach.range_at(closest_s)
    found.predicted_vertical_ft = np.abs(approach.height_at(closest_s))

    found.conflict_first, found.conflict, found.conflict_hold = conflict_verdicts(
        approach, conditions.time_scale, settings
    )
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

    forecast = conflict_probability(pairs, settings.probability)
    found.p_conflict = forecast.p_conflict
    found.time_to_loss_s = np.where(loss.happens, loss.in_s, forecast.time_to_loss_s)
    found.time_to_loss_sigma_s = forecast.time_to_loss_sigma_s
    likely = settings.probability.likely
    found.probability = (forecast.p_conflict >= likely).view(np.int8)
    found.probability_hold = (forecast.p_conflict >= likely * _HOLD_PROBABILITY).view(np.int8)
    return found


def _inside(found: PairMeasures, approach: Approach, widen: float) -> Ints:
    is_beside = found.horizontal_nm < approach.pairs.minimum_nm * widen
    inside: Ints = (is_beside & (found.vertical_ft < approach.pairs.minimum_ft * widen)).view(
        np.int8
    )
    return inside


def _add_well_clear(
    found: PairMeasures, approach: Approach, conditions: Conditions, settings: Settings
) -> None:
    thresholds, hold = settings.well_clear, settings.conflict.hold_factor
    widest_nm = max(v.distance_nm for v in (*volumes(thresholds), thresholds.terminal)) * hold
    rows = np.flatnonzero(approach.range_at(np.maximum(approach.cpa_s, 0.0)) <= widest_nm * 1.001)
    if len(rows):
        near, is_terminal = Approach(approach.pairs.take(rows)), conditions.is_terminal_volume[rows]
        found.well_clear[rows] = well_clear_level(near, thresholds, is_terminal)
        found.well_clear_hold[rows] = well_clear_level(near, thresholds, is_terminal, hold)
        found.slowc_pct[rows] = slowc_pct(near, thresholds.lost)
