"""An engine that works on all it is given, and tells only of one area and period."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime

import numpy as np

from monitor.airspace.surfaces import Activity
from monitor.alerts.events import Event
from monitor.columns import Bools, Floats, Ints, groups
from monitor.config import Settings
from monitor.counts import Counts
from monitor.detection.pairs import PairMeasures
from monitor.detection.scene import Scene
from monitor.encounters.record import Encounter
from monitor.engine import Engine, Step
from monitor.geodesy import coordinates
from monitor.reports import broadcast_address, parse_address
from monitor.tracking.tracks import Tracks
from monitor.units import MS_PER_S
from replay.analysis.area import Area


def engine_for(settings: Settings, area: Area, **options: bool) -> Engine:
    """`options` are those of `Engine`."""
    if area.is_everything:
        return Engine(settings, None, **options)
    return _ConfinedEngine(settings, area, **options)


class _ConfinedEngine(Engine):
    """Its steps, flight time and coverage are those of the area.

    An alert is told whole if one of its aircraft is inside at any time while it stands. Until that
    is known its events wait, with all later ones, so they can come in a later step than their own.
    An encounter is told if its closest point is inside.
    """

    def __init__(self, settings: Settings, area: Area, **options: bool) -> None:
        super().__init__(settings, None, **options)
        self._area, self._cycle_s = area, settings.engine.cycle_s
        self._is_for_player = options.get("keeps_standing")  # It draws the margin's tracks too.
        self._inside = Counts()
        self._whereabouts = _TimesInside(area)
        self._waiting: deque[Event] = deque()
        self._unsettled: dict[str, Event] = {}  # The first event of each such alert, by its id.
        self._told: set[str] = set()

    def raise_alerts(self, scenes: Iterable[Scene], ends_run: bool) -> Iterator[Step]:
        for step in super().raise_alerts(map(self._counted, scenes), ends_run):
            yield self._confined(step)
        self.counts.flight_s = self._inside.flight_s
        self.counts.watched_ms = self._inside.watched_ms
        self.counts.unwatched_ms = Counter(self._inside.unwatched_ms)

    def _counted(self, scene: Scene) -> Scene:
        is_inside = self._whereabouts.follow(scene.tracks)
        unwatched = scene.unwatched
        unwatched = unwatched.take(self._whereabouts.at(unwatched.address, unwatched.time_s))
        unwatched.count_in(self._inside)
        watched_cycles = int(np.count_nonzero(is_inside & scene.is_watched))
        self._inside.watched_ms += round(self._cycle_s * MS_PER_S) * watched_cycles
        flown_cycles = int(np.count_nonzero(is_inside & ~scene.tracks.on_ground))
        self._inside.flight_s += self._cycle_s * flown_cycles
        return replace(scene, unwatched=unwatched)

    def _confined(self, step: Step) -> Step:
        self._settle(step)
        ended = (each for each in (*step.encounters, *step.passes) if each.event == "ended")
        dropped = {each.encounter_id for each in ended if not self._holds(each)}
        told = replace(
            step,
            standing=[event for event in step.standing if event.id in self._told],
            events=list(self._released()),
            encounters=list(filter(self._holds, step.encounters)),
            passes=list(filter(self._holds, step.passes)),
            reported={key: rows for key, rows in step.reported.items() if key not in dropped},
        )
        return told if self._is_for_player else self._without_outer_tracks(told)

    def _without_outer_tracks(self, step: Step) -> Step:
        is_inside = self._area.holds(step.tracks)
        pairs = step.pairs.take(is_inside[step.pairs.row_a] | is_inside[step.pairs.row_b])
        is_kept = is_inside.copy()
        is_kept[pairs.row_a] = is_kept[pairs.row_b] = True
        tracks, situations = step.tracks.take(is_kept), step.situations.take(is_kept)
        runs, place = step.runs, coordinates(step.runs.start_nm.T)
        runs = runs.take(self._area.contains(runs.time_s, *place, runs.ground_ft))
        activity = Activity.of_tracks(tracks, situations, self.airfields)
        return replace(
            step,
            tracks=tracks,
            pairs=_renumbered(pairs, is_kept),
            situations=situations,
            activity=activity.with_runs(runs, self.airfields, -np.inf),
            runs=runs,
            placed=np.unique(broadcast_address(step.tracks.address[is_inside])),
        )

    def _settle(self, step: Step) -> None:
        self._waiting += step.events
        self._unsettled |= {event.id: event for event in step.events if event.event == "raised"}
        ends_s = {event.id: event.time_s for event in step.events if event.event == "cleared"}
        for alert_id, first in list(self._unsettled.items()):
            addresses = [parse_address(each.icao24) for each in first.aircraft]
            span_s = first.time_s, ends_s.get(alert_id, step.time_s)
            if any(self._whereabouts.visits(address, *span_s) for address in addresses):
                self._told.add(alert_id)
            if alert_id in self._told or alert_id in ends_s:
                del self._unsettled[alert_id]

    def _released(self) -> Iterator[Event]:
        while self._waiting and self._waiting[0].id not in self._unsettled:
            if (event := self._waiting.popleft()).id in self._told:
                yield event
            if event.event == "cleared":
                self._told.discard(event.id)

    def _holds(self, record: Encounter) -> bool:
        time_s = datetime.fromisoformat(record.closest_time or record.start_time).timestamp()
        if record.icao24_b is None:  # An emergency can begin anywhere, and then come in.
            start_s, address = record.start_s, parse_address(record.icao24_a)
            return self._whereabouts.visits(address, start_s, record.time_s)
        if record.latitude is None:
            return bool(self._area.selection.holds_times(np.array(time_s)))
        place = [time_s], [record.latitude], [record.longitude], [record.altitude_ft]
        return bool(self._area.contains(*np.array(place, np.float64))[0])


class _TimesInside:
    """When each aircraft was inside an area.

    An aircraft stays where it was last tracked. One that was never tracked may be anywhere, and so
    counts as inside for the whole period.
    """

    def __init__(self, area: Area) -> None:
        self._area = area
        self._crossings_s: dict[int, list[float]] = {}  # Entries and exits in turn, by address.

    def follow(self, tracks: Tracks) -> Bools:
        """Takes the tracks in time order. Returns which are inside."""
        is_inside, address = self._area.holds(tracks), broadcast_address(tracks.address)
        for rows in groups(address):
            crossings_s = self._crossings_s.setdefault(int(address[rows[0]]), [])
            crosses = np.diff(is_inside[rows], prepend=bool(len(crossings_s) % 2))
            crossings_s += tracks.time_s[rows[crosses]].tolist()
        return is_inside

    def at(self, address: Ints, time_s: Floats) -> Bools:
        is_inside, address = self._area.selection.holds_times(time_s), broadcast_address(address)
        for rows in groups(address):
            if (crossings_s := self._crossings_s.get(int(address[rows[0]]))) is not None:
                is_inside[rows] &= np.searchsorted(crossings_s, time_s[rows], "right") % 2 == 1
        return is_inside

    def visits(self, address: int, from_s: float, to_s: float) -> bool:
        """Whether it was inside at any time between two."""
        selection = self._area.selection
        if to_s < selection.since_s or from_s >= selection.until_s:
            return False
        if (crossings_s := self._crossings_s.get(address)) is None:
            return True
        before, after = np.searchsorted(crossings_s, [from_s, to_s], "right")
        return bool(before % 2 or after > before)


def _renumbered(pairs: PairMeasures, is_kept: Bools) -> PairMeasures:
    """With the rows that their tracks have once the others are dropped."""
    row = is_kept.cumsum() - 1
    return replace(pairs, row_a=row[pairs.row_a], row_b=row[pairs.row_b])
