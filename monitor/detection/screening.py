"""Finds the pairs that any detector could flag, without looking at all of them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats, Ints, changes, pair_keys, pairs_of
from monitor.config import Settings
from monitor.counts import Counts, count, tally
from monitor.detection.collision import reach_nm_and_ft
from monitor.detection.conflict import TABLE_MINIMUM_NM
from monitor.detection.intent import Intents
from monitor.detection.probability import probability_margins
from monitor.detection.probability.forecast import turn_margin_rad
from monitor.detection.station import NEAR_FT, NEAR_NM
from monitor.detection.well_clear import volumes
from monitor.geodesy import dot, length
from monitor.spatial_hash import CROWD_CELL_NM, cell_keys, rank_in_group, touching_spheres
from monitor.tracking.tracks import Tracks
from monitor.units import S_PER_HOUR, S_PER_MIN

_USUAL_KT = 600.0  # Faster aircraft go into a coarser grid.
_SIGMAS = 2.5
_CURVATURE = 1.01  # Straight lines in space and in a pair's tangent plane differ by less.
_STRETCH_CYCLES = 16  # A jet flies 2 NM in this many, which adds little to its sphere.
_SHORTEST_RUN = 4  # Hashing by stretches saves nothing if tracks last fewer cycles than this.
_LEAP_SHARE = 0.15  # A track leaps if it moves by this share of the usual radius in a cycle.
_PARTNERS_KEPT = 2
_CELLMATES_AT_ONCE = 40_000  # Pairs in one cube. Each brings some twenty candidates.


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
        collision_nm, collision_ft = reach_nm_and_ft(settings.collision)
        return cls(
            lookahead_s=max(
                max(conflict.level_a.warning_s, held_s) * time_scale,
                max(volume.alert_s + volume.tau_s for volume in clear) * hold,
                max(prediction.turn_lookahead_s, prediction.fast_lookahead_s)
                * settings.conflict.hold_time_factor,
                settings.probability.lookahead_s,
                settings.collision.lookahead_s,
            ),
            horizontal_nm=max(
                nas_nm * minimum_nm / TABLE_MINIMUM_NM * hold,
                max(volume.distance_nm for volume in clear) * hold,
                minimum_nm + margin_nm,
                collision_nm,
                NEAR_NM,
            ),
            vertical_ft=max(
                minimum_ft * hold,
                max(volume.height_ft for volume in clear) * hold,
                minimum_ft + margin_ft,
                collision_ft,
                NEAR_FT,
            ),
        )


def screen_airborne(
    tracks: Tracks,
    is_airborne: Bools,
    intents: Intents,
    reach: Reach,
    settings: Settings,
    counts: Counts,
) -> tuple[Ints, Ints, Ints]:
    """Rows a < b, in order, of airborne tracks in one cycle that may come within reach, and the
    rows of a crowd that lost any of their pairs."""
    cycle = tracks.cycle_numbers()
    is_blind = is_airborne & np.isnan(intents.altitude_ft)
    tally(counts.rejected, "no_altitude", is_blind & tracks.is_fresh)
    airborne = (is_airborne & ~is_blind).nonzero()[0]
    batches, left_out = thin_crowds(tracks, cycle, airborne, settings.engine.crowd_tracks)
    count(counts.rejected, "crowded_out", len(left_out))

    slack_nm = _slack_nm(tracks, intents, reach, settings)
    pairs, thinned = [], [left_out]
    most_partners = np.full(len(tracks), settings.engine.crowd_partners)
    most_partners[np.isin(cycle, cycle[left_out])] //= 4
    for rows in batches:
        a, b = _within_reach(tracks, intents, rows, cycle[rows], slack_nm[rows], reach)
        kept = _closest_in_crowds(tracks, a, b, most_partners)
        pairs.append(np.array([a[kept], b[kept]]))
        thinned += [a[~kept], b[~kept]]
        tally(counts.pairs, "crowded_out", ~kept)
    a, b = np.concatenate(pairs, axis=1)
    if len(left_out := np.concatenate(thinned)):
        left_out = np.unique(left_out)
        counts.overloaded_cycles += len(np.unique(cycle[left_out]))
    count(counts.pairs, "screened", len(a))
    return a, b, left_out


def _within_reach(
    tracks: Tracks, intents: Intents, rows: Ints, cycle: Ints, slack_nm: Floats, reach: Reach
) -> tuple[Ints, Ints]:
    # Hashing the middle of each path halves the distance at which two paths can meet.
    half_run_nm = tracks.velocity_kt.T.take(rows, 1) * (reach.lookahead_s / 2 / S_PER_HOUR)
    middle_nm = tracks.point_nm.T.take(rows, 1) + half_run_nm
    radius_nm = (reach.horizontal_nm / 2 + slack_nm) * _CURVATURE
    usual_nm = (_USUAL_KT * reach.lookahead_s / S_PER_HOUR + reach.horizontal_nm) / 2
    envelopes = _Envelopes(
        middle_nm, length(half_run_nm) + radius_nm, *_altitude_band(intents, rows, reach)
    )
    a, b = _may_touch(envelopes, usual_nm, cycle, tracks.address[rows])

    gap_nm = middle_nm.take(b, 1) - middle_nm.take(a, 1)
    run_nm = half_run_nm.take(b, 1) - half_run_nm.take(a, 1)
    share = np.clip(-dot(gap_nm, run_nm) / (dot(run_nm, run_nm) + 1e-18), -1.0, 1.0)
    close = (length(gap_nm + run_nm * share) <= radius_nm[a] + radius_nm[b]).nonzero()[0]
    a, b = rows[a[close]], rows[b[close]]
    return pairs_of(np.sort(pair_keys(np.minimum(a, b), np.maximum(a, b))))


def _slack_nm(tracks: Tracks, intents: Intents, reach: Reach, settings: Settings) -> Floats:
    """How far a turn or poor accuracy can put each aircraft from its straight path."""
    prediction, probability = settings.prediction, settings.probability
    turn_dps = tracks.turn_rate_dps if settings.collision.enabled else intents.turn_dps
    turn_per_s = np.radians(np.abs(turn_dps))
    held_s = prediction.turn_lookahead_s * settings.conflict.hold_time_factor
    held_s = max(held_s, settings.collision.lookahead_s**2 / 2 / prediction.turn_s)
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


class _Envelopes(NamedTuple):
    """A sphere and a band of altitude for each track."""

    centre_nm: Floats
    radius_nm: Floats
    low_ft: Floats
    high_ft: Floats

    def level(self, a: Ints, b: Ints) -> tuple[Ints, Ints]:
        """Those of the pairs whose bands overlap."""
        low_ft, high_ft = self.low_ft, self.high_ft
        overlap = ((low_ft[a] <= high_ft[b]) & (low_ft[b] <= high_ft[a])).nonzero()[0]
        return a[overlap], b[overlap]


def _may_touch(
    envelopes: _Envelopes, usual_nm: float, cycle: Ints, address: Ints
) -> tuple[Ints, Ints]:
    """Pairs of rows in one cycle whose bands overlap, among them all whose spheres touch.

    Neighbours change slowly, so each aircraft is hashed once for a whole stretch of cycles.
    """
    if len(cycle) and cycle[-1] - cycle[0] >= _SHORTEST_RUN:
        stretch, place = np.divmod(cycle - cycle[0], _STRETCH_CYCLES)
        keys = pair_keys(stretch, address)
        order = keys.argsort(kind="stable")
        ordered = _Envelopes(*(values.take(order, -1) for values in envelopes))
        # A track that leaps begins another run, or its sphere could hold a continent.
        is_first = changes(keys[order])
        is_first[1:] |= length(np.diff(ordered.centre_nm)) > usual_nm * _LEAP_SHARE
        if len(firsts := is_first.nonzero()[0]) * _SHORTEST_RUN <= len(cycle):
            rows = np.full((len(firsts), _STRETCH_CYCLES), -1)
            rows[is_first.cumsum() - 1, place[order]] = order
            runs = _touching(_around(ordered, firsts), usual_nm, stretch[order[firsts]])
            a, b = (rows[each].ravel() for each in runs)
            are_there = (a >= 0) & (b >= 0)
            return envelopes.level(a[are_there], b[are_there])
    return envelopes.level(
        *touching_spheres(envelopes.centre_nm, envelopes.radius_nm, usual_nm, cycle)
    )


def _touching(envelopes: _Envelopes, usual_nm: float, group: Ints) -> tuple[Ints, Ints]:
    centre_nm, radius_nm = envelopes.centre_nm, envelopes.radius_nm
    a, b = envelopes.level(*touching_spheres(centre_nm, radius_nm, usual_nm, group))
    touch = length(centre_nm.take(a, 1) - centre_nm.take(b, 1)) <= radius_nm[a] + radius_nm[b]
    return a[touch], b[touch]


def _around(envelopes: _Envelopes, firsts: Ints) -> _Envelopes:
    """One envelope around each run of rows."""
    least_nm, most_nm = (
        extreme.reduceat(envelopes.centre_nm, firsts, 1) for extreme in (np.fmin, np.fmax)
    )
    return _Envelopes(
        (least_nm + most_nm) / 2,
        np.fmax.reduceat(envelopes.radius_nm, firsts) + length(most_nm - least_nm) / 2,
        np.fmin.reduceat(envelopes.low_ft, firsts),
        np.fmax.reduceat(envelopes.high_ft, firsts),
    )


def thin_crowds(tracks: Tracks, cycle: Ints, rows: Ints, limit: int) -> tuple[list[Ints], Ints]:
    """The rows to screen, in batches of whole cycles, and the least trusted of overfull cubes."""
    keys = cell_keys(tracks.point_nm.T.take(rows, 1), CROWD_CELL_NM, cycle[rows])
    rank = rank_in_group(np.sort(keys))
    if rank.max(initial=0) < limit and rank.sum() < _CELLMATES_AT_ONCE:
        return [rows], rows[:0]
    # A cycle with an overfull cube is overloaded, and gives each cube only half the limit.
    room = np.where(np.isin(cycle[rows], cycle[rows][rank >= limit]), (limit + 1) // 2, limit)
    # Keys sort by cycle first, as the rows do, so the two line up.
    load = np.bincount(cycle[rows], np.minimum(rank, room))
    left_out = rows[:0]
    if rank.max(initial=0) >= limit:
        order = np.lexsort((tracks.source[rows], ~tracks.is_confirmed[rows], keys))
        rows, left_out = np.sort(rows[order[rank < room]]), rows[order[rank >= room]]
    first_cycles = changes(load.cumsum() // _CELLMATES_AT_ONCE).nonzero()[0][1:]
    edges = [0, *cycle[rows].searchsorted(first_cycles).tolist(), len(rows)]
    return [rows[start:stop] for start, stop in pairwise(edges)], left_out


def _closest_in_crowds(tracks: Tracks, a: Ints, b: Ints, limit: Ints) -> Bools:
    """Which pairs to keep: between tracks with too many partners, only the nearest."""
    ends = np.concatenate([a, b])
    is_crowded = np.bincount(ends, minlength=len(tracks)) > limit
    kept: Bools = ~(is_crowded[a] & is_crowded[b])
    if not kept.all():
        range_nm = length(tracks.point_nm.T.take(a, 1) - tracks.point_nm.T.take(b, 1))
        # A mile beside counts like a thousand feet above, as in the Well Clear volume.
        apart = range_nm + np.abs(tracks.altitude_ft[a] - tracks.altitude_ft[b]) / 1000
        order = np.lexsort((np.tile(apart, 2), ends))
        kept[order[rank_in_group(ends[order]) < _PARTNERS_KEPT] % len(a)] = True
    return kept
