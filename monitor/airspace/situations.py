"""What each aircraft is doing: its flight state, its use of a runway, and its flight rules."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from monitor.airspace.airfields import AIRLINE_RUNWAY_FT, GLIDE_SLOPE, Airfields
from monitor.airspace.flight_state import (
    CHANGING_FT,
    ROLLING_KT,
    FlightMemory,
    FlightState,
    flight_states_at_first_sight,
)
from monitor.airspace.whereabouts import Whereabouts, whereabouts_of
from monitor.categories import Craft, is_craft
from monitor.columns import Bools, Columns, Ints, column
from monitor.config.detection import AirspaceSettings
from monitor.geodesy import length
from monitor.tracking.quantities import ALTITUDE_STEP_FT, CLIMBING_FPM, PRESSURE_FT, TAXI_KT
from monitor.tracking.tracks import Tracks

ACCELERATING_KT_PER_S = 1.0
_QNH_FT = 300.0  # It is this far out once it is corrected by the crew's altimeter setting.
_FULL_POWER = (1.6, 13.0)  # No taxi gains this many kt/s at over this many kt.
_LIGHT_KT = (200.0, 160.0)  # Below and above the height that needs oxygen.
_OXYGEN_FT = 12_500.0
_SLOW_KT = 110.0  # An airliner cannot fly this slowly.
_NAMELESS_KT = 165.0  # With neither a category nor a squawk, anything slower is a light aircraft.


class Phase(IntEnum):
    AIRBORNE = 0  # And using no runway.
    FINAL = 1
    LANDING = 2  # From the threshold until it has slowed to a taxi. A rejected take-off too.
    TAKING_OFF = 3
    CLIMBING_OUT = 4  # Along the runway, after a take-off or in a go-around.
    TAXIING = 5  # Or standing. One whose flight state is unknown may be doing either.


@dataclass(eq=False)
class Situations(Columns):
    """A row for each row of the tracks."""

    state: Ints = column(np.int8, FlightState.AIRBORNE)
    phase: Ints = column(np.int8, Phase.AIRBORNE)
    runway: Ints = column(np.int32, -1)  # These three are as in `Whereabouts`.
    beside: Ints = column(np.int32, -1)
    is_over_airfield: Bools = column(np.bool_, False)
    on_ground: Bools = column(np.bool_, False)  # Or probably so. This is what users are shown.
    is_silent: Bools = column(np.bool_, False)  # It has stopped reporting.
    is_light: Bools = column(np.bool_, False)
    is_visual: Bools = column(np.bool_, False)

    @property
    def is_ground(self) -> Bools:
        is_ground: Bools = self.state == FlightState.ON_GROUND.value
        return is_ground

    @property
    def uses_runway(self) -> Bools:
        return (self.phase >= Phase.FINAL.value) & (self.phase <= Phase.CLIMBING_OUT.value)


def situations_of(
    tracks: Tracks,
    airfields: Airfields,
    settings: AirspaceSettings,
    memory: FlightMemory | None = None,
) -> Situations:
    """With no `memory`, each row is judged as if its aircraft had just appeared."""
    where, found = whereabouts_of(tracks, airfields), Situations.blank(len(tracks))
    found.runway, found.beside = where.runway, where.beside
    found.is_over_airfield = where.is_over_airfield
    if memory:
        found.state, found.is_silent = memory.update(tracks, where)
    else:
        found.state = flight_states_at_first_sight(tracks, where)
    is_down = found.state != FlightState.AIRBORNE.value
    may_taxi = is_down & where.is_over_airfield & ~is_craft(tracks.category, Craft.HOVERS)
    found.on_ground = found.is_ground | may_taxi
    found.phase[is_down] = Phase.TAXIING
    rows = (where.runway >= 0).nonzero()[0]
    if len(rows := rows[~is_craft(tracks.category[rows], Craft.VEHICLE)]):
        using = _runway_phases(
            tracks.take(rows), where.take(rows), found.is_ground[rows], airfields, settings
        )
        found.phase[rows] = np.where(using > 0, using, found.phase[rows])

    speed_kt, needs_no_oxygen = length(tracks.velocity_kt.T), ~(tracks.altitude_ft > _OXYGEN_FT)
    is_on_long_runway = (where.runway >= 0) & (found.phase > Phase.AIRBORNE.value)
    is_on_long_runway &= airfields.length_ft[where.runway] > AIRLINE_RUNWAY_FT
    is_nameless = (tracks.squawk < 0) & needs_no_oxygen & ~is_on_long_runway
    is_small = speed_kt < np.where(is_nameless, _NAMELESS_KT, _SLOW_KT)
    # An airliner's take-off also begins slowly.
    is_small &= ~(is_on_long_runway & (found.phase == Phase.TAKING_OFF.value))
    found.is_light = np.where(
        is_craft(tracks.category, Craft.UNKNOWN),
        is_small,
        is_craft(tracks.category, Craft.LIGHT) & (speed_kt < np.where(needs_no_oxygen, *_LIGHT_KT)),
    )
    found.is_visual = found.is_light.copy()
    for squawk in settings.visual_squawks:
        found.is_visual |= tracks.squawk == squawk
    found.is_visual &= tracks.altitude_ft < settings.terminal_ceiling_ft
    return found


def _runway_phases(
    tracks: Tracks,
    where: Whereabouts,
    is_ground: Bools,
    airfields: Airfields,
    settings: AirspaceSettings,
) -> Ints:
    """The `Phase` of tracks that move along a runway, or 0 for one that taxies or flies over."""
    runway, is_over = where.runway, where.is_over_runway
    at = airfields.locate(runway, tracks.point_nm.T, tracks.velocity_kt.T)
    to_go_ft, offset_ft = airfields.threshold_ft[runway] - at.along_ft, tracks.qnh_offset_ft
    above_ft = tracks.altitude_ft + offset_ft - airfields.runways.elevation_ft[runway]
    # A learned elevation is a pressure altitude of another day.
    above_ft -= PRESSURE_FT * airfields.runways.is_learned[runway]
    above_ft -= np.abs(to_go_ft) * GLIDE_SLOPE + settings.runway_height_ft
    is_low = is_ground | ~(above_ft > np.where(offset_ft == 0, PRESSURE_FT, _QNH_FT))

    speed_kt, gain, rate_fpm = at.along_kt, tracks.acceleration_kt_per_s, tracks.vertical_rate_fpm
    has_descended = (tracks.climbed_ft < -ALTITUDE_STEP_FT) | (rate_fpm < -CLIMBING_FPM)
    # Into a headwind, a final may be flown at the speed of a taxi.
    is_sinking = (rate_fpm < -CLIMBING_FPM) & ~is_ground
    is_fast = speed_kt > np.where(is_sinking, ROLLING_KT, TAXI_KT)
    climbs = (rate_fpm >= CLIMBING_FPM) & (has_descended | (tracks.climbed_ft > CHANGING_FT))
    # Within five seconds it will be faster than any taxi, or it gains speed as no taxi does.
    speeds_up = (gain > ACCELERATING_KT_PER_S) & (speed_kt + 5 * gain > TAXI_KT)
    speeds_up |= tracks.has_velocity & (gain > _FULL_POWER[0]) & (speed_kt > _FULL_POWER[1])
    slows_down = is_ground | (gain < -ACCELERATING_KT_PER_S)
    phases = {
        Phase.CLIMBING_OUT: climbs & is_fast & ~(is_ground & tracks.on_ground),
        Phase.TAKING_OFF: speeds_up & is_over & (is_ground | ~has_descended | (to_go_ft < 0)),
        Phase.FINAL: is_fast & ~is_ground & has_descended & (to_go_ft > 0),
        Phase.LANDING: is_fast & is_over & (slows_down | has_descended),
    }
    phase: Ints = np.select(list(phases.values()), list(phases)) * is_low
    return phase
