"""The stage after alerts: it follows each pair until the two have passed, and has it judged."""

import heapq
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from msgspec.structs import replace

from monitor.airspace.applicability import kind_bits
from monitor.airspace.conditions import Airspace
from monitor.alerts.describe import named_aircraft, named_event
from monitor.alerts.events import Aircraft, Event
from monitor.categories import Craft, is_craft
from monitor.config import Settings
from monitor.detection.scene import Scene
from monitor.encounters.company import are_in_formation
from monitor.encounters.draft import FOLLOW_S, QUIET_S, EncounterDraft
from monitor.encounters.log import PositionLog
from monitor.encounters.near_pairs import NearPair, near_pairs
from monitor.encounters.pair import AFTER_S, BEFORE_S
from monitor.encounters.passage import LOOKBACK_S, Key, Passage
from monitor.encounters.places import Places
from monitor.encounters.record import Encounter
from monitor.encounters.verdict import Verdict
from monitor.feeds.names.roster import Roster
from monitor.geodesy import distance_nm, dot, length, surface_point
from monitor.reports import broadcast_address, format_address, parse_address
from monitor.tracking.positions import Positions

HINDSIGHT_S = 90.0  # The verdict waits this long after a passage, to see what the two did next.

_CHECK_S = 5.0  # Also how often an open encounter's positions are handed on.
_PART_S = 600.0  # A longer passage is judged in parts, so that none needs an endless log.
_VERDICT_S = 0.08  # Each queue gets a dozen verdicts a second, which take about 50 ms.
_WINGMAN_NM, _WINGMAN_KT = 0.5, 30.0
_MOST_RELATED = 4
_ROUNDING_S = 0.001  # Of an event's time.


@dataclass
class FollowerOutput:
    events: list[Event] = field(default_factory=list)  # With their `encounter_id`.
    encounters: list[Encounter] = field(default_factory=list)
    passes: list[Encounter] = field(default_factory=list)
    reported: dict[str, Positions] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any(vars(self).values())


class Follower:
    def __init__(self, settings: Settings, airspace: Airspace, keeps_passes: bool) -> None:
        self._settings, self._airspace, self._keeps_passes = settings, airspace, keeps_passes
        self._listed = {parse_address(text) for text in settings.alerts.only}
        self._places = Places()
        self._order = count()
        self._output = FollowerOutput()
        self._scene: Scene
        self._roster = Roster()
        self.time_s = 0.0  # Of the latest cycle.
        self._start()

    def _start(self) -> None:
        self._log = PositionLog(BEFORE_S + LOOKBACK_S)
        self._unjudged: dict[Passage, None] = {}  # In the order in which they were opened.
        self._latest: dict[frozenset[int], Passage] = {}  # Of those, the last of each pair.
        # Of each aircraft, the last few that opened with an alert of a pair.
        self._alerted = defaultdict[int, deque[Passage]](lambda: deque(maxlen=_MOST_RELATED))
        self._of_alert: dict[str, Passage] = {}
        self._checks: list[tuple[float, int, Passage]] = []  # A heap.
        self._turns_s = {False: -np.inf, True: -np.inf}  # The last that each queue has given.

    def update(self, scene: Scene, events: list[Event], roster: Roster) -> FollowerOutput:
        """Takes some cycles, after the alerts have seen them."""
        self._scene, self._roster = scene, roster
        self._log.add(scene.positions)
        happening: dict[float, list[tuple[Key, Event]]] = defaultdict(list)
        for event in events:
            time_s = scene.times_s[bisect_left(scene.times_s, event.time_s - _ROUNDING_S)]
            key = tuple(_track_address(scene, time_s, each) for each in event.aircraft)
            happening[time_s].append((key, event))
        seen = near_pairs(scene.tracks, self._settings.engine)
        for time_s in self._cycles({*happening, *seen}):
            self.time_s = time_s
            self._hear(happening.get(self.time_s, ()))
            self._see(seen.get(self.time_s, ()))
            while self._checks and self._checks[0][0] <= self.time_s:
                self._check(heapq.heappop(self._checks)[2])
        self.time_s = scene.times_s[-1]
        for passage in self._unjudged:
            if passage.draft.kinds and self.time_s - passage.shown_s >= _CHECK_S:
                self._show(passage)
        self._log.forget(self.time_s, self._needs)
        return self._take()

    def stop(self, events: list[Event]) -> FollowerOutput:
        """Takes the events that clear the open alerts, and ends every encounter."""
        self._hear((self._of_alert[event.id].key, event) for event in events)
        for passage in list(self._unjudged):
            self._end(passage)
        self._start()
        return self._take()

    def identified(self, alerts: Iterable[Event], events: Iterable[Event] = ()) -> list[Event]:
        """With names and `encounter_id`. Each is open, or has an event among `events`."""
        ids = {each.id: each.encounter_id for each in events}
        return [
            replace(each, encounter_id=ids.get(each.id) or self._of_alert[each.id].draft.id)
            for each in (named_event(alert, self._roster) for alert in alerts)
        ]

    def active(self) -> list[Encounter]:
        """Each encounter whose aircraft have not passed yet, as its latest record."""
        drafts = (each.draft for each in self._unjudged if each.until_s == np.inf)
        return [draft.going_on(self.time_s, self._places) for draft in drafts if draft.kinds]

    def _cycles(self, busy_s: set[float]) -> Iterator[float]:
        """Those of the scene that are busy, or in which a check has come due."""
        times_s, waiting_s = self._scene.times_s, sorted(busy_s, reverse=True)
        while True:
            due = bisect_left(times_s, self._checks[0][0]) if self._checks else len(times_s)
            if not (next_s := waiting_s[-1:] + times_s[due : due + 1]):
                return
            if waiting_s and waiting_s[-1] == min(next_s):
                waiting_s.pop()
            yield min(next_s)

    def _take(self) -> FollowerOutput:
        output, self._output = self._output, FollowerOutput()
        return output

    def _hear(self, events: Iterable[tuple[Key, Event]]) -> None:
        """One cycle's events, which give an encounter one record between them."""
        turned: dict[Passage, None] = {}
        for key, unnamed in events:
            event = named_event(unnamed, self._roster)
            passage = self._of_alert.get(event.id) or self._encounter_for(key, event)
            self._of_alert[event.id], draft = passage, passage.draft
            if len(key) > len(passage.key) and not self._encounter_of(key):
                self._name_threat(passage, key, event)
            if event.event == "cleared":
                del self._of_alert[event.id]
            if draft.add(event, self._settings.separation.tolerance_ft):
                turned[passage] = None
            self._output.events.append(replace(event, encounter_id=draft.id))
        for passage in turned:
            passage.draft.turn()
            self._output.encounters.append(passage.draft.going_on(self.time_s, self._places))

    def _encounter_for(self, key: Key, event: Event) -> Passage:
        if passage := self._encounter_of(key):
            return passage
        recent = dict.fromkeys(each for address in key for each in self._alerted.get(address, ()))
        related = [each for each in recent if each.draft.open_alerts]
        if len(key) == 1 and event.kind == "acas_ra" and related:  # It names no threat.
            return max(related, key=lambda each: each.draft.last_s)
        for passage in related if len(key) > 1 else ():
            if self._are_wingmen(*set(key) ^ set(passage.key)):
                passage.pairs[key], self._latest[frozenset(key)] = list(event.aircraft), passage
                passage.draft.include(event.aircraft)
                passage.shown_s = -np.inf
                return passage
        passage = self._open(key, list(event.aircraft))
        for address in key if len(key) > 1 else ():
            self._alerted[address].append(passage)
        return passage

    def _encounter_of(self, key: Key) -> Passage | None:
        """The open one of a pair that alerts. Its pass without an alert is over."""
        passage = self._latest.get(frozenset(key))
        if passage is None or passage.until_s < np.inf:
            return None
        if passage.draft.kinds:
            return passage
        passage.until_s = self.time_s - LOOKBACK_S
        return None

    def _are_wingmen(self, *addresses: int) -> bool:
        rows, tracks = self._rows(addresses), self._scene.tracks
        if len(rows) != 2 or distance_nm(*tracks.point_nm[rows]) > _WINGMAN_NM:
            return False
        if length(np.subtract(*tracks.velocity_kt[rows])) > _WINGMAN_KT:
            return False
        if is_craft(tracks.category[rows], Craft.SOARS).all():  # A gaggle is no formation.
            return False
        a, b = (self._log.of([each], self.time_s - BEFORE_S, self.time_s) for each in addresses)
        return are_in_formation(a, b, self.time_s, self._airspace.airfields)

    def _name_threat(self, passage: Passage, key: Key, event: Event) -> None:
        """An advisory that named no threat has named one."""
        del self._latest[frozenset(passage.key)]
        passage.pairs, self._latest[frozenset(key)] = {key: list(event.aircraft)}, passage
        passage.since_s, passage.shown_s = self.time_s - LOOKBACK_S, -np.inf

    def _see(self, seen: Iterable[NearPair]) -> None:
        for a, b, is_closing, is_tight in seen:
            passage = self._latest.get(frozenset((a, b)))
            if passage is None or passage.until_s < np.inf:
                key = tuple(sorted((a, b), key=broadcast_address))
                if not ((is_closing or is_tight) and self._is_listed(key)):
                    continue
                passage = self._open(key, [self._aircraft(address) for address in key])
            passage.near_s = self.time_s
            if is_tight:
                passage.tight_s.append(self.time_s)

    def _is_listed(self, key: Key) -> bool:
        return not (self._listed and self._listed.isdisjoint(map(broadcast_address, key)))

    def _aircraft(self, address: int) -> Aircraft:
        row = self._scene.track_row(self.time_s, address)
        raw = b"" if row is None else self._scene.tracks.callsign[row]
        callsign = raw.decode(errors="replace").strip() or None
        aircraft = Aircraft(icao24=format_address(address), callsign=callsign)
        return named_aircraft(aircraft, self._roster, self.time_s)

    def _open(self, key: Key, aircraft: list[Aircraft]) -> Passage:
        earlier = self._latest.get(frozenset(key))
        since_s = max(self.time_s - LOOKBACK_S, earlier.until_s if earlier else -np.inf)
        passage = Passage({key: aircraft}, EncounterDraft(aircraft, self.time_s), since_s)
        self._latest[frozenset(key)], self._unjudged[passage] = passage, None
        self._check_again(passage, QUIET_S)
        return passage

    def _check_again(self, passage: Passage, after_s: float) -> None:
        heapq.heappush(self._checks, (self.time_s + after_s, next(self._order), passage))

    def _check(self, passage: Passage) -> None:
        draft = passage.draft
        last_s = draft.last_s if draft.kinds else passage.near_s
        quiet_s = 0.0 if draft.open_alerts else self.time_s - last_s
        may_follow = draft.kinds and quiet_s < FOLLOW_S
        if quiet_s >= QUIET_S - _ROUNDING_S and not (may_follow and self._goes_on(passage)):
            passage.until_s = min(passage.until_s, self.time_s)
        if passage.until_s == np.inf:
            if self.time_s - passage.since_s >= _PART_S:
                if self._waits_its_turn(passage):
                    return
                self._judge(passage, self.time_s - AFTER_S)
            self._check_again(passage, max(QUIET_S - quiet_s, _CHECK_S))
        elif len(passage.key) > 1 and self.time_s < passage.until_s + HINDSIGHT_S - _ROUNDING_S:
            self._check_again(passage, passage.until_s + HINDSIGHT_S - self.time_s)
        elif not self._waits_its_turn(passage):
            self._end(passage)

    def _waits_its_turn(self, passage: Passage) -> bool:
        """Spreads a crowd's verdicts over the cycles. What may be published has its own queue."""
        if passage.has_turn:
            passage.has_turn = False
            return False
        queue = bool(passage.draft.kinds or passage.tight_s)
        turn_s = self._turns_s[queue] = max(self._turns_s[queue], self.time_s) + _VERDICT_S
        passage.has_turn = turn_s > self.time_s + 1
        if passage.has_turn:
            self._check_again(passage, turn_s - self.time_s)
        return passage.has_turn

    def _goes_on(self, passage: Passage) -> bool:
        """Whether its aircraft still close, or are still very near."""
        if passage.tight_s and self.time_s - passage.tight_s[-1] <= 2 * _CHECK_S:
            return True
        rows, tracks = self._rows(passage.key), self._scene.tracks
        if len(rows) < 2:
            return False
        (a_nm, b_nm), (a_kt, b_kt) = tracks.point_nm[rows], tracks.velocity_kt[rows]
        return bool(dot(b_nm - a_nm, b_kt - a_kt) < 0)

    def _rows(self, addresses: Iterable[int]) -> list[int]:
        found = (self._scene.track_row(self.time_s, address) for address in addresses)
        return [row for row in found if row is not None]

    def _judge(self, passage: Passage, until_s: float) -> None:
        airfields = self._airspace.airfields
        passage.judge_until(until_s, self.time_s, self._log, airfields, self._keeps_passes)

    def _end(self, passage: Passage) -> None:
        is_overtaken = self._latest.get(frozenset(passage.key)) is not passage
        del self._unjudged[passage]
        for address in passage.key:
            if self._unjudged.keys().isdisjoint(self._alerted.get(address, ())):
                self._alerted.pop(address, None)
        for key in map(frozenset, passage.pairs):
            if self._latest.get(key) is passage:
                del self._latest[key]
        self._judge(passage, min(passage.until_s, self.time_s))
        draft, is_stopped = passage.draft, passage.until_s == np.inf
        if draft.kinds:
            self._show(passage)
            self._output.encounters.append(draft.ended(self.time_s, self._places, is_stopped))
        # A pass that was still closing when an alert came belongs to that alert's encounter.
        elif draft.verdict and not (
            is_overtaken and draft.verdict.closest.time_s >= passage.until_s
        ):
            self._end_pass(passage, is_stopped)

    def _end_pass(self, passage: Passage, is_stopped: bool) -> None:
        """A near collision is told even though no alert foresaw it."""
        draft = passage.draft
        assert draft.verdict
        if draft.verdict.grade == "near_collision" and self._is_watched(draft.verdict):
            records = self._output.encounters
        elif self._keeps_passes and not draft.verdict.explanation:
            records = self._output.passes
        else:
            return
        draft.learn_of([self._aircraft(address) for address in passage.key])
        records.append(draft.ended(self.time_s, self._places, is_stopped))
        if passage.judged_on is not None:
            self._output.reported[draft.id] = passage.judged_on

    def _is_watched(self, verdict: Verdict) -> bool:
        """Whether the owner wants collision alerts at that place."""
        point_nm = surface_point(
            np.array([verdict.latitude_deg]), np.array([verdict.longitude_deg])
        )
        conditions = self._airspace.conditions(point_nm, np.array([verdict.altitude_ft]))
        is_inhibited = conditions.inhibited_kinds[0] & kind_bits("collision")
        return self._settings.collision.enabled and not is_inhibited

    def _show(self, passage: Passage) -> None:
        if self._keeps_passes and len(new := passage.new_positions(self.time_s, self._log)):
            self._output.reported[passage.draft.id] = new

    def _needs(self) -> tuple[list[int], float]:
        """The aircraft whose older positions are still needed, and since when."""
        since_s = min((each.since_s for each in self._unjudged), default=self.time_s) - BEFORE_S
        return [address for each in self._unjudged for address in each.addresses()], since_s


def _track_address(scene: Scene, time_s: float, aircraft: Aircraft) -> int:
    """Of several tracks that broadcast one address, the one that is where the event says."""
    address, tracks = parse_address(aircraft.icao24), scene.tracks
    first, end = tracks.time_s.searchsorted(time_s), tracks.time_s.searchsorted(time_s, "right")
    rows = first + (broadcast_address(tracks.address[first:end]) == address).nonzero()[0]
    if len(rows) > 1 and aircraft.latitude is not None:
        point_nm = surface_point(np.array([aircraft.latitude]), np.array([aircraft.longitude]))
        rows = rows[[distance_nm(tracks.point_nm[rows].T, point_nm).argmin()]]
    return int(tracks.address[rows[0]]) if len(rows) else address
