"""What each aircraft is expected to do next: where it levels off, and whether it is turning."""

from dataclasses import dataclass

import numpy as np

from monitor.columns import Bools, Columns, Floats, column
from monitor.config.detection import PredictionSettings
from monitor.tracking.tracks import Tracks
from monitor.units import S_PER_MIN

_LEVEL_SPACING_FT = 1000.0
# An overshoot is evident once the aircraft is past its level and, at its rate, will soon be
# well past. Autopilots overshoot by tens of feet, and slowly.
_PAST_FT = 40.0
_WELL_PAST_FT = 120.0
_SOON_S = 3.0


@dataclass(eq=False)
class Intents(Columns):
    """A row for each track."""

    altitude_ft: Floats = column()  # Coasted no further than the level where it should stop.
    rate_fpm: Floats = column()
    level_off_s: Floats = column(unknown=np.inf)
    level_off_known: Bools = column(np.bool_, False)
    turn_dps: Floats = column(unknown=0.0)


def expect(tracks: Tracks, settings: PredictionSettings) -> Intents:
    rate_fpm = tracks.vertical_rate_fpm
    is_turning = settings.use_turns & (np.abs(tracks.turn_rate_dps) >= settings.turn_rate_dps)
    intents = Intents.of(
        altitude_ft=tracks.altitude_ft,
        rate_fpm=rate_fpm * (np.abs(rate_fpm) >= settings.level_rate_fpm),
        turn_dps=tracks.turn_rate_dps * is_turning,
    )
    # Judge from the last reported altitude: coasting past a level is no overshoot.
    coasted_ft = np.round(rate_fpm / S_PER_MIN * tracks.altitude_age_s)
    intents.altitude_ft -= coasted_ft * (intents.rate_fpm == 0)
    rows = np.flatnonzero(intents.rate_fpm)
    sense, speed_fps = np.sign(rate_fpm[rows]), np.abs(rate_fpm[rows]) / S_PER_MIN
    reported_ft = tracks.altitude_ft[rows] - coasted_ft[rows]

    to_go_ft = np.full(len(rows), np.inf)
    if settings.use_likely_level:
        shown_ft = sense * (reported_ft + tracks.qnh_offset_ft[rows])
        braking_ft = speed_fps * settings.capture_s
        to_go_ft = braking_ft + -(shown_ft + braking_ft) % _LEVEL_SPACING_FT
    if settings.use_selected_altitude:
        selected_ft = sense * (tracks.selected_altitude_ft[rows] - reported_ft)
        overshoots = (-selected_ft > _PAST_FT) & (speed_fps * _SOON_S - selected_ft > _WELL_PAST_FT)
        is_known = ~np.isnan(selected_ft) & ~overshoots & ~tracks.is_gnss_altitude[rows]
        intents.level_off_known[rows] = is_known
        to_go_ft = np.where(is_known, np.maximum(selected_ft, 0.0), to_go_ft)

    flown_ft = np.minimum(np.abs(coasted_ft[rows]), to_go_ft)
    intents.altitude_ft[rows] = reported_ft + sense * flown_ft
    intents.level_off_s[rows] = (to_go_ft - flown_ft) / speed_fps
    return intents
