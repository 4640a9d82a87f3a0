"""What each aircraft is expected to do next: where it levels off, and whether it is turning."""

from dataclasses import dataclass

import numpy as np

from monitor.columns import Bools, Columns, Floats, Ints, column
from monitor.config.detection import PredictionSettings
from monitor.tracking.tracks import Tracks
from monitor.units import S_PER_MIN

_LEVEL_SPACING_FT = 1000.0
_OFF_LEVEL_FT = 120.0  # Further than this from a flight level, an altimeter is set to QNH.
_HIGHEST_TRANSITION_FT = 18_000.0
# An overshoot is evident once the aircraft is past its level and, at its rate, will soon be
# well past. Autopilots overshoot by tens of feet, and slowly.
_PAST_FT = 40.0
_WELL_PAST_FT = 120.0
_SOON_S = 3.0


@dataclass(eq=False)
class Intents(Columns):
    """A row for each track. All starts from the last reported altitude, not the coasted one."""

    altitude_ft: Floats = column()
    age_s: Floats = column()
    rate_fpm: Floats = column()
    to_selected_ft: Floats = column()  # Unknown with no selected altitude ahead.
    qnh_offset_ft: Floats = column()
    turn_dps: Floats = column()


def expect(tracks: Tracks, settings: PredictionSettings) -> Intents:
    rate_fpm, turn_dps = tracks.vertical_rate_fpm, tracks.turn_rate_dps
    altitude_ft = tracks.altitude_ft - np.round(rate_fpm / S_PER_MIN * tracks.altitude_age_s)
    ahead_ft = np.sign(rate_fpm) * (tracks.selected_altitude_ft - altitude_ft)
    soon_past_ft = np.abs(rate_fpm) * (_SOON_S / S_PER_MIN) - ahead_ft
    overshoots = (-ahead_ft > _PAST_FT) & (soon_past_ft > _WELL_PAST_FT)
    is_believed = settings.use_selected_altitude & ~overshoots & ~tracks.is_gnss_altitude
    return Intents(
        altitude_ft=altitude_ft,
        age_s=tracks.altitude_age_s,
        rate_fpm=rate_fpm * (np.abs(rate_fpm) >= settings.level_rate_fpm),
        to_selected_ft=np.where(is_believed, np.maximum(ahead_ft, 0.0), np.nan),
        qnh_offset_ft=tracks.qnh_offset_ft,
        turn_dps=turn_dps * (settings.use_turns & (np.abs(turn_dps) >= settings.turn_rate_dps)),
    )


def vertical_path(
    intents: Intents, rows: Ints, others: Ints, settings: PredictionSettings
) -> tuple[Floats, Floats, Bools]:
    """Each aircraft's altitude now, the time until it levels off, and whether it says so itself."""
    altitude_ft, level_off_s = intents.altitude_ft[rows], np.full(len(rows), np.inf)
    is_known = np.zeros(len(rows), np.bool_)
    moving = np.flatnonzero(intents.rate_fpm[rows])
    own = intents.take(rows[moving])
    sense, speed_fps = np.sign(own.rate_fpm), np.abs(own.rate_fpm) / S_PER_MIN

    to_go_ft = np.full(len(moving), np.inf)
    if settings.use_likely_level:
        braking_ft = speed_fps * settings.capture_s
        above_level_ft = own.altitude_ft - _a_level_ft(own, intents.take(others[moving]))
        to_go_ft = braking_ft + -(sense * above_level_ft + braking_ft) % _LEVEL_SPACING_FT
    is_known[moving] = ~np.isnan(own.to_selected_ft)
    to_go_ft = np.where(is_known[moving], own.to_selected_ft, to_go_ft)

    flown_ft = np.minimum(speed_fps * own.age_s, to_go_ft)
    altitude_ft[moving] += sense * flown_ft
    level_off_s[moving] = (to_go_ft - flown_ft) / speed_fps
    return altitude_ft, level_off_s, is_known


def _a_level_ft(own: Intents, other: Intents) -> Floats:
    """A pressure altitude that is a whole number of thousands on the altimeters here.

    Low down, level traffic shows where the levels lie even when no one broadcasts the QNH.
    """
    half_ft = _LEVEL_SPACING_FT / 2
    off_level_ft = np.abs((other.altitude_ft + half_ft) % _LEVEL_SPACING_FT - half_ft)
    shows_qnh = (other.rate_fpm == 0) & (off_level_ft > _OFF_LEVEL_FT) & (own.qnh_offset_ft == 0)
    shows_qnh &= other.altitude_ft < _HIGHEST_TRANSITION_FT
    return np.where(shows_qnh, other.altitude_ft, -own.qnh_offset_ft)
