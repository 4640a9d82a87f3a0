"""Whether each aircraft is flying, on the ground, or unknown. No other code decides this.

An aircraft that was flying is flying until it is seen to land, and one that stood is on the ground
until it takes off. Each cycle may give evidence of either, and the latest evidence holds.

Pressure altitude is off by 700 ft in ordinary weather, and listed elevations by thousands. So
speed, flags and the altitude's history decide, and a height only rules things out.
"""

from enum import IntEnum

import numpy as np

from monitor.airspace.whereabouts import TURN_OFF_KT, Whereabouts
from monitor.categories import Craft, is_craft
from monitor.columns import Bools, Floats, Ints, changes
from monitor.geodesy import length
from monitor.tracking.quantities import (
    ALOFT_FT,
    ALTITUDE_STEP_FT,
    CLIMBING_FPM,
    TAXI_KT,
    WALKING_KT,
)
from monitor.tracking.tracks import Tracks
from monitor.tracking.window import MEMORY_S

ROLLING_KT = 18.0  # No aeroplane flies more slowly over the ground.
CHANGING_FT = 60.0  # From the recent mean: 250 ft/min, or one step of the 100 ft coding.
_TOWED_KT = 10.0  # On a strip that no list has, gliders are moved at up to this speed.
_DOUBT_KT_PER_NM = 200.0  # Scattered positions give a speed that is this far out.
_FIELD_LEVEL_FT = 500.0  # On most days it is within this.
_LANDING_S = 90.0  # A landing ends within this long of the descent.
_STOOD_S = 20.0
_PARKED_S = 180.0  # No wind holds a glider in one spot for so long.
_SILENT_S = 10.0  # Or a quarter longer than the track's last interval, if that is more.


class FlightState(IntEnum):
    AIRBORNE = 0
    UNKNOWN = 1  # It is too slow to tell: it may hover, soar into a wind, taxi or stand.
    ON_GROUND = 2


class FlightMemory:
    """Give it the tracks in time order. The result does not depend on how they are grouped."""

    def __init__(self) -> None:
        self._address: Ints = np.empty(0, np.int32)
        self._latest: dict[str, Floats] = {}

    def update(self, tracks: Tracks, where: Whereabouts) -> tuple[Ints, Bools]:
        """Each row's `FlightState`, and whether its track has stopped reporting."""
        if not len(tracks):
            return np.empty(0, np.int8), np.empty(0, np.bool_)
        history = _History(tracks, self._address, self._latest)
        fix_s = tracks.time_s - tracks.position_age_s
        gap_s = fix_s - history.previous("fix_s", fix_s)
        interval_s = history.latest("interval_s", gap_s, np.isfinite(gap_s) & (gap_s > 0.1))
        is_silent = tracks.position_age_s > np.maximum(_SILENT_S, 1.25 * interval_s)
        state = _states(tracks, where, history, gap_s)
        self._address, self._latest = history.remembered()
        return state, is_silent


def flight_states_at_first_sight(tracks: Tracks, where: Whereabouts) -> Ints:
    """For rows that have no history, such as single moments of a study."""
    history = _History(tracks, np.empty(0, np.int32), {}, np.arange(len(tracks)))
    return _states(tracks, where, history, np.full(len(tracks), np.inf))


def _states(tracks: Tracks, where: Whereabouts, history: "_History", gap_s: Floats) -> Ints:
    time_s, rate_fpm, is_flagged = tracks.time_s, tracks.vertical_rate_fpm, tracks.on_ground
    speed_kt = length(tracks.velocity_kt.T)
    doubt_kt = _DOUBT_KT_PER_NM * tracks.scatter_nm * ~tracks.has_velocity
    is_fast, is_slow = speed_kt > TAXI_KT, speed_kt + doubt_kt < TAXI_KT
    is_level = np.abs(rate_fpm) < CLIMBING_FPM
    hovers, is_aeroplane, is_vehicle, is_unknown = (
        is_craft(tracks.category, each)
        for each in (Craft.HOVERS, Craft.AEROPLANE, Craft.VEHICLE, Craft.UNKNOWN)
    )

    def last_s(name: str, is_true: Bools) -> Floats:
        return history.latest(name, time_s, is_true & tracks.is_confirmed)

    # What shows that it flies. A stuck switch sets the ground flag in flight.
    is_high = where.height_ft > ALOFT_FT
    climbs = (rate_fpm > CLIMBING_FPM) & (tracks.climbed_ft > CHANGING_FT * (1 + is_slow))
    is_away = ~where.is_over_airfield & (
        speed_kt - doubt_kt > np.where(is_aeroplane, ROLLING_KT, _TOWED_KT)
    )
    outruns_taxi = speed_kt > np.where(where.runway >= 0, TAXI_KT, TURN_OFF_KT)
    flies = is_high | climbs | is_away | (outruns_taxi & ~where.is_over_runway)
    flies &= ~is_vehicle & (~is_flagged | (is_fast & ~np.isnan(tracks.altitude_ft)))
    flew_s = last_s("flew_s", flies)
    # Where nothing says that it is on the ground, less evidence is enough.
    may_fly = ~is_flagged & (~is_slow | (hovers & ~where.is_over_airfield))
    may_have_flown_s = last_s("may_have_flown_s", may_fly)

    # What shows that it has landed, or has never left the ground.
    is_new = gap_s > 3 * _SILENT_S
    moves = (speed_kt - doubt_kt > WALKING_KT) | ~is_level
    moved_s = history.latest("moved_s", time_s, moves | np.isinf(gap_s))
    sinks = tracks.climbed_ft < -ALTITUDE_STEP_FT
    has_flown = np.isfinite(np.maximum(flew_s, may_have_flown_s))
    may_be_down = ~has_flown | (last_s("sank_s", sinks) > moved_s - _LANDING_S)
    stood_s = (time_s - moved_s) * may_be_down
    taxies = is_slow & is_level & where.is_over_airfield & (tracks.circling == 0)
    taxies &= where.is_over_runway | (speed_kt < ROLLING_KT)
    has_rolled_out = taxies & (last_s("approached_s", sinks & is_fast) > time_s - _LANDING_S)
    # One that sends no category may be a helicopter, so it must also be at the airfield's level.
    is_on_field = where.is_over_airfield & ~(np.abs(where.height_ft) > _FIELD_LEVEL_FT)
    has_stood = is_on_field & (stood_s >= _STOOD_S) & ~is_unknown
    has_landed = has_rolled_out | has_stood | (stood_s >= _PARKED_S)
    has_landed |= taxies & (is_aeroplane | (where.is_over_runway & ~has_flown))
    has_landed &= is_on_field | ~is_unknown
    says_so = is_flagged & (~is_fast | where.is_over_runway | np.isnan(tracks.altitude_ft))
    is_down = is_vehicle | (~flies & (says_so | (has_landed & ~hovers)))
    landed_s = history.latest("landed_s", time_s, is_down)
    # It may have landed unseen, or have come down to a hover.
    doubted_s = history.latest("doubted_s", time_s, is_new | has_rolled_out | (stood_s > 0))

    state = np.full(len(tracks), FlightState.UNKNOWN, np.int8)
    state[(flew_s >= doubted_s) | (may_have_flown_s > doubted_s)] = FlightState.AIRBORNE
    state[flies | (may_fly & ~is_slow)] = FlightState.AIRBORNE
    # A helicopter needs no run to take off, so it is on the ground only while it says so.
    state[(landed_s > flew_s) & (is_flagged | ~hovers)] = FlightState.ON_GROUND
    return state


class _History:
    """The rows of each aircraft in time order, after what is remembered of it."""

    def __init__(
        self, tracks: Tracks, address: Ints, latest: dict[str, Floats], key: Ints | None = None
    ) -> None:
        keys = np.concatenate([address, tracks.address if key is None else key])
        self._recalled, self._kept = latest, dict[str, Floats]()
        self._order = np.argsort(keys, kind="stable")
        self._keys, self._rank = keys[self._order], np.empty_like(self._order)
        self._rank[self._order] = np.arange(len(keys))
        self._heads, self._rank = self._rank[: len(address)], self._rank[len(address) :]
        self._is_first = changes(self._keys)
        self._lasts = np.roll(self._is_first, -1).nonzero()[0]
        time_s = self._in_order("time_s", tracks.time_s)
        self._kept["time_s"] = time_s[self._lasts]
        self._is_first[1:] |= time_s[1:] - time_s[:-1] > MEMORY_S
        self._starts = np.arange(len(keys)) * self._is_first

    def latest(self, name: str, values: Floats, is_news: Bools) -> Floats:
        """For each row, the value at its aircraft's last row with news, or minus infinity."""
        news, source = is_news.nonzero()[0], self._starts.copy()
        places = self._rank[news]
        ordered = np.full(len(source), -np.inf)
        ordered[self._heads] = self._recalled.get(name, -np.inf)
        ordered[places], source[places] = values[news], places
        filled = ordered[np.maximum.accumulate(source)]
        self._kept[name] = filled[self._lasts]
        return filled[self._rank]

    def previous(self, name: str, values: Floats) -> Floats:
        """For each row, the value at its aircraft's row before, or minus infinity."""
        ordered = self._in_order(name, values)
        self._kept[name] = ordered[self._lasts]
        return np.where(self._is_first[self._rank], -np.inf, ordered[self._rank - 1])

    def remembered(self) -> tuple[Ints, dict[str, Floats]]:
        """The aircraft that were seen lately, and their last values."""
        time_s = self._kept["time_s"]
        is_recent = time_s >= time_s.max() - MEMORY_S
        return self._keys[self._lasts][is_recent], {k: v[is_recent] for k, v in self._kept.items()}

    def _in_order(self, name: str, values: Floats) -> Floats:
        return np.concatenate([self._recalled.get(name, values[:0]), values])[self._order]
