"""Actual and potential proximate events: one for each encounter, however many legs it spans.

After García, Sáez and Izquierdo, "Identification and Analysis of Proximate Events in High Density
Enroute Airspaces". Segments find the events. An actual one is then measured on the recorded
positions, so that the segments' own error can neither make up nor hide a loss of separation.
"""

import numpy as np

from monitor.columns import Bools, Floats, Ints, least_of_each, pair_keys
from replay.analysis.grouping import batches, encounter_numbers, shares_encounter
from replay.analysis.legs import SegmentLegs, legs_of
from replay.analysis.measuring import ProximateEvents, measure_events
from replay.analysis.reactions import add_reactions
from replay.analysis.rules import PairsWithMinima, Rules
from replay.analysis.search import LegConflicts, SearchVolume, find_meetings
from replay.analysis.trajectories import Trajectories

_PATHS_TOGETHER = 5
_BEYOND_EXIT_S = 60.0  # Long enough for a crossing that has begun to reach its closest point.


def find_events(trajectories: Trajectories, rules: Rules) -> ProximateEvents:
    """In order of their start."""
    legs = legs_of(trajectories, rules.settings)
    meetings = find_meetings(trajectories, legs, rules)
    is_projected = legs.is_projection[meetings.leg_a] | legs.is_projection[meetings.leg_b]
    bounds = SearchVolume(trajectories, rules)
    actual = _actual(trajectories, legs, meetings.take(~is_projected), rules, bounds)
    potential = _potential(trajectories, legs, meetings.take(is_projected), actual, rules, bounds)
    events = ProximateEvents.concat([actual, potential])
    add_reactions(events, trajectories, rules.settings.analysis.level_rate_fpm)
    return events.take(np.lexsort((events.path_b, events.path_a, events.start_s)))


def _actual(
    trajectories: Trajectories,
    legs: SegmentLegs,
    meetings: LegConflicts,
    rules: Rules,
    bounds: SearchVolume,
) -> ProximateEvents:
    path_a, path_b = legs.path[meetings.leg_a], legs.path[meetings.leg_b]
    number = encounter_numbers(pair_keys(path_a, path_b), meetings.in_s, meetings.out_s)
    first, last = least_of_each(number, meetings.in_s), least_of_each(number, -meetings.out_s)
    # In a crowd, this order lets the events that are measured together share their paths.
    order = np.lexsort((path_b[first], path_a[first] // _PATHS_TOGETHER))
    first, last = first[order], last[order]
    path_a, path_b = path_a[first], path_b[first]
    events = ProximateEvents.of(
        path_a=path_a,
        path_b=path_b,
        is_actual=True,
        start_s=meetings.in_s[first],
        end_s=meetings.out_s[last],
    )

    def recorded_at(rows: Ints, time_s: Floats) -> PairsWithMinima:
        paths, both_s = np.append(path_a[rows], path_b[rows]), np.tile(time_s, 2)
        keys = pair_keys(paths, (both_s - both_s.min()).astype(np.int64))
        _, distinct, track = np.unique(keys, return_index=True, return_inverse=True)
        tracks = trajectories.tracks_at(paths[distinct], both_s[distinct])
        return rules.pairs(tracks, *track.reshape(2, -1))

    return _joined_across_gaps(measure_events(events, recorded_at, rules, bounds), trajectories)


def _joined_across_gaps(events: ProximateEvents, trajectories: Trajectories) -> ProximateEvents:
    """A gap in a path can split one encounter into several events. Only the worst is kept."""
    pairs = trajectories.aircraft_pairs(events.path_a, events.path_b)
    number = encounter_numbers(pairs, events.start_s, events.end_s)
    joined = events.take(
        least_of_each(number, events.explanation > 0, ~events.is_serious, -events.cip)
    )
    joined.start_s = events.start_s[least_of_each(number, events.start_s)]
    joined.end_s = events.end_s[least_of_each(number, -events.end_s)]
    nearest = least_of_each(number, events.min_horizontal_nm)
    joined.min_horizontal_nm = events.min_horizontal_nm[nearest]
    joined.min_horizontal_s = events.min_horizontal_s[nearest]
    most_level = least_of_each(number, events.min_vertical_ft)
    joined.min_vertical_ft = events.min_vertical_ft[most_level]
    joined.min_vertical_s = events.min_vertical_s[most_level]
    return joined


def _potential(
    trajectories: Trajectories,
    legs: SegmentLegs,
    meetings: LegConflicts,
    actual: ProximateEvents,
    rules: Rules,
    bounds: SearchVolume,
) -> ProximateEvents:
    """Of the projections in each encounter with no actual event, the one averted latest."""
    meetings = meetings.take(_within_bounds(trajectories, legs, meetings, bounds))
    path_a, path_b = legs.path[meetings.leg_a], legs.path[meetings.leg_b]
    averted_s = np.minimum(legs.end_s[meetings.leg_a], legs.end_s[meetings.leg_b])
    spans = trajectories.aircraft_pairs(path_a, path_b), averted_s, meetings.out_s
    number = encounter_numbers(*spans)
    happened = (
        trajectories.aircraft_pairs(actual.path_a, actual.path_b),
        actual.start_s,
        actual.end_s,
    )
    chosen = least_of_each(number, meetings.in_s - averted_s, -averted_s)
    chosen = chosen[~shares_encounter(spans, happened)[chosen]]
    exit_s = np.minimum(trajectories.facts.exit_s[path_a], trajectories.facts.exit_s[path_b])
    events = ProximateEvents.of(
        path_a=path_a[chosen],
        path_b=path_b[chosen],
        start_s=meetings.in_s[chosen],
        end_s=np.minimum(meetings.projected_out_s, exit_s + _BEYOND_EXIT_S)[chosen],
        averted_s=averted_s[chosen],
    )
    sides = legs.take(meetings.leg_a[chosen]), legs.take(meetings.leg_b[chosen])

    def projected_at(rows: Ints, time_s: Floats) -> PairsWithMinima:
        return rules.side_by_side(
            *(side.take(rows).tracks_at(trajectories, time_s) for side in sides)
        )

    return measure_events(events, projected_at, rules, bounds)


def _within_bounds(
    trajectories: Trajectories, legs: SegmentLegs, meetings: LegConflicts, bounds: SearchVolume
) -> Bools:
    """Whether each projected loss would have begun inside the study's airspace."""
    is_within = np.zeros(len(meetings), np.bool_)
    for rows in batches(np.arange(len(meetings))):
        part = meetings.take(rows)
        pair = (
            legs.take(leg).tracks_at(trajectories, part.in_s) for leg in (part.leg_a, part.leg_b)
        )
        is_within[rows] = bounds.hold(*pair)
    return is_within
