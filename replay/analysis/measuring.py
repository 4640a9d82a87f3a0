"""What a proximate event was like: its minimum distances, their times, and its geometry."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from monitor.airspace.applicability import Reason
from monitor.columns import Bools, Columns, Floats, Ints, column, each_in_range, least_of_each
from monitor.detection.measures import cip
from monitor.geodesy import bearing_deg, coordinates
from replay.analysis.grouping import PAIRS_AT_ONCE, batches
from replay.analysis.rules import PairsWithMinima, Rules
from replay.analysis.search import SearchVolume
from replay.analysis.segments import turn_deg

GEOMETRIES = ("same_direction", "crossing", "opposite")
# A serious event is under both shares of the minima at once: 4 NM and 600 ft en route.
SERIOUS_HORIZONTAL_SHARE, SERIOUS_VERTICAL_SHARE = 0.8, 0.6
# Looking like one aircraft or a formation for a while does not excuse the worst of a real loss.
_NO_EXCUSE = (Reason.NONE, Reason.GHOST, Reason.FORMATION)
_GEOMETRY_EDGES_DEG = (45.0, 135.0)  # As in ICAO Doc 4444.


@dataclass(eq=False)
class ProximateEvents(Columns):
    """A row for each event. Aircraft a has the lower address."""

    path_a: Ints = column(np.int64, -1)
    path_b: Ints = column(np.int64, -1)
    is_actual: Bools = column(np.bool_, False)
    start_s: Floats = column()
    end_s: Floats = column()
    # For a potential event: when the projection that led to it stopped being flown.
    averted_s: Floats = column()
    min_horizontal_nm: Floats = column()
    min_horizontal_s: Floats = column()
    min_vertical_ft: Floats = column()
    min_vertical_s: Floats = column()
    # The closest point is where the intrusion is deepest.
    closest_s: Floats = column()
    closest_horizontal_nm: Floats = column()
    closest_vertical_ft: Floats = column()
    cip: Floats = column()
    is_serious: Bools = column(np.bool_, False)
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()
    altitude_ft: Floats = column()
    points_nm: Floats = column((np.float64, (2, 3)))  # Of a and of b.
    altitudes_ft: Floats = column((np.float64, 2))
    required_horizontal_nm: Floats = column()
    required_vertical_ft: Floats = column()
    position_age_s: Floats = column()  # From the closest point to a recorded position, at worst.
    vertical_uncertain: Bools = column(np.bool_, False)  # GNSS height against pressure altitude.
    # As the event begins.
    track_angle_deg: Floats = column()
    is_evolving: Bools = column(np.bool_, False)
    explanation: Ints = column(np.int8, 0)  # A `Reason` that covers the whole event.
    manoeuvre_a: Ints = column(np.int8, 0)  # An index into `MANOEUVRES`.
    manoeuvre_b: Ints = column(np.int8, 0)
    is_sampled: Bools = column(np.bool_, False)  # The classic method finds it too.

    @property
    def geometry(self) -> Ints:
        """An index into `GEOMETRIES`."""
        return np.digitize(self.track_angle_deg, _GEOMETRY_EDGES_DEG)


def measure_events(
    events: ProximateEvents,
    pairs_at: Callable[[Ints, Floats], PairsWithMinima],
    rules: Rules,
    bounds: SearchVolume,
) -> ProximateEvents:
    """Looks at each second from an event's start to its end, and drops those never inside.

    `pairs_at` gives the two aircraft of the events in some rows, at some times.
    """
    first, last = np.ceil(events.start_s).astype(np.int64), np.floor(events.end_s).astype(np.int64)
    measured = []
    for batch in batches(np.cumsum(np.maximum(last - first + 1, 0)) // PAIRS_AT_ONCE, 1):
        rows, seconds = each_in_range(first[batch], last[batch])
        if len(rows := rows + batch.start):
            pairs = pairs_at(rows, seconds.astype(np.float64))
            measured.append(_measure(events, rows, pairs, rules, bounds))
    return ProximateEvents.concat(measured)


def _measure(
    events: ProximateEvents, rows: Ints, pairs: PairsWithMinima, rules: Rules, bounds: SearchVolume
) -> ProximateEvents:
    tracks, conditions = pairs.tracks, pairs.conditions
    time_s, is_held = tracks.time_s[pairs.a], bounds.hold(tracks)
    horizontal_nm, vertical_ft = pairs.approach.range_nm, np.abs(pairs.approach.pairs.dz_ft)
    tolerance_ft = rules.settings.separation.tolerance_ft
    depth = cip(
        horizontal_nm, vertical_ft, conditions.minimum_nm, conditions.minimum_ft, tolerance_ft
    )
    counts = (depth > 0) & is_held[pairs.a] & is_held[pairs.b]
    explanation = rules.explanations(pairs, "separation")
    # Where part of an event has no innocent reason, that part is the event.
    is_unexplained = np.isin(rows, rows[counts & (explanation == 0)])
    counts &= np.isin(explanation, _NO_EXCUSE) | ~is_unexplained
    kept = np.flatnonzero(counts)

    def least(values: Floats) -> Ints:
        return kept[least_of_each(rows[kept], values[kept], -depth[kept])]

    start, closest = least(time_s), least(-depth)
    a, b = tracks.take(pairs.a[closest]), tracks.take(pairs.b[closest])
    nearest, most_level = least(horizontal_nm), least(vertical_ft)
    found = events.take(rows[start])
    found.start_s, found.end_s = time_s[start], time_s[least(-time_s)]
    found.min_horizontal_nm, found.min_horizontal_s = horizontal_nm[nearest], time_s[nearest]
    found.min_vertical_ft, found.min_vertical_s = vertical_ft[most_level], time_s[most_level]
    found.closest_s, found.cip = time_s[closest], depth[closest]
    found.closest_horizontal_nm = horizontal_nm[closest]
    found.closest_vertical_ft = vertical_ft[closest]
    is_deep = horizontal_nm < SERIOUS_HORIZONTAL_SHARE * conditions.minimum_nm
    is_deep &= vertical_ft < SERIOUS_VERTICAL_SHARE * conditions.minimum_ft
    found.is_serious = np.isin(rows[start], rows[counts & is_deep])
    found.points_nm = np.stack([a.point_nm, b.point_nm], axis=1)
    found.altitudes_ft = np.stack([a.altitude_ft, b.altitude_ft], axis=1)
    found.latitude_deg, found.longitude_deg = coordinates(found.points_nm.mean(axis=1).T)
    found.altitude_ft = found.altitudes_ft.mean(axis=1)
    found.required_horizontal_nm = conditions.minimum_nm[closest]
    found.required_vertical_ft = conditions.minimum_ft[closest]
    found.position_age_s = np.maximum(a.position_age_s, b.position_age_s)
    found.vertical_uncertain = a.is_gnss_altitude != b.is_gnss_altitude
    found.explanation = explanation[closest] * ~is_unexplained[closest]

    states = pairs.approach.pairs.take(start)
    track_a_deg = bearing_deg(states.own_vx_kt, states.own_vy_kt)
    track_b_deg = bearing_deg(states.intr_vx_kt, states.intr_vy_kt)
    found.track_angle_deg = np.abs(turn_deg(track_a_deg, track_b_deg))
    steepest_fpm = np.maximum(np.abs(states.own_vz_fpm), np.abs(states.intr_vz_fpm))
    found.is_evolving = steepest_fpm > rules.settings.analysis.level_rate_fpm
    return found
