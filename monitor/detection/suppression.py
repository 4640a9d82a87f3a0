"""Pairs that break a threshold and still should not alert, and the reason for each."""

from enum import IntEnum

import numpy as np

from monitor.airspace.conditions import Airspace
from monitor.columns import Bools, Floats, Ints
from monitor.config import Settings
from monitor.detection.encounters import Encounters
from monitor.detection.pairs import PAIR_KINDS, kind_bits
from monitor.detection.runways import DIVERGING_DEG, parallel_runways
from monitor.geodesy import dot, length
from monitor.reports import NON_ICAO, Source, parse_address
from monitor.tracking.tracks import Tracks
from monitor.units import S_PER_HOUR, S_PER_MIN


class Suppression(IntEnum):
    """In order of precedence. The lower-case name is the reason that is counted."""

    NONE = 0
    NOT_LISTED = 1
    GROUND = 2
    UNCONFIRMED_TRACK = 3
    ALTITUDE_REFERENCE = 4
    GHOST = 5
    REGION = 6
    PARALLEL_RUNWAYS = 7
    AIRPORT = 8
    VISUAL_RULES = 9
    FORMATION = 10
    DIVERGING = 11


_ALL = kind_bits(*PAIR_KINDS)
_RADAR = kind_bits("conflict", "separation", "probability")

# Emitter categories: light, rotorcraft, glider, balloon, parachutist, ultralight, drone.
_LIGHT = (0xA1, 0xA7, 0xB1, 0xB2, 0xB3, 0xB4, 0xB6)
_LIGHT_KT = 160.0
_SLOW_KT = 110.0  # With no category: slower than an airliner can fly.
_TAXI_KT = 40.0
_PRESSURE_ERROR_FT = 1200.0  # Pressure altitude is off by this much in a deep low.

_GHOST_LAG_S = 11.0  # A rebroadcast trails the aircraft by up to this.
_GHOST_SPEED_SHARE = 0.35  # Its velocity, derived from sparse positions, can be this far off.
_FORMATION_NM = 1.0  # The FAA's standard formation.
_TOGETHER_FT = 400.0
_TOGETHER_KT = 30.0

_DIVERGING_COS = np.cos(np.radians(DIVERGING_DEG))


def suppress(encounters: Encounters, airspace: Airspace, settings: Settings) -> tuple[Ints, Ints]:
    """Each pair's first reason, and a bit for each kind of alert that any reason covers."""
    a, b = encounters.a, encounters.b
    is_mixed = a.is_gnss_altitude != b.is_gnss_altitude
    has_offset = ~np.isnan(np.where(a.is_gnss_altitude, b.gnss_minus_baro_ft, a.gnss_minus_baro_ft))
    rules: dict[Suppression, Ints] = {
        Suppression.UNCONFIRMED_TRACK: ~(a.is_confirmed & b.is_confirmed) * _ALL,
        Suppression.ALTITUDE_REFERENCE: (is_mixed & ~has_offset) * _ALL,
        Suppression.REGION: encounters.conditions.inhibited_kinds,
    }
    if settings.alerts.only:
        listed = [parse_address(text) for text in settings.alerts.only]
        is_listed = np.isin(a.address, listed) | np.isin(b.address, listed)
        rules[Suppression.NOT_LISTED] = ~is_listed * _ALL
    if settings.airspace.automatic:
        rules |= _automatic_rules(encounters, airspace, settings)
    reason, kinds = np.zeros(len(a), np.int8), np.zeros(len(a), np.uint8)
    for suppression in sorted(rules, reverse=True):
        reason[rules[suppression] > 0] = suppression
        kinds |= rules[suppression].astype(np.uint8)
    return reason, kinds


def _automatic_rules(
    encounters: Encounters, airspace: Airspace, settings: Settings
) -> dict[Suppression, Ints]:
    a, b, conditions = encounters.a, encounters.b, encounters.conditions
    approach, rules = encounters.approach, settings.airspace
    speed_a_kt, speed_b_kt = length(a.velocity_kt.T), length(b.velocity_kt.T)

    lower_ft = conditions.runway_height_ft - np.abs(approach.pairs.dz_ft) / 2
    is_taxiing = (np.minimum(speed_a_kt, speed_b_kt) < _TAXI_KT) & (lower_ft < _PRESSURE_ERROR_FT)
    is_vehicle = (a.category >> 4 == 0xC) | (b.category >> 4 == 0xC)
    is_ground = (lower_ft < rules.runway_height_ft) | is_taxiing | is_vehicle

    is_low = np.maximum(a.altitude_ft, b.altitude_ft) < rules.terminal_ceiling_ft
    is_visual = is_low & (_is_visual(a, speed_a_kt, settings) | _is_visual(b, speed_b_kt, settings))

    is_ghost = (_is_relayed(a) | _is_relayed(b)) & _move_as_one(
        encounters, 0.2, _GHOST_LAG_S, _GHOST_SPEED_SHARE
    )
    is_formation = _move_as_one(encounters, _FORMATION_NM, 0.0, 0.0)

    turned_away = dot(a.velocity_kt.T, b.velocity_kt.T) < speed_a_kt * speed_b_kt * _DIVERGING_COS
    is_terminal = conditions.minimum_nm < settings.separation.horizontal_nm
    is_diverging = is_terminal & turned_away & (approach.opening_nm2_per_s > 0)

    on_parallels, keeps_to_own = parallel_runways(
        encounters, airspace.airports, settings.well_clear.terminal
    )
    is_radar_off = is_visual | on_parallels | conditions.is_terminal_volume
    # A formation keeps one kind of alert, the first that applies to it.
    others = np.where(is_radar_off, _RADAR, _ALL & ~kind_bits("conflict"))
    return {
        Suppression.GROUND: is_ground * _ALL,
        Suppression.GHOST: is_ghost * _ALL,
        Suppression.PARALLEL_RUNWAYS: on_parallels * np.where(keeps_to_own, _ALL, _RADAR),
        Suppression.AIRPORT: conditions.is_terminal_volume * _RADAR,
        Suppression.VISUAL_RULES: is_visual * _RADAR,
        Suppression.FORMATION: is_formation * others,
        Suppression.DIVERGING: is_diverging * _RADAR,
    }


def _move_as_one(
    encounters: Encounters, within_nm: float, lag_s: float, speed_share: float
) -> Bools:
    """Whether one could be following the other's path, up to `lag_s` behind."""
    a, b, approach = encounters.a, encounters.b, encounters.approach
    pairs, speed_kt = approach.pairs, np.maximum(length(a.velocity_kt.T), length(b.velocity_kt.T))
    behind_s = np.maximum(lag_s, approach.range_nm / (speed_kt + 1) * S_PER_HOUR)
    turned = np.radians(np.maximum(np.abs(a.turn_rate_dps), np.abs(b.turn_rate_dps))) * behind_s
    climbed_ft = np.maximum(np.abs(pairs.own_vz_fpm), np.abs(pairs.intr_vz_fpm)) * lag_s / S_PER_MIN
    within_kt = (
        _TOGETHER_KT
        + 3 * pairs.velocity_sigma_kt
        + speed_kt * (speed_share + np.minimum(turned, 0.6))
    )
    behind_nm = speed_kt * lag_s / S_PER_HOUR + 3 * pairs.position_sigma_nm
    together: Bools = (
        (approach.speed_nm_per_s * S_PER_HOUR < within_kt)
        & (np.abs(pairs.dz_ft) < _TOGETHER_FT + climbed_ft)
        & (approach.range_nm < within_nm + behind_nm)
    )
    return together


def _is_visual(tracks: Tracks, speed_kt: Floats, settings: Settings) -> Bools:
    has_no_category = (tracks.category < 0) | (tracks.category & 0xF == 0)  # A0 is "none given".
    visual: Bools = (
        np.isin(tracks.squawk, settings.airspace.visual_squawks)
        | (np.isin(tracks.category, _LIGHT) & (speed_kt < _LIGHT_KT))
        | (has_no_category & (speed_kt < _SLOW_KT))
    )
    return visual


def _is_relayed(tracks: Tracks) -> Bools:
    """An address that MLAT locates is a transponder's own, so that is no copy of another."""
    is_rebroadcast = (tracks.source == Source.TISB) | (tracks.source == Source.ADSR)
    relayed: Bools = is_rebroadcast | (tracks.address >= NON_ICAO)
    return relayed
