"""Where arrivals are going. One that heads for a final is expected to join it.

It is expected on the first of an airfield's parallel finals that it can still turn onto. Near
airports the finals of several cross, so a pair is tried on each set of finals that fits both.
Departures on parallel runways are treated like arrivals that are established.
"""

from dataclasses import dataclass

import numpy as np

from monitor.airspace.airfields import APPROACH_NM, FINAL_NM, GLIDE_SLOPE, Airfields
from monitor.airspace.applicability import Case, cases_of
from monitor.airspace.conditions import Airspace
from monitor.airspace.flight_state import CHANGING_FT
from monitor.categories import Craft, is_craft
from monitor.columns import (
    Bools,
    Columns,
    Floats,
    Ints,
    column,
    each_in_range,
    least_of_each,
    pair_keys,
)
from monitor.detection.pairing import Pairing
from monitor.geodesy import cross, dot, length
from monitor.tracking.quantities import PRESSURE_FT
from monitor.units import FPS_PER_KT, FT_PER_NM, S_PER_HOUR

_HIGHEST_FT = 7000.0  # Above the runway.
_FINAL_LENGTHS = 18.0  # A final is this many times as long as its runway: 30 NM for 10,000 ft.
_FASTEST_KT = 270.0
_DOWNWIND_DEG = 150.0  # Further than this off the final's course, it is yet to turn towards it.
_BASE_FT = 8 * FT_PER_NM  # The longest base leg.
_INTERCEPT = (35.0, 1.5 * FT_PER_NM)  # A controller's last heading is within 30° of it.
_ALIGNED_DEG = 8.0  # Offset finals and the noise of a track are within this.
_CENTRELINE_FT = (300.0, 0.012)  # An arrival's usual error, and the list's for each foot out.
_TURN_FPS2, _TURN_DPS = 18.6, 5.0  # A firm turn onto final: 30° of bank, and no faster than this.
_REACTION_S = 4.0  # A turn away from the final's course goes on for at least this long.
_ABREAST_FT = 400.0  # The closest parallel finals that airliners fly are 700 ft apart.
_CLOSE_PARALLELS_FT = 2500.0  # Radar rules treat closer runways as one (FAA JO 7110.65).
_IN_TRAIL_NM = 2.0  # Well under the 2.5 NM that is allowed on a final.
_CATCH_UP_S = 200.0  # 2.5 NM at 45 kt, which is more than a leader slows down by.
_REDUCED_NM = 10.0  # That 2.5 NM is allowed only this near to the runway (FAA JO 7110.65).
_SPACED_S = 70.0  # The look-ahead of a terminal area.
_SLOWING_KT = 30.0  # The first to join a final slows by about this much before the next.
_JOINING_NM = 20.0  # Most arrivals have joined their final by here.
_STACKED_FT = 300.0


@dataclass(eq=False)
class _Joins(Columns):
    """A row for each track and each set of parallel finals that it may be heading for."""

    track: Ints = column(np.int64, -1)
    runway: Ints = column(np.int64, -1)  # The one of the set that it is expected on.
    across_ft: Floats = column()  # To the right of that centreline.
    slack_ft: Floats = column((np.float64, 2))  # How much further left and right its final may be.
    turn_ft: Floats = column()  # How much further right it would get, if it turned in now.
    to_go_ft: Floats = column()  # To the threshold, by way of the final. Unknown on a downwind.
    join_s: Floats = column()  # Until it must turn; infinite once it is aligned.
    is_intercepting: Bools = column(np.bool_, False)  # Or established.
    is_established: Bools = column(np.bool_, False)
    is_on_course: Bools = column(np.bool_, False)  # It has not left a final or flown through one.


def cases_on_finals(pairing: Pairing, airspace: Airspace) -> Ints:
    """The bits of `Case.SEQUENCED` and `Case.ON_OWN_PARALLELS` for each pair."""
    cases = np.zeros(len(pairing), np.uint32)
    is_low = pairing.conditions.terminal_height_ft < _HIGHEST_FT
    is_low |= np.isinf(pairing.conditions.terminal_height_ft) & (pairing.conditions.region > 0)
    tracks, both = pairing.tracks, pairing.both
    soars = (tracks.circling[both] != 0) | is_craft(tracks.category[both], Craft.SOARS)
    may_arrive = ~(soars.any(0) & pairing.situations.is_visual[both].all(0))
    may_arrive &= is_low & (pairing.speed_kt < _FASTEST_KT).all(0)
    if not len(rows := may_arrive.nonzero()[0]):
        return cases
    pairing = pairing.take(rows)
    joins = _joins(pairing, airspace.airfields)
    # Each join of one aircraft with each join of the other.
    first, last = (
        joins.track.searchsorted(pairing.both),
        joins.track.searchsorted(pairing.both, "right") - 1,
    )
    pair, of_a = each_in_range(first[0], last[0])
    index, of_b = each_in_range(first[1][pair], last[1][pair])
    if len(pair := pair[index]):
        found = _judge(pairing, pair, joins.take(of_a[index]), joins.take(of_b), airspace.airfields)
        np.bitwise_or.at(cases, rows[pair], found)
    cases[rows[_abreast_at_unlisted_airport(pairing, airspace)]] |= Case.ON_OWN_PARALLELS.value
    return cases


def _joins(pairing: Pairing, airfields: Airfields) -> _Joins:
    tracks, is_visual = pairing.tracks, pairing.situations.is_visual
    rows = np.unique(pairing.both)
    # Light aircraft also use short runways, and fly their base legs close in.
    visual = rows[is_visual[rows]]
    far, long = airfields.within_approach(tracks.point_nm.T.take(rows, 1))
    near, short = airfields.near(tracks.point_nm.T.take(visual, 1))
    row, strip = np.concatenate([rows[far], visual[near]]), np.concatenate([long, short])
    row, runway = np.tile(row, 2), np.concatenate([strip, strip + 1])

    group, courses = airfields.parallels
    point_nm, ahead = tracks.point_nm.T.take(row, 1), courses.take(runway, 1)
    gap_ft = (point_nm - airfields.start_nm.take(runway, 1)) * FT_PER_NM
    right = cross(ahead, point_nm / length(point_nm))
    out_ft, across_ft = airfields.threshold_ft[runway] - dot(gap_ft, ahead), dot(gap_ft, right)
    velocity_fps = tracks.velocity_kt.T.take(row, 1) * FPS_PER_KT
    across_fps, aside_ft = dot(velocity_fps, right), np.abs(across_ft)
    off_course = np.arctan2(np.abs(across_fps), dot(velocity_fps, ahead))
    off_course_deg = np.degrees(off_course)
    is_downwind = off_course_deg > _DOWNWIND_DEG
    side = np.sign(np.where(is_downwind, -across_ft, across_fps))
    turning_in_dps = -side * tracks.turn_rate_dps[row]
    speed_fps = length(velocity_fps) + 1e-9
    firm_dps = np.minimum(np.degrees(_TURN_FPS2 / speed_fps), _TURN_DPS)
    # A track coasts straight on, while an aircraft that was turning in has gone on turning.
    turning_s = np.where(turning_in_dps > 0, tracks.position_age_s[row], _REACTION_S)
    to_turn = np.clip(off_course - np.radians(turning_in_dps * turning_s), 0.0, np.pi)
    radius_ft = speed_fps / np.radians(np.maximum(firm_dps, turning_in_dps))
    turn_ft = radius_ft * (1 - np.cos(to_turn))
    overshoot_ft = across_ft * side + turn_ft
    error_ft = _CENTRELINE_FT[0] + _CENTRELINE_FT[1] * np.abs(out_ft)
    to_go_ft = out_ft + aside_ft * np.tan(np.minimum(off_course, np.pi / 2) / 2)

    is_aligned, is_departing = off_course_deg < _ALIGNED_DEG, out_ft < 0
    is_intercepting = (off_course_deg < _INTERCEPT[0]) & (
        aside_ft < _INTERCEPT[1] * (1 + is_departing)
    )
    is_in_line = is_intercepting & (is_aligned | is_departing)
    is_on_base = overshoot_ft < error_ft
    is_on_base &= aside_ft < np.minimum(_BASE_FT, out_ft + FT_PER_NM / 2)
    is_on_base &= is_intercepting | ~is_visual[row] | (out_ft < FINAL_NM * FT_PER_NM)
    height_ft = tracks.altitude_ft[row] - airfields.runways.elevation_ft[runway]
    ceiling_ft = np.abs(to_go_ft) * GLIDE_SLOPE * np.where(is_departing, 4, 1) + 2 * PRESSURE_FT
    fits = (is_in_line | is_on_base) & ~(height_ft > np.minimum(ceiling_ft, _HIGHEST_FT))
    fits &= np.abs(out_ft) < _FINAL_LENGTHS * airfields.length_ft[runway]
    fits &= is_departing | (tracks.climbed_ft[row] < 2 * CHANGING_FT)

    sets, number = np.unique(pair_keys(row, group[runway]), return_inverse=True)
    has_passed_one = np.bincount(number, overshoot_ft > error_ft, len(sets)) > 0
    is_established = is_aligned & (aside_ft < error_ft) & (overshoot_ft < error_ft)
    join_s = np.maximum(-overshoot_ft, 0.0) / (np.abs(across_fps) + 1e-9)
    join_s = np.where(turning_in_dps > 1, np.minimum(join_s, 3 * _REACTION_S), join_s)
    # Where the listed parallels disagree, the list cannot tell far out which of them one is on.
    disagreement = np.zeros(len(sets))
    np.maximum.at(disagreement, number, length(ahead - airfields.ahead.take(runway, 1)))
    may_be_on = is_aligned & (
        aside_ft < np.minimum(2 * disagreement[number], _CENTRELINE_FT[1]) * out_ft
    )
    extremes_ft = np.full((len(sets), 2), -np.inf)
    np.maximum.at(extremes_ft, number[may_be_on], np.outer(across_ft[may_be_on], [1, -1]))
    joins = _Joins(
        track=row,
        runway=runway,
        across_ft=across_ft,
        slack_ft=(extremes_ft[number] - np.outer(across_ft, [1, -1])).clip(0),
        turn_ft=side * turn_ft,
        to_go_ft=np.where(is_downwind, np.nan, to_go_ft),
        join_s=np.where(is_in_line, np.inf, join_s),
        is_intercepting=is_intercepting & ~is_departing,
        is_established=is_established,
        is_on_course=is_established | ~has_passed_one[number],
    )
    misfit_ft = np.where(is_in_line, aside_ft, -overshoot_ft)
    return joins.take(least_of_each(number, misfit_ft, where=fits))


def _judge(pairing: Pairing, pair: Ints, a: _Joins, b: _Joins, airfields: Airfields) -> Ints:
    """The cases of pairs, each with one join of both aircraft."""
    group, courses = airfields.parallels
    approach, point_nm = pairing.approach, pairing.tracks.point_nm.T.take(a.track, 1)
    right = cross(courses.take(a.runway, 1), point_nm / length(point_nm))
    beside_ft = dot(pairing.tracks.point_nm.T.take(b.track, 1) - point_nm, right) * FT_PER_NM
    side, least_ft = np.sign(beside_ft), _ABREAST_FT + pairing.scatter_nm[pair] * FT_PER_NM
    is_one_set = group[a.runway] == group[b.runway]

    are_aligned = np.isinf(a.join_s) & np.isinf(b.join_s)
    furthest_nm = np.fmax(a.to_go_ft, b.to_go_ft) / FT_PER_NM
    # Departures are too near their runways for the list to mistake which one they left.
    has_two = np.where(
        furthest_nm > 0, np.bincount(group)[group[a.runway]] > 1, a.runway != b.runway
    )
    slack_ft = np.where(
        side > 0, a.slack_ft[:, 0] + b.slack_ft[:, 1], a.slack_ft[:, 1] + b.slack_ft[:, 0]
    )
    finals_apart_ft = (beside_ft - b.across_ft + a.across_ft) * side * (a.runway != b.runway)
    from_one_side = (a.turn_ft * b.turn_ft > 0) & np.isfinite(a.join_s + b.join_s)
    on_two = (finals_apart_ft + slack_ft > 0) & ~from_one_side
    # Two that are abreast show where their finals are better than the list does.
    on_two = np.where(are_aligned, has_two & (np.abs(beside_ft) > least_ft), on_two)
    room_ft = np.abs(beside_ft) - (a.turn_ft * side).clip(0) - (-b.turn_ft * side).clip(0)
    # One on a downwind must have its final between itself and the other.
    is_across = (np.isfinite(a.to_go_ft) | (a.turn_ft * side > 0)) & (
        np.isfinite(b.to_go_ft) | (b.turn_ft * side < 0)
    )
    on_two &= is_one_set & is_across & (room_ft > 0)
    are_on_course = a.is_on_course & b.is_on_course
    # One that crosses other finals may be going to either of two that are close together.
    are_wide = finals_apart_ft > _CLOSE_PARALLELS_FT
    on_two &= are_on_course | are_aligned | are_wide
    # Radar turns two onto widely spaced finals at different heights. Far out, two at one height
    # are more likely to be going to the same one.
    are_stacked = np.abs(approach.pairs.dz_ft[pair]) > _STACKED_FT
    on_two &= are_aligned | are_stacked | ~(are_wide & (furthest_nm > _JOINING_NM))
    keep_to_own = on_two & are_on_course & (room_ft > least_ft)

    # On one final they must be spaced, and stay apart until the first of them turns onto it.
    behind_nm = (b.to_go_ft - a.to_go_ft) / FT_PER_NM
    gaining_kt = (pairing.speed_kt[1] - pairing.speed_kt[0])[pair] * np.sign(behind_nm)
    until_s = np.where(are_aligned, 0.0, np.minimum(a.join_s, b.join_s))
    cpa_s = approach.cpa_s[pair]
    run_nm = approach.speed_nm_per_s[pair] * (cpa_s.clip(0, until_s) - cpa_s)
    spacing_nm = np.where(are_aligned, _IN_TRAIL_NM, pairing.conditions.minimum_nm[pair])
    are_spaced = is_one_set & (np.hypot(approach.miss_nm[pair], run_nm) > spacing_nm)
    are_spaced &= np.abs(behind_nm) > np.maximum(spacing_nm, gaining_kt * _CATCH_UP_S / S_PER_HOUR)
    # Outside the last miles the whole minimum applies, and must last until after both have joined.
    joined_s = np.nan_to_num([a.join_s, b.join_s], posinf=0.0).max(0)
    gained_nm = (
        np.maximum(gaining_kt, _SLOWING_KT * ~are_aligned) * (joined_s + _SPACED_S) / S_PER_HOUR
    )
    keep_minimum = np.abs(behind_nm) - gained_nm > pairing.conditions.minimum_nm[pair]
    are_spaced &= keep_minimum | (furthest_nm < _REDUCED_NM)

    airfield = airfields.runways.airfield
    converge = ~is_one_set & (airfield[a.runway] == airfield[b.runway])
    converge &= a.is_intercepting & b.is_intercepting & (pairing.angle_deg[pair] < 90)

    # Two that are established on one airport's finals are only crossing those of any other.
    are_established = is_one_set & a.is_established & b.is_established
    counts = are_established | (np.bincount(pair, are_established)[pair] == 0)
    facts = {Case.SEQUENCED: on_two | are_spaced | converge, Case.ON_OWN_PARALLELS: keep_to_own}
    return cases_of({case: is_true & counts for case, is_true in facts.items()})


def _abreast_at_unlisted_airport(pairing: Pairing, airspace: Airspace) -> Ints:
    """The pairs that fly side by side, in line with an airport whose runways are not listed."""
    approach, tracks = pairing.approach, pairing.tracks
    is_abreast = approach.range_at(approach.cpa_s.clip(0, _CATCH_UP_S)) * FT_PER_NM > _ABREAST_FT
    rows = (is_abreast & (pairing.angle_deg < _ALIGNED_DEG)).nonzero()[0]
    if not len(rows):
        return rows
    point_nm, airports = tracks.point_nm.T.take(pairing.a[rows], 1), airspace.terminals.places
    pair, airport, range_nm = airports.near(point_nm)
    airport_nm = airports.point_nm.take(airport, 1)
    velocity_kt = tracks.velocity_kt.T.take(pairing.a[rows[pair]], 1)
    aside_nm = length(cross(airport_nm - point_nm.take(pair, 1), velocity_kt)) / (
        length(velocity_kt) + 1e-9
    )
    in_line = ((range_nm < APPROACH_NM) & (aside_nm * FT_PER_NM < _INTERCEPT[1])).nonzero()[0]
    return rows[pair[in_line[~airspace.airfields.has_runways(airport_nm.take(in_line, 1))]]]
