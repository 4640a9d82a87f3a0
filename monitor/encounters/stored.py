"""Encounters that the engine did not tell: from stored events, and after a crash."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from monitor.alerts.events import Event
from monitor.encounters import lines
from monitor.encounters.closest import Closest, closest_point
from monitor.encounters.grades import CLOSE_PASS, NEAR_COLLISION, RANK, Grade
from monitor.encounters.paths import Path
from monitor.encounters.places import Places
from monitor.encounters.record import Encounter
from monitor.encounters.story import FOLLOW_S, QUIET_S, Story
from monitor.reports import parse_address
from monitor.tracking.tracks import Tracks

_STALE_S = 86_400.0  # An alert with no event for this long was never cleared.
_COASTED_S = 30.0  # The end of a stored track that was lost is guesswork.

TracksOf = Callable[[set[str]], Tracks]  # Those that were stored with some alerts.


@dataclass
class _Open:
    story: Story
    closest_due_s: float = -math.inf  # As last predicted.
    has_lost_well_clear: bool = False
    alert_ids: set[str] = field(default_factory=set)
    addresses: tuple[int, ...] = ()
    heard_until_s: float = math.inf

    @property
    def over_s(self) -> float:
        last_s = self.story.last_s
        if self.story.open_alerts:
            return last_s + _STALE_S
        return min(max(self.closest_due_s, last_s + QUIET_S), last_s + FOLLOW_S)


def group_events(
    events: Iterable[Event], places: Places, tracks_of: TracksOf | None = None
) -> Iterator[Event | Encounter]:
    """Each event again with its `encounter_id`, and each encounter after its last event.

    Without tracks, the closest point is that of the closest event. They may have come closer.
    """
    opened: dict[tuple[str, ...], _Open] = {}
    for event in events:
        time_s = event.time_s
        # Time runs backwards where a recording was played into the same store again.
        for key, each in list(opened.items()):
            if not each.story.start_s - FOLLOW_S <= time_s <= each.over_s:
                yield _ended(opened.pop(key), places, tracks_of)
        key = tuple(aircraft.icao24 for aircraft in event.aircraft)
        entry = next((e for e in opened.values() if event.id in e.story.open_alerts), None)
        if entry is None:
            entry = opened.setdefault(key, _Open(Story(event.aircraft, time_s, "events")))
        story = entry.story
        if story.add(event):
            story.turn()
        entry.has_lost_well_clear |= (event.kind, event.level) == ("well_clear", "lost")
        entry.alert_ids.add(event.id)
        entry.addresses = tuple(map(parse_address, key))
        if event.reason == "track_lost":
            entry.heard_until_s = min(entry.heard_until_s, time_s - _COASTED_S)
        if event.kind == "separation":
            story.note_minima(event, 0.0)
        if event.time_to_cpa_s:
            entry.closest_due_s = time_s + event.time_to_cpa_s
        if (closest := _as_closest(event)) and closest.is_closer_than(story.closest):
            story.closest = closest
        yield replace(event, encounter_id=story.id)
    for each in opened.values():
        yield _ended(each, places, tracks_of)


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
    return replace(ended, summary=lines.outcome(ended))


def _ended(entry: _Open, places: Places, tracks_of: TracksOf | None) -> Encounter:
    story = entry.story
    if tracks_of and len(entry.addresses) == 2:
        _measure(entry, tracks_of(entry.alert_ids))
    record = story.ended(story.last_s, places, is_stopped=bool(story.open_alerts))
    # Once Well Clear is lost, events cannot tell a close pass from a turn in time.
    if record.grade == "resolved" and entry.has_lost_well_clear and story.closest_from == "events":
        record = replace(record, grade="unknown")
    return replace(record, summary=lines.outcome(record))


def _measure(entry: _Open, tracks: Tracks) -> None:
    """Takes the closest point of the tracks, unless the events show a graver one."""
    story, is_heard = entry.story, tracks.time_s <= entry.heard_until_s
    a, b = (Path.of(tracks.take(is_heard & (tracks.address == each))) for each in entry.addresses)
    closest = closest_point(a, b, minima=story.minima)
    if closest and (not story.closest or RANK[closest.grade] <= RANK[story.closest.grade]):
        story.closest, story.closest_from = closest, "tracks"


def _as_closest(event: Event) -> Closest | None:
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
    where = (placed[0].latitude, placed[0].longitude, placed[0].altitude_ft)
    latitude_deg, longitude_deg, altitude_ft = (math.nan if v is None else v for v in where)
    return Closest(
        event.time_s,
        horizontal_nm,
        vertical_ft,
        grade,
        latitude_deg,
        longitude_deg,
        altitude_ft,
        vertical_uncertain=bool(event.vertical_uncertain),
        volume=RANK[grade],
    )
