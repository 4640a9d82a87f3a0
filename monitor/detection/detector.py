"""Tracks in, measured pairs out. It remembers nothing from one cycle to the next."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from monitor.airspace.applicability import Case
from monitor.airspace.conditions import Airspace
from monitor.airspace.flight_state import FlightState
from monitor.airspace.situations import Situations
from monitor.airspace.surfaces import Activity
from monitor.columns import Ints, pair_keys, pairs_of
from monitor.config import Settings
from monitor.counts import Counts, count, tally
from monitor.coverage import Blind
from monitor.detection.cases import find_cases
from monitor.detection.collision import NEAR_MISS, collisions, may_collide
from monitor.detection.finals import cases_on_finals
from monitor.detection.geometry import Approach
from monitor.detection.intent import Intents, expect
from monitor.detection.measures import may_lose_well_clear, measure
from monitor.detection.pairing import Pairing, expected_states, middle_nm
from monitor.detection.pairs import PairMeasures, Threats
from monitor.detection.runway import runway_conflicts, runway_pairs
from monitor.detection.scene import Scene
from monitor.detection.screening import Reach, screen_airborne
from monitor.detection.station import Station, Stations, are_near, stations
from monitor.detection.well_clear import ADVISORY
from monitor.geodesy import length
from monitor.tracking.quantities import ALOFT_FT, TAXI_KT
from monitor.tracking.tracks import Tracks
from monitor.tracking.watch import overlook
from monitor.units import MS_PER_S

_PAIRS_AT_ONCE = 12_000  # Smaller batches cost more in calls, and larger ones in page faults.
_SURFACE_CROWD_FACTOR = 3  # A hub has more on its ground than any airspace has in the air.
# Where radar minima are no rule, the conflict filter and the probability are not worth their cost.
_NO_RADAR = (Case.ON_GROUND | Case.ROLLING | Case.UNKNOWN | Case.AT_AIRPORT | Case.ONE_VISUAL).value


class Detector:
    def __init__(self, settings: Settings, counts: Counts) -> None:
        self._settings, self._counts = settings, counts
        self.airspace = Airspace(settings)
        self._reach = Reach.of(settings, *self.airspace.largest())
        self._chart = self.airspace.chart

    def detect(self, scene: Scene) -> Scene:
        """Fills in the pairs of a scene that has its situations."""
        self.airspace.follow(scene.chart)
        if scene.chart != self._chart:
            self._chart, self._reach = (
                scene.chart,
                Reach.of(self._settings, *self.airspace.largest()),
            )
        settings, counts, airfields = self._settings, self._counts, self.airspace.airfields
        tracks, situations = scene.tracks, scene.situations
        intents = expect(tracks, settings.prediction)
        a, b, left_out = screen_airborne(
            tracks, ~situations.is_ground, intents, self._reach, settings, counts
        )
        if self._watches_runways(situations):
            a, b, left_out = self._with_runway_pairs(tracks, situations, a, b, left_out)
        overlook(scene, left_out, Blind.CROWDED_OUT, settings.engine.cycle_s, counts)
        pairs = PairMeasures.concat(
            [self.examine(tracks, situations, intents, *batch) for batch in _batches(a, b)]
        )
        _account_for_coverage(scene, pairs, settings, counts)
        return replace(
            scene,
            tracks=replace(tracks, on_ground=situations.on_ground),
            pairs=pairs,
            activity=Activity.of_tracks(tracks, situations, airfields),
        )

    def examine(
        self, tracks: Tracks, situations: Situations, intents: Intents, a: Ints, b: Ints
    ) -> PairMeasures:
        """Those of the given pairs of rows that any measure finds of interest."""
        settings, airspace = self._settings, self.airspace
        states = expected_states(tracks, intents, a, b, settings.prediction)
        states.dz_ft[situations.is_ground[a] | situations.is_ground[b]] = np.nan
        approach = Approach(states)
        # Between visual aircraft, being inside the radar minima or the advisory volume is routine.
        is_routine = situations.is_visual[a] & situations.is_visual[b]
        is_routine &= settings.airspace.automatic and not settings.well_clear.between_visual
        if is_routine.any():
            may_matter = ~is_routine | (np.maximum(situations.runway[a], situations.runway[b]) >= 0)
            may_matter |= may_lose_well_clear(approach, settings, ADVISORY) | are_near(approach)
            may_matter |= may_collide(tracks, a, b, approach, settings.collision)
            rows = may_matter.nonzero()[0]
            a, b, approach, is_routine = a[rows], b[rows], approach.take(rows), is_routine[rows]
        middle_ft = (intents.altitude_ft[a] + intents.altitude_ft[b]) / 2
        middle_ft[np.isnan(middle_ft)] = 0.0
        conditions = airspace.conditions(middle_nm(tracks, a, b), middle_ft)
        approach.pairs.minimum_nm = conditions.minimum_nm
        approach.pairs.minimum_ft = conditions.minimum_ft - settings.separation.tolerance_ft
        if settings.airspace.automatic:
            conditions.at_airport(situations.uses_runway[a] | situations.uses_runway[b])
        pairing = Pairing(tracks, situations, a, b, approach, conditions)

        collision = runway = Threats.blank(len(a))
        if settings.collision.enabled:
            collision = collisions(pairing, settings.collision)
        if self._watches_runways(situations):
            runway = runway_conflicts(tracks, situations, a, b, airspace.airfields, settings.runway)
        station = stations(pairing) if settings.airspace.automatic else Stations.blank(len(a))

        cases = find_cases(pairing, collision, settings)
        found = measure(pairing.approach, conditions, settings, cases & _NO_RADAR == 0)
        found.cases, found.inhibited_kinds = cases, conditions.inhibited_kinds
        found.add_collisions(collision)
        found.add_runways(runway)
        found.station, found.gap_s, found.gap_noise_s = vars(station).values()
        found.time_s, found.row_a, found.row_b = tracks.time_s[a], a, b
        found.address_a, found.address_b = tracks.address[a], tracks.address[b]
        found.is_fresh = tracks.is_fresh[a] | tracks.is_fresh[b]

        is_flagged = found.conflict_first | found.hold_levels().max(0) > 0
        is_of_interest = found.p_conflict >= settings.probability.of_interest
        is_grave = (found.well_clear_hold > ADVISORY) | (collision.hold | runway.hold > 0)
        is_flagged &= is_grave | ~is_routine
        rows = (is_flagged | is_of_interest | (found.station > 0)).nonzero()[0]
        count(self._counts.pairs, "of_interest", len(rows))
        tally(self._counts.pairs, "flagged", is_flagged)
        if settings.airspace.automatic:
            wanted = rows[(~is_routine | (collision.level > 0))[rows]]
            found.cases[wanted] |= cases_on_finals(pairing.take(wanted), airspace)
        return found.take(rows)

    def _watches_runways(self, situations: Situations) -> bool:
        return self._settings.runway.enabled and bool(situations.runway.max(initial=-1) >= 0)

    def _with_runway_pairs(
        self, tracks: Tracks, situations: Situations, a: Ints, b: Ints, left_out: Ints
    ) -> tuple[Ints, Ints, Ints]:
        """Adds the few pairs in which one is in the other's way on a runway."""
        airfields, settings = self.airspace.airfields, self._settings
        limit = _SURFACE_CROWD_FACTOR * settings.engine.crowd_tracks
        *candidates, crowded = runway_pairs(tracks, situations, limit)
        keys = [pair_keys(a, b)]
        for more_a, more_b in _batches(*candidates):
            found = runway_conflicts(tracks, situations, more_a, more_b, airfields, settings.runway)
            keys.append(pair_keys(more_a, more_b)[found.hold > 0])
        a, b = pairs_of(np.unique(np.concatenate(keys)))
        return a, b, np.concatenate([left_out, crowded])


def _account_for_coverage(
    scene: Scene, pairs: PairMeasures, settings: Settings, counts: Counts
) -> None:
    """Counts slow flight by the flight state, and notes the flying that the table leaves silent."""
    tracks, situations, cycle_s = scene.tracks, scene.situations, settings.engine.cycle_s
    if len(scene.is_watched) != len(tracks):
        return
    both = np.array([pairs.row_a, pairs.row_b])
    are_silenced = (
        pairs.cases & (Case.MAY_BE_TAXIING | Case.ON_GROUND).value == Case.MAY_BE_TAXIING.value
    )
    doubtful = both[:, are_silenced & (pairs.collision == NEAR_MISS)].ravel()
    doubtful = doubtful[situations.state[doubtful] == FlightState.UNKNOWN.value]
    flies = situations.state == FlightState.AIRBORNE.value
    flies[doubtful] = True
    # The tracker has already accounted for what is fast or high.
    is_left = (length(tracks.velocity_kt.T) <= TAXI_KT) & (tracks.altitude_ft <= ALOFT_FT)
    is_watched = scene.is_watched | (flies & is_left & tracks.is_confirmed)
    is_watched &= ~situations.is_ground
    gained = np.count_nonzero(is_watched) - np.count_nonzero(scene.is_watched)
    counts.watched_ms += round(cycle_s * MS_PER_S) * int(gained)
    scene.is_watched = is_watched

    # When both fall silent, it is more likely the receiver, whose outages the tracker counts.
    is_silent = situations.is_silent[both] & settings.airspace.automatic
    unwatched = {
        Blind.UNKNOWN_STATE: doubtful,
        Blind.TOO_SPARSE: both[is_silent & ~is_silent[::-1]],
        Blind.CIRCLING_TOGETHER: both[:, pairs.station == Station.THERMAL.value],
    }
    if not settings.collision.enabled:
        unwatched[Blind.ALTITUDE_REFERENCE] = both[:, pairs.cases & Case.MIXED_ALTITUDES > 0]
    for reason, rows in unwatched.items():
        if rows.size:
            overlook(scene, rows.ravel(), reason, cycle_s, counts)


def _batches(a: Ints, b: Ints) -> Iterator[tuple[Ints, Ints]]:
    for first in range(0, len(a), _PAIRS_AT_ONCE):
        yield a[first : first + _PAIRS_AT_ONCE], b[first : first + _PAIRS_AT_ONCE]
