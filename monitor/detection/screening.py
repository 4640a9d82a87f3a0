"""Finds the pairs that any detector could flag, without looking at all of them."""

from dataclasses import dataclass

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config import Settings
from monitor.counts import Counts, count
from monitor.detection.intent import Intents
from monitor.detection.nas import TABLE_MINIMUM_NM
from monitor.detection.probability import probability_margins
from monitor.detection.probability.margins import turn_margin_rad
from monitor.detection.spatial_hash import cell_keys, rank_in_group, touching_spheres
from monitor.detection.well_clear import volumes
from monitor.geodesy import dot, length
from monitor.tracking.tracks import Tracks
from monitor.units import S_PER_HOUR, S_PER_MIN

_CROWD_CELL_NM = 16.0
_CROWD_KEEPS = 2
_USUAL_KT = 600.0  # With some room for slack.
_SIGMAS = 2.5
_CURVATURE = 1.01  # Straight lines in space and in a pair's tangent plane differ by less.


@dataclass(frozen=True)
class Reach:
    """No detector flags a pair that stays further apart than this for this long."""

    lookahead_s: float
    horizontal_nm: float
    vertical_ft: float

    @classmethod
    def of(
        cls, settings: Settings, minimum_nm: float, minimum_ft: float, time_scale: float
    ) -> "Reach":
        """For the largest minima and look-ahead of any region."""
        conflict, hold = settings.conflict, settings.conflict.hold_factor
        prediction = settings.prediction
        levels = (conflict.level_a, conflict.level_b)
        nas_nm = max(max(level.miss_nm, level.current_nm, TABLE_MINIMUM_NM) for level in levels)
        held_s = (
            max(conflict.level_b.warning_s, conflict.near_s) * settings.conflict.hold_time_factor
        )
        clear = (*volumes(settings.well_clear), settings.well_clear.terminal)
        margin_nm, margin_ft = probability_margins(settings.probability)
        return cls(
            lookahead_s=max(
                max(conflict.level_a.warning_s, held_s) * time_scale,
                max(volume.alert_s + volume.tau_s for volume in clear) * hold,
                max(prediction.turn_lookahead_s, prediction.fast_lookahead_s)
                * settings.conflict.hold_time_factor,
                settings.probability.lookahead_s,
            ),
            horizontal_nm=max(
                nas_nm * minimum_nm / TABLE_MINIMUM_NM * hold,
                max(volume.distance_nm for volume in clear) * hold,
                minimum_nm + margin_nm,
            ),
            vertical_ft=max(
                minimum_ft * hold,
                max(volume.height_ft for volume in clear) * hold,
                minimum_ft + margin_ft,
            ),
        )


def screen(
    tracks: Tracks, intents: Intents, reach: Reach, settings: Settings, counts: Counts
) -> tuple[Ints, Ints]:
    """Rows a < b, in order, of airborne tracks in one cycle that may come within reach."""
    cycle = np.cumsum(np.diff(tracks.time_s, prepend=-np.inf) > 0, dtype=np.int64)
    is_blind = ~tracks.on_ground & np.isnan(intents.altitude_ft)
    count(counts.rejected, "no_altitude", np.count_nonzero(is_blind & tracks.is_fresh))
    rows: Ints = np.flatnonzero(~tracks.on_ground & ~is_blind)
    rows, left_out = _thin_crowds(tracks, cycle, rows, settings.engine.crowd_tracks)

    # Hashing the middle of each path halves the distance at which two paths can meet.
    half_run_nm = tracks.velocity_kt.T * (reach.lookahead_s / 2 / S_PER_HOUR)
    middle_nm = tracks.point_nm.T + half_run_nm
    radius_nm = (reach.horizontal_nm / 2 + _slack_nm(tracks, intents, reach, settings)) * _CURVATURE
    sphere_nm = (length(half_run_nm) + radius_nm)[rows]
    usual_nm = (_USUAL_KT * reach.lookahead_s / S_PER_HOUR + reach.horizontal_nm) / 2
    a, b = touching_spheres(middle_nm.take(rows, 1), sphere_nm, usual_nm, cycle[rows])

    low_ft, high_ft = _altitude_band(intents, rows, reach)
    overlap = np.flatnonzero((low_ft[a] <= high_ft[b]) & (low_ft[b] <= high_ft[a]))
    a, b = rows[a[overlap]], rows[b[overlap]]

    gap_nm = middle_nm.take(b, 1) - middle_nm.take(a, 1)
    run_nm = half_run_nm.take(b, 1) - half_run_nm.take(a, 1)
    share = (-dot(gap_nm, run_nm) / (dot(run_nm, run_nm) + 1e-18)).clip(-1, 1)
    miss_nm = length(gap_nm + run_nm * share)
    close = np.flatnonzero(miss_nm <= radius_nm[a] + radius_nm[b])
    a, b = np.minimum(a[close], b[close]), np.maximum(a[close], b[close])
    order = np.argsort(a * len(tracks) + b)
    a, b = a[order], b[order]

    kept = _closest_in_crowds(tracks, a, b, settings.engine.crowd_partners)
    overloaded = np.concatenate([left_out, a[~kept]])
    if len(overloaded):
        counts.overloaded_cycles += len(np.unique(cycle[overloaded]))
        counts.pairs["crowded_out"] += len(a) - int(np.count_nonzero(kept))
        count(counts.rejected, "crowded_out", len(left_out))
    counts.pairs["screened"] += int(np.count_nonzero(kept))
    return a[kept], b[kept]


def _slack_nm(tracks: Tracks, intents: Intents, reach: Reach, settings: Settings) -> Floats:
    """How far a turn or poor accuracy can put each aircraft from its straight path."""
    prediction, probability = settings.prediction, settings.probability
    turn_per_s = np.radians(np.abs(intents.turn_dps))
    held_s = prediction.turn_lookahead_s * settings.conflict.hold_time_factor
    # After turning by an angle, an aircraft leaves its path at under that share of its speed.
    astray_s = np.maximum(
        np.minimum(turn_per_s * prediction.turn_s, 2.0) * held_s,
        turn_margin_rad(intents.turn_dps, probability) * probability.lookahead_s,
    )
    turning_nm = length(tracks.velocity_kt.T) * astray_s / S_PER_HOUR
    drift_nm = tracks.velocity_sigma_kt * (reach.lookahead_s / S_PER_HOUR)
    slack_nm: Floats = turning_nm + _SIGMAS * (tracks.position_sigma_nm + drift_nm)
    return slack_nm


def _altitude_band(intents: Intents, rows: Ints, reach: Reach) -> tuple[Floats, Floats]:
    """The altitudes that each aircraft may pass through, widened by half the reach."""
    now_ft = intents.altitude_ft[rows]
    later_ft = (
        now_ft + intents.rate_fpm[rows] * (reach.lookahead_s + intents.age_s[rows]) / S_PER_MIN
    )
    half_ft = reach.vertical_ft / 2
    return np.minimum(now_ft, later_ft) - half_ft, np.maximum(now_ft, later_ft) + half_ft


def _thin_crowds(tracks: Tracks, cycle: Ints, rows: Ints, limit: int) -> tuple[Ints, Ints]:
    """The rows to screen, and those over the limit of one small cube: the least trusted."""
    if len(rows) <= limit:
        return rows, rows[:0]
    keys = cell_keys(tracks.point_nm.T.take(rows, 1), _CROWD_CELL_NM, cycle[rows])
    ordered = np.sort(keys)
    if not (ordered[limit:] == ordered[:-limit]).any():
        return rows, rows[:0]
    order = np.lexsort((tracks.source[rows], ~tracks.is_confirmed[rows], keys))
    fits = rank_in_group(ordered) < limit
    return rows[order[fits]], rows[order[~fits]]


def _closest_in_crowds(tracks: Tracks, a: Ints, b: Ints, limit: int) -> Bools:
    """Which pairs to keep: a track with too many partners keeps only its nearest."""
    ends = np.concatenate([a, b])
    is_crowded = np.bincount(ends, minlength=len(tracks)) > limit
    kept: Bools = ~(is_crowded[a] & is_crowded[b])
    if not kept.all():
        range_nm = length(tracks.point_nm.T.take(a, 1) - tracks.point_nm.T.take(b, 1))
        # A mile beside counts like a thousand feet above, as in the Well Clear volume.
        apart = range_nm + np.abs(tracks.altitude_ft[a] - tracks.altitude_ft[b]) / 1000
        order = np.lexsort((np.tile(apart, 2), ends))
        kept[order[rank_in_group(ends[order]) < _CROWD_KEEPS] % len(a)] = True
    return kept
