"""The study of proximate events from end to end: flights in, events and statistics out."""

from collections import Counter
from dataclasses import dataclass

from replay.analysis.classic import SampledEvents, sampled_events
from replay.analysis.fleet import Fleet
from replay.analysis.grouping import shares_encounter
from replay.analysis.measuring import ProximateEvents
from replay.analysis.proximate import find_events
from replay.analysis.rules import Rules
from replay.analysis.traffic import Flying, Traffic, flying_of, traffic_of
from replay.flights import stream_flights
from replay.progress import progress_bar
from replay.recordings import Recording


@dataclass(frozen=True, eq=False)
class Study:
    rules: Rules
    fleet: Fleet
    removed: Counter[str]  # Positions, by reason.
    flying: Flying
    traffic: Traffic
    events: ProximateEvents
    sampled: SampledEvents

    @property
    def actual(self) -> ProximateEvents:
        """Losses of separation that nothing explains."""
        return self.events.take(self.events.is_actual & (self.events.explanation == 0))

    @property
    def potential(self) -> ProximateEvents:
        """Averted losses of separation that nothing would have explained."""
        return self.events.take(~self.events.is_actual & (self.events.explanation == 0))


def study_events(recording: Recording, rules: Rules) -> Study:
    settings = rules.settings
    removed: Counter[str] = Counter()
    with progress_bar("Segmenting flights") as progress:
        flights = stream_flights(recording.reports(settings, progress), settings.analysis, removed)
        fleet = Fleet(flights, rules.area, settings)
    with progress_bar("Finding proximate events") as progress:
        events = find_events(fleet, rules, progress)
    with progress_bar("Sampling, as the classic method does") as progress:
        sampled = sampled_events(fleet, rules, progress)
    pairs = fleet.aircraft_pairs(events.path_a, events.path_b)
    for is_actual in (True, False):
        same_kind = sampled.take(sampled.is_actual == is_actual)
        is_shared = shares_encounter((pairs, events.start_s, events.end_s), same_kind.spans)
        events.is_sampled |= is_shared & (events.is_actual == is_actual)
    flying = flying_of(fleet, settings)
    return Study(rules, fleet, removed, flying, traffic_of(flying), events, sampled)
