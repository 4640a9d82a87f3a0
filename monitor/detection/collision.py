"""The last line: two airborne aircraft that are about to pass within a few hundred feet.

As in TSAA, the traffic alert for light aircraft, both are projected at their turn rates, and the
zone that they must not share grows with the time ahead and with the noise of their reports. Only
the difference of their altitudes is used, so the day's pressure does not matter.
"""

from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config.detection import CollisionSettings
from monitor.detection.geometry import Approach
from monitor.detection.pairing import Pairing
from monitor.detection.pairs import Cause, Threats
from monitor.geodesy import length
from monitor.kinds import NEAR_MISS_FT
from monitor.tracking.quantities import PRESSURE_FT
from monitor.tracking.tracks import Tracks
from monitor.units import FPS_PER_KT, FT_PER_NM, S_PER_HOUR, S_PER_MIN

PREDICTED, NEAR_MISS = 1, 2
MOST_TURN_DEG = 90.0
_STEP_S = 5.0
_TURN_DPS = 1.0  # Any slower is noise.
_NOISY_DPS_PER_NM = 40.0  # Scattered positions with no velocity give turns that are not flown.
_CIRCLING_DPS = 14.0
_STALE_S = 8.0  # By this age a report says nothing of a turn.
_PARALLEL_DEG = (4.0, 12.0)  # Side by side, the miss is as sure as it is at present.
_GROWTH = 0.12  # The radius grows by this share of the distance that is yet to be closed.
_MOST_GROWTH_FT = 800.0
_GROWTH_FPS = 3.0  # The height grows by this much for each second ahead.
_SIGMAS = 2.4
# The error of a derived path doubles in 30 s if the tracks are 15° apart, and in 12 s from 45°.
_DOUBLING_S = ((15.0, 45.0), (30.0, 12.0))
_MOST_NOISE_FT = 4500.0
_NEXT_LEVEL_FT = 900.0  # From further above or below, a climb or descent usually stops in time.
_LEVEL_BUST_S = 22.0
_TURNING_SHARE = 0.85  # A turn gets this share of the look-ahead, since few last longer.
_HOLD_FT = (FT_PER_NM, 450.0)  # An alert holds within this miss, and this far above the zone.


class Zone(NamedTuple):
    """What each pair must not share, at each time ahead."""

    radius_ft: Floats
    height_ft: Floats
    lookahead_s: Floats


def reach_nm_and_ft(settings: CollisionSettings) -> tuple[float, float]:
    """No pair is flagged unless a path brings it this near."""
    radius_ft = max(settings.horizontal_ft + _MOST_GROWTH_FT, _HOLD_FT[0]) + _MOST_NOISE_FT
    height_ft = settings.vertical_ft + max(_GROWTH_FPS * settings.lookahead_s, _HOLD_FT[1])
    return radius_ft / FT_PER_NM, height_ft + PRESSURE_FT


def may_collide(
    tracks: Tracks, a: Ints, b: Ints, approach: Approach, settings: CollisionSettings
) -> Bools:
    """A quick test that no pair fails if `collisions` would flag it."""
    reach_nm, most_ft = reach_nm_and_ft(settings)
    reach_ft = most_ft - PRESSURE_FT * (tracks.is_gnss_altitude[a] == tracks.is_gnss_altitude[b])
    flown_nm = length(tracks.velocity_kt.T) * (settings.lookahead_s / S_PER_HOUR)
    climbed_ft = np.abs(tracks.vertical_rate_fpm) * (settings.lookahead_s / S_PER_MIN)
    is_level = np.abs(approach.pairs.dz_ft) < reach_ft + climbed_ft[a] + climbed_ft[b]
    may_meet: Bools = is_level & (approach.range_nm < reach_nm + flown_nm[a] + flown_nm[b])
    return may_meet


def collisions(pairing: Pairing, settings: CollisionSettings) -> Threats:
    found, approach = Threats.blank(len(pairing)), pairing.approach
    range_ft, apart_ft = approach.range_nm * FT_PER_NM, np.abs(approach.pairs.dz_ft)
    height_ft = settings.vertical_ft + PRESSURE_FT * pairing.has_mixed_altitudes
    noise_ft = _noise_ft(pairing, np.array([[settings.lookahead_s]]))[0]
    room_ft = range_ft - pairing.speed_kt.sum(0) * (settings.lookahead_s * FPS_PER_KT) - noise_ft

    # However it was raised, an alert stays while the two close, or noise may hide that.
    is_closing = (approach.opening_nm2_per_s < 0) & (apart_ft < height_ft + _HOLD_FT[1])
    is_closing &= (approach.miss_nm * FT_PER_NM < _HOLD_FT[0] + noise_ft) & (room_ft < _HOLD_FT[0])
    is_closing |= (range_ft < NEAR_MISS_FT[0] + 1.3 * noise_ft) & (apart_ft < height_ft)
    found.hold = is_closing.astype(np.int8)
    found.cause = found.hold * np.int8(Cause.CONVERGING)
    found.time_s = np.maximum(approach.cpa_s, 0.0)
    found.horizontal_nm = approach.range_at(found.time_s)
    found.vertical_ft = np.abs(approach.height_at(np.minimum(found.time_s, settings.lookahead_s)))

    rate_a_fpm, rate_b_fpm = np.abs(pairing.tracks.vertical_rate_fpm[pairing.both])
    climb_ft = ((rate_a_fpm + rate_b_fpm) / S_PER_MIN + _GROWTH_FPS) * settings.lookahead_s
    widest_ft = settings.horizontal_ft + _MOST_GROWTH_FT
    may_meet = (room_ft < widest_ft) & (apart_ft < height_ft + climb_ft)
    if not may_meet.any():
        return found
    # A turn may end at any moment, and the tracker is some seconds late to notice.
    turn_dps, most_deg = _turns(pairing)
    is_turning = (turn_dps != 0).any(0)
    may_roll_out = is_turning & (most_deg == MOST_TURN_DEG).all(0)
    straight_ft = approach.range_at(np.minimum(found.time_s, settings.lookahead_s)) * FT_PER_NM
    may_meet_straight = may_meet & (straight_ft < widest_ft + noise_ft)
    for is_chosen, keeps_turning in (
        (may_meet_straight & may_roll_out, False),
        (may_meet_straight | (may_meet & is_turning), True),
    ):
        if len(rows := is_chosen.nonzero()[0]):
            turns = turn_dps.take(rows, 1) * keeps_turning, most_deg.take(rows, 1)
            projected = _project(pairing.take(rows), *turns, settings)
            flagged = (projected.level * (keeps_turning | projected.is_urgent)).nonzero()[0]
            for name, values in vars(projected).items():
                getattr(found, name)[rows[flagged]] = values[flagged]
    return found


def _project(
    pairing: Pairing,
    turn_dps: Floats,
    most_deg: Floats,
    settings: CollisionSettings,
) -> Threats:
    steps = int(np.ceil(settings.lookahead_s / _STEP_S))
    time_s = np.arange(steps + 1, dtype=np.float64)[:, None] * (settings.lookahead_s / steps)
    zone = _zone(pairing, time_s, turn_dps, settings)
    paths_ft = _paths_ft(pairing, time_s, turn_dps, most_deg)
    found = _closest(*paths_ft, _heights_ft(pairing, time_s), time_s, zone)
    found.cause[:] = np.where((turn_dps != 0).any(0), Cause.TURNING.value, Cause.CONVERGING.value)
    range_ft, apart_ft = pairing.approach.range_nm * FT_PER_NM, np.abs(pairing.approach.pairs.dz_ft)
    found.cause[(range_ft < zone.radius_ft[0]) & (apart_ft < zone.height_ft[0])] = Cause.CLOSE
    found.level[(found.level > 0) & (range_ft < NEAR_MISS_FT[0]) & (apart_ft < NEAR_MISS_FT[1])] = (
        NEAR_MISS
    )
    found.hold, found.is_urgent = found.level, found.time_s <= settings.urgent_s
    return found


def _turns(pairing: Pairing) -> tuple[Floats, Floats]:
    """Each aircraft's turn rate, and the angle through which the turn is taken to go on."""
    tracks, both = pairing.tracks, pairing.both
    rate_dps, circling = tracks.turn_rate_dps[both], tracks.circling[both]
    noise_dps = _TURN_DPS + _NOISY_DPS_PER_NM * tracks.scatter_nm[both] * ~tracks.has_velocity[both]
    is_turning = (np.abs(rate_dps) > noise_dps) & (tracks.position_age_s[both] < _STALE_S)
    is_circling = is_turning & (circling * rate_dps > 0)
    rate_dps = np.where(is_circling, circling * _CIRCLING_DPS, rate_dps * is_turning)
    return rate_dps, np.where(is_circling, 720.0, MOST_TURN_DEG)


def _paths_ft(
    pairing: Pairing, time_s: Floats, turn_dps: Floats, most_deg: Floats
) -> tuple[Floats, Floats]:
    """East and north from a to b, as (time, pair)."""
    east_fps, north_fps = (v[:, None] * FPS_PER_KT for v in (pairing.east_kt, pairing.north_kt))
    # In a crowd each aircraft is in many pairs, and its sines are worked out once.
    _, sample, track = np.unique(pairing.both.ravel(), return_index=True, return_inverse=True)
    turns = _along_turns_s(time_s, turn_dps.take(sample), most_deg.take(sample))
    ahead_s, right_s = (each.take(track.reshape(2, -1), 1).swapaxes(0, 1) for each in turns)
    east_ft, north_ft = (
        east_fps * ahead_s + north_fps * right_s,
        north_fps * ahead_s - east_fps * right_s,
    )
    states = pairing.approach.pairs
    return (
        states.dx_nm * FT_PER_NM + east_ft[1] - east_ft[0],
        states.dy_nm * FT_PER_NM + north_ft[1] - north_ft[0],
    )


def _along_turns_s(time_s: Floats, turn_dps: Floats, most_deg: Floats) -> tuple[Floats, Floats]:
    """How far ahead and to the right each aircraft gets, in seconds of flight."""
    turning_s = np.minimum(time_s, most_deg / np.maximum(np.abs(turn_dps), 1e-6))
    half = np.radians(turn_dps) * turning_s / 2
    sine, cosine = np.sin(half), np.cos(half)
    chord_s = turning_s * np.where(half == 0, 1.0, sine / np.where(half == 0, 1.0, half))
    return (
        chord_s * cosine + (time_s - turning_s) * (1 - 2 * sine * sine),
        chord_s * sine + (time_s - turning_s) * (2 * sine * cosine),
    )


def _heights_ft(pairing: Pairing, time_s: Floats) -> Floats:
    """From a to b, as (time, pair). A level-off is believed only a whole level away."""
    tracks, states = pairing.tracks, pairing.approach.pairs
    level_off_s = np.array([states.own_level_off_s, states.intr_level_off_s])
    is_known = np.array([states.own_level_off_known, states.intr_level_off_known])
    level_off_s = np.where(is_known, level_off_s, np.maximum(level_off_s, _LEVEL_BUST_S))
    is_expected = is_known | ~pairing.situations.is_visual[pairing.both]
    level_off_s[~is_expected | (np.abs(states.dz_ft) < _NEXT_LEVEL_FT)] = np.inf
    rate_fps = tracks.vertical_rate_fpm[pairing.both] / S_PER_MIN
    climbed_ft = rate_fps[:, None] * np.minimum(time_s, level_off_s[:, None])
    height_ft: Floats = states.dz_ft + climbed_ft[1] - climbed_ft[0]
    return height_ft


def _noise_ft(pairing: Pairing, time_s: Floats) -> Floats:
    """A velocity that comes from scattered positions puts the path further out by the second."""
    tracks, both = pairing.tracks, pairing.both
    is_derived = ~tracks.has_velocity[both]
    # It also hides a turn, which matters less between two that fly side by side.
    doubling_s = np.interp(pairing.angle_deg, *_DOUBLING_S)
    growth = 1 + (time_s + tracks.position_age_s[both][:, None]) / doubling_s * is_derived[:, None]
    sigma_nm = tracks.scatter_nm[both][:, None] * growth
    noise_ft: Floats = _SIGMAS * FT_PER_NM * np.sqrt(sigma_nm[0] ** 2 + sigma_nm[1] ** 2)
    return noise_ft.clip(max=_MOST_NOISE_FT)


def _zone(
    pairing: Pairing,
    time_s: Floats,
    turn_dps: Floats,
    settings: CollisionSettings,
) -> Zone:
    angle_deg = pairing.angle_deg + np.abs(turn_dps).sum(0) * _STEP_S
    is_turning = (turn_dps != 0).any(0)
    crossing = np.interp(angle_deg, _PARALLEL_DEG, (0.0, 1.0))
    to_close_ft = pairing.approach.speed_nm_per_s * FT_PER_NM * time_s
    extra_ft = settings.horizontal_ft + np.minimum(_GROWTH * to_close_ft, _MOST_GROWTH_FT)
    least_ft = min(NEAR_MISS_FT[0], settings.horizontal_ft)
    radius_ft = least_ft + crossing * (extra_ft - least_ft)
    height_ft = settings.vertical_ft + _GROWTH_FPS * time_s

    lookahead_s = np.where(is_turning, _TURNING_SHARE, 1.0) * settings.lookahead_s

    # Good reports are a few yards out, which the zone already allows for.
    radius_ft = radius_ft + (_noise_ft(pairing, time_s) - least_ft / 2).clip(min=0)
    return Zone(radius_ft, height_ft + PRESSURE_FT * pairing.has_mixed_altitudes, lookahead_s)


def _closest(
    east_ft: Floats, north_ft: Floats, height_ft: Floats, time_s: Floats, zone: Zone
) -> Threats:
    """Along the straight pieces between the times: the point that is deepest in the zone."""
    run_east, run_north, rise = (each[1:] - each[:-1] for each in (east_ft, north_ft, height_ft))
    east_ft, north_ft, height_ft = east_ft[:-1], north_ft[:-1], height_ft[:-1]
    # The share of each piece in which the heights are within the zone.
    rise = np.where(rise == 0, 1e-9, rise)
    middle, half = -height_ft / rise, zone.height_ft[:-1] / np.abs(rise)
    first, last = np.maximum(middle - half, 0.0), np.minimum(middle + half, 1.0)
    is_level = (first < last) & (time_s[:-1] < zone.lookahead_s)
    share = -(east_ft * run_east + north_ft * run_north) / (run_east**2 + run_north**2 + 1e-9)
    share = np.where(is_level, np.clip(share, first, last), np.clip(share, 0.0, 1.0))
    miss_ft = np.sqrt((east_ft + run_east * share) ** 2 + (north_ft + run_north * share) ** 2)
    is_inside = is_level & (miss_ft < zone.radius_ft[:-1] + np.diff(zone.radius_ft, axis=0) * share)
    best: tuple[Ints, Ints] = np.argmin(miss_ft + 1e9 * ~is_inside, 0), np.arange(miss_ft.shape[1])
    return Threats.of(
        level=is_inside[best],
        time_s=(time_s[:-1] + np.diff(time_s, axis=0) * share)[best],
        horizontal_nm=miss_ft[best] / FT_PER_NM,
        vertical_ft=np.abs(height_ft + rise * share)[best],
    )
