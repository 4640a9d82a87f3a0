"""Encounters that the engine did not tell to their end: made from stored events and positions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from msgspec.structs import replace

from monitor.airspace.airfields import Airfields, airfields_of
from monitor.airspace.conditions import chart_of
from monitor.alerts.events import Event
from monitor.config import Settings
from monitor.config.detection import AirspaceSettings
from monitor.encounters import lines
from monitor.encounters.closest import Moment, Steps
from monitor.encounters.draft import FOLLOW_S, QUIET_S, EncounterDraft
from monitor.encounters.grades import CLOSE_PASS, NEAR_COLLISION, RANK, Grade, Limits
from monitor.encounters.pair import Pair
from monitor.encounters.passage import LOOKBACK_S
from monitor.encounters.places import Places
from monitor.encounters.record import Encounter
from monitor.encounters.states import State
from monitor.encounters.trajectory import Trajectory
from monitor.encounters.verdict import Verdict, judge
from monitor.geodesy import coordinates
from monitor.reports import broadcast_address, parse_address
from monitor.tracking.positions import Positions

_STALE_S = 86_400.0  # An alert with no event for this long was never cleared.
_COASTED_S = 30.0  # The end of an estimated track that was lost is guesswork.

TracksOf = Callable[[set[str]], Positions]  # The estimates that were stored with some alerts.

_FROM_EVENTS = "No positions were stored, so this is the closest event; they may have come closer."
_FROM_TRACKS = "Only the tracker's estimates were stored, so it is graded by its distances alone."


@lru_cache(maxsize=2)
def known_airfields(rules: AirspaceSettings) -> Airfields:
    """For judging outside an engine."""
    return airfields_of(chart_of(rules))


def of_each(positions: Positions, icao24s: Iterable[str]) -> list[Positions]:
    """One track for each address, also where two aircraft send the same one."""
    free, tracks = np.unique(positions.address).tolist(), []
    for wanted in map(parse_address, icao24s):
        address = next((each for each in free if broadcast_address(each) == wanted), None)
        free = [each for each in free if each != address]
        tracks.append(positions.take(positions.address == address))
    return tracks


def retold(events: Sequence[Event], reported: Positions, settings: Settings) -> Encounter:
    """The end of one encounter, judged on its reported positions, or else on its events."""
    known = _StoredEvents(events[0])
    for event in events:
        known.add(event, settings.separation.tolerance_ft)
    draft, verdicts = known.draft, []
    if len(reported):
        span_s = draft.start_s - LOOKBACK_S, draft.last_s + FOLLOW_S
        airfields = known_airfields(settings.airspace)
        for icao24s, event in known.pairs.items():
            a, b = of_each(reported, icao24s)
            if verdict := judge(a, b, *span_s, airfields, draft.context):
                verdicts.append((verdict, event.aircraft))
    for verdict, aircraft in verdicts:
        if draft.closest_from == "events" or verdict.is_worse_than(draft.verdict):
            draft.set_verdict(verdict, aircraft)
            draft.closest_from = "positions"
    return known.ended(Places())


def interrupted(encounter: Encounter, time: str) -> Encounter:
    """The end of an encounter that a crash left open."""
    ended = replace(
        encounter,
        seq=encounter.seq + 1,
        event="ended",
        time=time,
        end_time=time,
        end_reason="crash",
    )
    if encounter.end_reason == "passed" and encounter.closest_from == "positions":
        return replace(ended, end_time=encounter.end_time)  # Only its verdict was still to come.
    return replace(ended, summary=lines.outcome(ended))


def group_events(
    events: Iterable[Event], places: Places, tracks_of: TracksOf | None = None
) -> Iterator[Event | Encounter]:
    """For a history of version 1: each event with its `encounter_id`, and then each encounter."""
    opened: dict[tuple[str, ...], _StoredEvents] = {}

    def ended(known: _StoredEvents) -> Encounter:
        if tracks_of and known.pairs:
            known.measure(tracks_of(known.alert_ids))
        return known.ended(places)

    for event in events:
        # Time runs backwards where a recording was played into the same store again.
        for key, each in list(opened.items()):
            if not each.draft.start_s - FOLLOW_S <= event.time_s <= each.over_s:
                yield ended(opened.pop(key))
        known = next((each for each in opened.values() if event.id in each.draft.open_alerts), None)
        known = known or opened.setdefault(_icao24s(event), _StoredEvents(event))
        known.add(event, 0.0)
        yield replace(event, encounter_id=known.draft.id)
    yield from map(ended, opened.values())


@dataclass
class _StoredEvents:
    """What the events of one encounter tell."""

    first: Event
    pairs: dict[tuple[str, ...], Event] = field(default_factory=dict)  # The last event of each.
    alert_ids: set[str] = field(default_factory=set)
    closest_due_s: float = -math.inf  # As last predicted.
    heard_until_s: float = math.inf
    has_lost_well_clear: bool = False

    def __post_init__(self) -> None:
        self.draft = EncounterDraft(self.first.aircraft, self.first.time_s, "events")

    @property
    def over_s(self) -> float:
        last_s = self.draft.last_s
        if self.draft.open_alerts:
            return last_s + _STALE_S
        return min(max(self.closest_due_s, last_s + QUIET_S), last_s + FOLLOW_S)

    def add(self, event: Event, tolerance_ft: float) -> None:
        draft = self.draft
        if draft.add(event, tolerance_ft):
            draft.turn()
        draft.include(event.aircraft)
        self.alert_ids.add(event.id)
        self.has_lost_well_clear |= (event.kind, event.level) == ("well_clear", "lost")
        if len(event.aircraft) == 2:
            self.pairs[_icao24s(event)] = event
        if event.reason == "track_lost":
            self.heard_until_s = min(self.heard_until_s, event.time_s - _COASTED_S)
        if event.time_to_cpa_s:
            self.closest_due_s = event.time_s + event.time_to_cpa_s
        if (verdict := _of_event(event)) and verdict.is_worse_than(draft.verdict):
            draft.set_verdict(verdict, event.aircraft)

    def measure(self, tracks: Positions) -> None:
        """Takes the closest point of estimated tracks, unless the events show a graver one."""
        draft = self.draft
        both = of_each(tracks.take(tracks.time_s <= self.heard_until_s), [*self.pairs][-1])
        verdict = _of_tracks(both, draft.context.minima)
        if verdict and (not draft.verdict or RANK[verdict.grade] <= RANK[draft.verdict.grade]):
            draft.verdict, draft.closest_from = verdict, "tracks"

    def ended(self, places: Places) -> Encounter:
        draft = self.draft
        record = draft.ended(draft.last_s, places, is_stopped=bool(draft.open_alerts))
        # Once Well Clear is lost, events cannot tell a close pass from a turn in time.
        if (record.grade, draft.closest_from) == (
            "resolved",
            "events",
        ) and self.has_lost_well_clear:
            record = replace(record, grade="unknown")
        return replace(record, summary=lines.outcome(record))


def _icao24s(event: Event) -> tuple[str, ...]:
    return tuple(each.icao24 for each in event.aircraft)


def _of_tracks(both: Sequence[Positions], minima: Limits | None) -> Verdict | None:
    """As release 0.2 graded them. Estimates are no evidence for any explanation."""
    if not all(map(Trajectory.can_be_made, both)):
        return None
    a, b = map(Trajectory, both)
    first_s, last_s = max(a.time_s[0], b.time_s[0]), min(a.time_s[-1], b.time_s[-1])
    if first_s >= last_s:
        return None
    pair = Pair(a, b, first_s, last_s, known_airfields(AirspaceSettings()))
    approach = Steps(pair, first_s, last_s)
    volumes: list[tuple[Grade, Limits | None]] = [
        ("near_collision", NEAR_COLLISION),
        ("close_pass", CLOSE_PASS),
        ("separation_lost", minima),
        ("clear", Limits(math.inf, math.inf)),
    ]
    for grade, limits in volumes:
        for closest in approach.moments_within(limits) if limits else ():
            is_beside = closest.horizontal_nm <= CLOSE_PASS.horizontal_nm
            known = "unknown" if is_beside and math.isnan(closest.vertical_ft) else grade
            time_s = np.array([closest.time_s])
            place = coordinates((a.points_nm(time_s) + b.points_nm(time_s))[:, 0] / 2)
            latitude_deg, longitude_deg = map(float, place)
            states = (
                State(a.altitudes_ft(time_s)[0].item()),
                State(b.altitudes_ft(time_s)[0].item()),
            )
            return Verdict(known, None, _FROM_TRACKS, closest, latitude_deg, longitude_deg, states)
    return None


def _of_event(event: Event) -> Verdict | None:
    placed = [each for each in event.aircraft if each.latitude is not None]
    horizontal_nm, vertical_ft = event.horizontal_nm, event.vertical_ft
    if horizontal_nm is None or vertical_ft is None or not placed:
        return None
    grade: Grade = "clear"
    if NEAR_COLLISION.contain(horizontal_nm, vertical_ft):
        grade = "near_collision"
    elif CLOSE_PASS.contain(horizontal_nm, vertical_ft):
        grade = "close_pass"
    elif event.kind == "separation" and event.event != "cleared":
        grade = "separation_lost"
    where = placed[0].latitude, placed[0].longitude
    latitude_deg, longitude_deg = (math.nan if each is None else each for each in where)
    a, b = (
        State(math.nan if each.altitude_ft is None else each.altitude_ft) for each in event.aircraft
    )
    closest = Moment(event.time_s, horizontal_nm, vertical_ft, event.vertical_uncertain)
    return Verdict(grade, None, _FROM_EVENTS, closest, latitude_deg, longitude_deg, (a, b))
