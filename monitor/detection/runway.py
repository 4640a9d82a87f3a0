"""A landing or take-off on a runway that is not clear.

The *user* is the aircraft that lands or takes off. Everything is measured along and across its
runway, and heights hardly matter, since most surface reports have none.
"""

from dataclasses import dataclass

import numpy as np

from monitor.airspace.airfields import (
    AIRLINE_RUNWAY_FT,
    FINAL_NM,
    OVERRUN_FT,
    Airfields,
    OnRunway,
)
from monitor.airspace.runways import END_ERROR_FT
from monitor.airspace.situations import ACCELERATING_KT_PER_S, Phase, Situations
from monitor.columns import Bools, Floats, Ints
from monitor.config.detection import RunwaySettings
from monitor.detection.pairs import Cause, Threats
from monitor.detection.screening import thin_crowds
from monitor.spatial_hash import cell_keys, neighbours_of
from monitor.tracking.quantities import WALKING_KT
from monitor.tracking.tracks import Tracks
from monitor.units import FPS_PER_KT, FT_PER_NM

OCCUPIED, IMMINENT = 1, 2
_REACH_NM = FINAL_NM + 1.0
_LIGHT_SHARE = 0.8  # Light aircraft use a runway more closely, so their look-ahead is shorter.
FADED_S = 20.0  # Surface traffic that is silent for so long has not been seen to leave.
_WING_FT = 25.0  # Beyond the edge, an aircraft's nose or wing is still over the runway.
_PRECISE_NM = 0.008  # 50 ft. One report that is more scattered proves nothing.
_ALOFT_FT = 300.0  # Another that is this far above the user is not in its way.
# A pilot who cannot stop before this has passed the holding point, which is 250 to 300 ft from the
# centreline at an airline airport, 200 ft at a long narrow runway, and 125 ft at a small one.
_PAST_HOLD_FT = (235.0, 185.0, 115.0)
_STANDING_CLEAR_FT = 180.0  # Any nearer to the centreline is under an airliner's wing.
_WIDE_FT = 140.0  # A wider runway has the holding points of an airline airport.
_BRAKING_FPS2 = (3.0, 6.5)  # Usual, and hard.
_LAST_MOMENT_S = 12.3  # This long before the centreline, a warning still leaves 10 s.
_ENTERING_FT = 700.0  # Further from the centreline, nothing is taken to be entering.
_CLEARING_S = 4.0  # The margin on the times at which another enters and leaves the runway.
_VACATED_S = 18.0  # Before the next one's threshold, an arrival has begun to leave the runway.
# For an airliner and for a light aircraft:
_TAKE_OFF_KT_PER_S = (3.0, 2.0)
_CLIMB_KT = (165.0, 80.0)
_SPACING_FT = (1500.0, 400.0)  # The least gap behind another that is landing or taking off.
_CROSSING_S = (10.0, 6.0)
_LIGHT_BRAKING_FPS2 = 2.5
_TOUCHDOWN_FT = 300.0


def runway_pairs(tracks: Tracks, situations: Situations, limit: int) -> tuple[Ints, Ints, Ints]:
    """Rows a < b of one that moves along a runway and another at the same airfield, and the rows
    that were left out because over `limit` were in one place."""
    rows = _is_at_airfield(situations).nonzero()[0]
    cycle = tracks.cycle_numbers()
    batches, left_out = thin_crowds(tracks, cycle, rows, limit)
    rows = np.concatenate(batches)
    keys = cell_keys(tracks.point_nm.T.take(rows, 1), _REACH_NM, cycle[rows])
    is_user, order = situations.runway[rows] >= 0, np.argsort(keys)
    user, other = neighbours_of(keys[is_user], keys[order])
    user, other = rows[is_user][user], rows[order[other]]
    is_new = (situations.runway[other] < 0) | (user < other)
    return np.minimum(user, other)[is_new], np.maximum(user, other)[is_new], left_out


def runway_conflicts(
    tracks: Tracks,
    situations: Situations,
    a: Ints,
    b: Ints,
    airfields: Airfields,
    settings: RunwaySettings,
) -> Threats:
    """With each of the two as the user in turn: whichever is worse."""
    found = Threats.blank(len(a))
    user, other = np.concatenate([a, b]), np.concatenate([b, a])
    rows = ((situations.runway[user] >= 0) & _is_at_airfield(situations)[other]).nonzero()[0]
    if len(rows):
        each = _Runway(tracks, situations, user[rows], other[rows], airfields).judge(settings)
        each.is_b_using = rows >= len(a)
        order = np.lexsort((-each.time_s, each.hold, each.level))  # The worst is written last.
        order = order[each.hold[order] > 0]
        for name, values in vars(each).items():
            getattr(found, name)[rows[order] % len(a)] = values[order]
    return found


@dataclass
class _SpeedProfile:
    """How far something gets along its way: it gains speed up to a limit, or loses it."""

    speed_fps: Floats
    gain_fps2: Floats
    final_fps: Floats
    most_ft: Floats

    def distance_ft(self, time_s: Floats) -> Floats:
        change_s = (self.final_fps - self.speed_fps) / np.where(
            self.gain_fps2, self.gain_fps2, 1e-9
        )
        during_s = np.minimum(time_s, change_s.clip(min=0))
        gained_ft = self.gain_fps2 * during_s * (time_s - during_s / 2)
        return np.asarray(np.minimum(self.speed_fps * time_s + gained_ft, self.most_ft))


class _Runway:
    """Users, each with another aircraft or vehicle."""

    def __init__(
        self, tracks: Tracks, situations: Situations, user: Ints, other: Ints, airfields: Airfields
    ) -> None:
        self._tracks, self._situations, self._airfields = tracks, situations, airfields
        self._user, self._other, self._runway = user, other, situations.runway[user]
        self._own, self._its = (self._locate(self._runway, rows) for rows in (user, other))
        self._is_light = situations.is_light[user].astype(np.intp)
        self._phase, self._its_phase = situations.phase[user], situations.phase[other]

    def judge(self, settings: RunwaySettings) -> Threats:
        tracks, user, other = self._tracks, self._user, self._other
        time_s = np.arange(0.0, settings.occupied_s * 1.5 + 1)[:, None]
        own_ft = self._speed_profile(user, self._runway, self._own).distance_ft(time_s)
        ahead_s, blocked_s, is_held, cause = self._ahead(own_ft, time_s)
        crossing_s, is_still_crossing = self._crossing(own_ft, time_s)
        cause[(crossing_s < ahead_s) | (is_still_crossing & ~is_held)] = Cause.CROSSING
        meet_s = np.minimum(ahead_s, crossing_s)

        age_s = np.maximum(tracks.position_age_s[user], tracks.position_age_s[other])
        is_using = (self._phase >= Phase.FINAL.value) & (self._phase <= Phase.TAKING_OFF.value)
        share = np.where(self._is_light, _LIGHT_SHARE, 1.0)
        is_imminent, meet_s = meet_s <= settings.imminent_s, np.minimum(meet_s, blocked_s)
        level = np.where(is_imminent, IMMINENT, OCCUPIED * (meet_s <= settings.occupied_s * share))
        level *= is_using
        range_ft = np.abs(self._its.along_ft - self._own.along_ft)
        closing_fps = np.maximum((self._own.along_kt - self._its.along_kt) * FPS_PER_KT, 1.0)
        return Threats.of(
            level=level,
            hold=np.maximum(level, IMMINENT * ((is_held | is_still_crossing) & (age_s <= FADED_S))),
            is_urgent=tracks.scatter_nm[other] < np.where(level == IMMINENT, np.inf, _PRECISE_NM),
            time_s=np.where(np.isfinite(meet_s), meet_s, np.minimum(range_ft / closing_fps, 600)),
            cause=cause,
            runway=self._runway,
        )

    def _locate(self, runway: Ints, rows: Ints) -> OnRunway:
        tracks = self._tracks
        return self._airfields.locate(
            runway, tracks.point_nm.T.take(rows, 1), tracks.velocity_kt.T.take(rows, 1)
        )

    def _stands(self) -> Bools:
        return np.hypot(self._its.along_kt, self._its.across_kt) < WALKING_KT

    def _is_departing(self, rows: Ints) -> Bools:
        """In its take-off, or lined up and beginning to roll."""
        phase = self._situations.phase[rows]
        rolls = self._tracks.acceleration_kt_per_s[rows] > ACCELERATING_KT_PER_S
        rolls &= (self._situations.runway[rows] >= 0) & (phase >= Phase.TAXIING.value)
        return np.asarray(rolls | (phase == Phase.TAKING_OFF.value))

    def _speed_profile(self, rows: Ints, runway: Ints, at: OnRunway) -> _SpeedProfile:
        """Of aircraft in their direction of motion along runways."""
        phase, is_light = self._situations.phase[rows], self._situations.is_light[rows].astype(int)
        speed_fps, gain = np.abs(at.along_kt) * FPS_PER_KT, self._tracks.acceleration_kt_per_s[rows]
        gain = np.select(
            [self._is_departing(rows), phase >= Phase.LANDING.value],
            [gain.clip(np.take(_TAKE_OFF_KT_PER_S, is_light), 6), gain.clip(-6, 0)],
        )
        final_fps = (gain > 0) * np.take(_CLIMB_KT, is_light) * FPS_PER_KT
        to_go_ft = (self._airfields.threshold_ft[runway] + _TOUCHDOWN_FT - at.along_ft).clip(min=0)
        stops = is_light & ((phase == Phase.FINAL.value) | (phase == Phase.LANDING.value))
        most_ft = np.where(stops, to_go_ft + speed_fps**2 / (2 * _LIGHT_BRAKING_FPS2), np.inf)
        return _SpeedProfile(speed_fps, gain * FPS_PER_KT, final_fps, most_ft)

    def _ahead(self, own_ft: Floats, time_s: Floats) -> tuple[Floats, Floats, Bools, Ints]:
        """For one on the user's own runway: when the user reaches it, when it begins to land behind
        it, whether it still nears it, and how."""
        own, its, airfields, runway = self._own, self._its, self._airfields, self._runway
        is_aligned = self._situations.runway[self._other] | 1 == runway | 1
        is_moving = is_aligned & (self._its_phase >= Phase.FINAL.value)
        is_moving &= self._its_phase <= Phase.CLIMBING_OUT.value
        is_head_on = is_moving & (its.along_kt < 0)
        on_from_s, on_until_s = self._on_runway()
        is_flying = is_moving & (self._its_phase != Phase.LANDING.value)
        on_from_s[is_moving], on_until_s[is_flying] = 0.0, np.inf
        is_ahead = (its.along_ft > own.along_ft) & (its.along_ft > -END_ERROR_FT)
        is_ahead &= is_head_on | (its.along_ft < airfields.length_ft[runway] + END_ERROR_FT)
        is_ahead &= is_moving | (self._its_phase >= Phase.TAXIING.value)
        above_ft = self._tracks.altitude_ft[self._other] - self._tracks.altitude_ft[self._user]
        is_aloft = (above_ft > _ALOFT_FT) & ~self._situations.is_ground[self._other]
        is_ahead &= ~is_aloft | (is_head_on & (self._its_phase == Phase.FINAL.value))

        run = self._speed_profile(self._other, runway, its)
        run.most_ft[:] = np.inf  # How soon another will stop is not to be counted on.
        gap_ft = (
            its.along_ft - own.along_ft + np.sign(its.along_kt) * run.distance_ft(time_s) - own_ft
        )
        spacing_ft = np.take(_SPACING_FT, self._is_light) * (its.along_kt / 60).clip(0, 1)
        closing_fps = -np.gradient(gap_ft, axis=0)
        is_on = (time_s >= on_from_s - _CLEARING_S) & (time_s <= on_until_s + _CLEARING_S)
        is_reached = (gap_ft <= spacing_ft * (closing_fps > 10)) & is_ahead
        reach_s = _first(is_reached, time_s)
        is_there = (is_on & (time_s == reach_s)).any(0)
        meet_s = np.where(is_there, np.minimum(_first(gap_ft <= 0, time_s), reach_s + 3), np.inf)

        # An airliner needs the whole runway, however far down it the other one is.
        threshold_s = _first(own.along_ft + own_ft >= airfields.threshold_ft[runway], time_s)
        is_departing = self._is_departing(self._other) | (
            self._its_phase == Phase.CLIMBING_OUT.value
        )
        is_final = self._phase == Phase.FINAL.value
        blocks = is_ahead & (on_from_s < reach_s) & (self._is_light == 0) & ~is_departing
        blocks &= on_until_s > np.where(is_final, threshold_s, _CLEARING_S)
        blocks &= self._its_phase != Phase.FINAL.value
        is_due = is_final & (self._stands() | (threshold_s <= _VACATED_S))
        blocked_s = np.where(blocks, np.where(is_due, threshold_s, reach_s), np.inf)

        is_closing = (own.along_kt > its.along_kt + WALKING_KT) | (
            self._phase == Phase.TAKING_OFF.value
        )
        cause = np.select(
            [is_head_on, is_moving, on_from_s > 0],
            [Cause.HEAD_ON, Cause.CATCHING_UP, Cause.ENTERING],
            Cause.OCCUPIED,
        )
        return meet_s, blocked_s, is_ahead & is_closing & np.isfinite(on_from_s), cause

    def _on_runway(self) -> tuple[Floats, Floats]:
        """From when and until when the other is on the runway. From infinity is never."""
        own, its, airfields, runway = self._own, self._its, self._airfields, self._runway
        # The user shows where the centreline really is, the more surely the nearer it is.
        short_ft = (-own.along_ft).clip(min=0)
        is_steady = (own.off_course_deg < 4) & (short_ft < 1.5 * FT_PER_NM)
        shift_ft = own.across_ft - own.across_ft.clip(-_WING_FT, _WING_FT)
        shift_ft = shift_ft.clip(-END_ERROR_FT, END_ERROR_FT) * is_steady
        # Coasting would carry one that has stopped short of the runway onto it.
        age_s = self._tracks.position_age_s[self._other]
        across_fps = its.across_kt * FPS_PER_KT
        across_ft = its.across_ft - across_fps * age_s
        edge_ft = airfields.half_width_ft[runway] + _WING_FT
        # Until the user is over the runway, either of the two lines may be the true one.
        listed_ft = shift_ft * (own.along_ft > 0)
        centre_ft = across_ft.clip(np.minimum(listed_ft, shift_ft), np.maximum(listed_ft, shift_ft))
        is_on = np.abs(across_ft - centre_ft) < edge_ft
        # One that stands past the holding point is in an airliner's way, if both lines say so.
        is_beside = np.maximum(np.abs(across_ft), np.abs(across_ft - shift_ft)) < _STANDING_CLEAR_FT
        is_beside &= is_steady & (self._is_light == 0) & self._stands()
        is_on |= is_beside & (airfields.half_width_ft[runway] > _WIDE_FT / 2)
        across_ft -= shift_ft

        speed_fps = np.maximum(np.abs(across_fps), 1e-6)
        to_centre_ft = -across_ft * np.sign(across_fps)  # Negative once it is past.
        is_across = (np.abs(its.across_kt) > WALKING_KT) & (self._its_phase >= Phase.TAXIING.value)
        is_large = (self._is_light == 0) | (airfields.half_width_ft[runway] > _WIDE_FT / 2)
        is_long = airfields.length_ft[runway] > AIRLINE_RUNWAY_FT
        past_hold_ft = np.select([is_large, is_long], _PAST_HOLD_FT[:2], _PAST_HOLD_FT[2])
        # At the last moment for a warning, only usual braking is counted on. A speed that comes
        # from the positions is some seconds old, and so gets the benefit of the doubt.
        is_last_moment = to_centre_ft / speed_fps - age_s < _LAST_MOMENT_S
        brakes = self._tracks.acceleration_kt_per_s[self._other] <= -ACCELERATING_KT_PER_S
        braking_fps2 = np.where(is_last_moment & ~brakes, *_BRAKING_FPS2)
        braking_fps2[~self._tracks.has_velocity[self._other]] = 2 * _BRAKING_FPS2[1]
        stop_ft = to_centre_ft - speed_fps**2 / (2 * braking_fps2)
        enters = is_across & (to_centre_ft > 0) & (to_centre_ft < _ENTERING_FT)
        enters &= stop_ft < past_hold_ft
        from_s = np.where(enters, ((to_centre_ft - edge_ft) / speed_fps - age_s).clip(0.1), np.inf)
        # One that is yet to reach the centreline may be about to line up on it.
        leaves = (np.abs(its.across_kt) > WALKING_KT) & (to_centre_ft < 0)
        until_s = np.where(leaves, (to_centre_ft + edge_ft) / speed_fps - age_s, np.inf)
        at_end = its.along_ft < airfields.threshold_ft[runway] + 1000
        crosses = is_across & ~leaves & ~at_end
        until_s[crosses] = ((to_centre_ft + 2 * edge_ft) / speed_fps - age_s)[crosses]
        return np.where(is_on, 0.0, from_s), until_s

    def _crossing(self, own_ft: Floats, time_s: Floats) -> tuple[Floats, Bools]:
        """When the user reaches the crossing of two runways, if the other does at about that time,
        and whether both are still on their way to it."""
        meet_s, is_held = np.full(len(self._user), np.inf), np.zeros(len(self._user), np.bool_)
        airfields, its_runway = self._airfields, self._situations.runway[self._other]
        rows = ((its_runway >= 0) & (its_runway | 1 != self._runway | 1)).nonzero()[0]
        if not len(rows):
            return meet_s, is_held
        runway, its_runway, other = self._runway[rows], its_runway[rows], self._other[rows]
        line = airfields.locate(
            runway, airfields.start_nm.take(its_runway, 1), airfields.ahead.take(its_runway, 1)
        )
        its_crossing_ft = -line.across_ft / np.where(
            np.abs(line.across_kt) < 0.1, np.nan, line.across_kt
        )
        crossing_ft = line.along_ft + line.along_kt * its_crossing_ft
        its = self._locate(its_runway, other)
        own_to_go_ft, its_to_go_ft = (
            crossing_ft - self._own.along_ft[rows],
            its_crossing_ft - its.along_ft,
        )
        is_ahead = (own_to_go_ft > 0) & (its_to_go_ft > -END_ERROR_FT)
        for along_ft, each in ((crossing_ft, runway), (its_crossing_ft, its_runway)):
            is_ahead &= np.abs(along_ft - airfields.length_ft[each] / 2) < (
                airfields.length_ft[each] / 2 + OVERRUN_FT
            )
        own_s = _first(own_ft[:, rows] >= own_to_go_ft, time_s)
        its_s = _first(
            self._speed_profile(other, its_runway, its).distance_ft(time_s) >= its_to_go_ft, time_s
        )
        is_using = self._situations.uses_runway[other] | self._is_departing(other)
        margin_s = np.take(_CROSSING_S, self._is_light[rows])
        are_together = (its_s < own_s + margin_s) & (own_s < its_s + margin_s)
        meet_s[rows] = np.where(is_ahead & is_using & are_together, own_s, np.inf)
        is_held[rows] = is_ahead & (its.along_kt > WALKING_KT)
        return meet_s, is_held


def _is_at_airfield(situations: Situations) -> Bools:
    return (situations.runway >= 0) | (
        (situations.beside >= 0) & (situations.phase >= Phase.TAXIING.value)
    )


def _first(is_true: Bools, time_s: Floats) -> Floats:
    """The first of the times at which it is true, and infinity for never."""
    first_s: Floats = np.where(is_true, time_s, np.inf).min(0)
    return first_s
