"""What the running monitor knows about the traffic and about itself.

The service changes it and calls the listeners on the event loop, so a handler on that loop sees
a consistent picture. The page and the metrics only read it.
"""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from monitor.airspace.surfaces import Cause
from monitor.alerts.events import Event
from monitor.config import Settings
from monitor.counts import Counts
from monitor.coverage import Coverage
from monitor.encounters.record import Encounter
from monitor.feeds.names.roster import Names
from monitor.reports import Chart
from monitor.service.passes import ClosestPasses
from monitor.tracking.tracks import Tracks

QUEUES = ("input", "store", "excerpts", "totals", "outbox", "notify", "recorder", "terminal")

T = TypeVar("T")


def notify(listeners: Sequence[Callable[[T], None]], news: T) -> None:
    """A listener that fails must not stop the alerts."""
    for listener in list(listeners):
        try:
            listener(news)
        except Exception:
            logging.getLogger(__name__).exception("a listener failed")


def _age_s(monotonic_s: float | None) -> float | None:
    return None if monotonic_s is None else time.monotonic() - monotonic_s


@dataclass
class SourceHealth:
    name: str  # Unique, and free of passwords and query strings.
    connected: bool = False
    messages: int = 0
    reconnects: int = 0
    last_error: str | None = None  # Why it is not connected; None while it is.
    fault: str | None = None  # What is wrong with it although it is connected, and the cure.
    heard_monotonic_s: float | None = None

    @property
    def age_s(self) -> float | None:
        """Seconds since the last message, or None before the first."""
        return _age_s(self.heard_monotonic_s)

    def heard(self, messages: int) -> None:
        if messages:
            self.messages += messages
            self.heard_monotonic_s = time.monotonic()


@dataclass
class QueueHealth:
    depth: int = 0
    overflows: int = 0  # Items dropped because the queue was full.


@dataclass
class MqttHealth:
    enabled: bool = False
    connected: bool = False
    backlog: int = 0  # Events that the broker has yet to acknowledge.
    published: int = 0
    reconnects: int = 0
    last_error: str | None = None  # Why it is not connected, or what the broker refuses.
    refused_topics: int = 0


@dataclass
class StorageHealth:
    """Of the history database, or of the recorder."""

    error: str | None = None  # Why writing fails now, such as a full disk; None when it works.
    failures: int = 0
    size_bytes: int = 0
    in_memory: bool = False  # The history ends with the process.
    damage: str | None = None  # What became of a damaged file since the start.
    repairs: int = 0


@dataclass
class NotifyHealth:
    enabled: bool = False
    waiting: int = 0  # Messages that some destination has yet to take.
    sent: int = 0
    capped: int = 0  # Encounters that were only counted, in a flood.
    failures: int = 0
    last_error: str | None = None  # None while every destination takes its messages.


@dataclass
class MonitorState:
    settings: Settings  # Its URLs may hold passwords: show only `engine_sections()`.
    counts: Counts = field(default_factory=Counts)
    is_live: bool = True  # False when a recording is played, so data time is not the time of day.
    is_simulated: bool = False  # The traffic is made up, as in the demo.
    has_ended: bool = False  # The recording that was played is over.
    left_out: list[str] = field(default_factory=list)  # Sentences on files that were not played.
    lacks_aircraft: bool = False  # Those files may hold some.

    time_s: float | None = None  # Data time of the last cycle.
    tracks: Tracks = field(default_factory=Tracks.blank)  # Of that cycle alone.
    names_of: Callable[[str], Names] = lambda _: Names()  # By address.
    list_active_alerts: Callable[[], list[Event]] = list
    list_active_encounters: Callable[[], list[Encounter]] = list
    passes: ClosestPasses = field(default_factory=ClosestPasses)
    started_s: float | None = None  # Data time of the first cycle.
    recent_coverage: Coverage = field(default_factory=lambda: Coverage(0.0, {}))  # Five minutes.
    no_flight_cause: str | None = None  # Why the many messages of that time gave no flight.
    # For each airfield that was in use in the last hour, why it is unwatched, if it is.
    airfield_causes: dict[str, Cause | None] = field(default_factory=dict)
    chart: Chart = Chart()  # The runways and regions in force.
    cycle_monotonic_s: float | None = None
    late_cycles: int = 0  # Those that finished after the next one was due.
    clock_steps: int = 0  # Jumps of the wall clock, each of which restarted the tracks.

    sources: list[SourceHealth] = field(default_factory=list)
    queues: dict[str, QueueHealth] = field(
        default_factory=lambda: {name: QueueHealth() for name in QUEUES}
    )
    mqtt: MqttHealth = field(default_factory=MqttHealth)
    notifications: NotifyHealth = field(default_factory=NotifyHealth)
    history: StorageHealth = field(default_factory=StorageHealth)
    recorder: StorageHealth = field(default_factory=StorageHealth)

    # Listeners must return quickly.
    # Called after every cycle, empty ones too, with the seconds that it took.
    cycle_listeners: list[Callable[[float], None]] = field(default_factory=list)
    # Called with new events in order, once they are stored. No cycle waits for that.
    event_listeners: list[Callable[[Sequence[Event]], None]] = field(default_factory=list)
    # Likewise with the records of encounters that opened, worsened or ended.
    encounter_listeners: list[Callable[[Sequence[Encounter]], None]] = field(default_factory=list)
    # Called for each event, with the seconds from the end of its cycle to the broker's
    # acknowledgement, or to its storing if there is no broker.
    latency_listeners: list[Callable[[float], None]] = field(default_factory=list)

    @cached_property
    def active_alerts(self) -> list[Event]:
        """Listed when first asked for in a cycle, so that no new event waits for the list."""
        return self.list_active_alerts()

    @property
    def cycle_age_s(self) -> float | None:
        """Seconds since the last cycle, or None before the first."""
        return _age_s(self.cycle_monotonic_s)

    @property
    def storage_error(self) -> str | None:
        return self.history.error or self.recorder.error

    @property
    def fate(self) -> str:
        """What becomes of messages that are still unsent when the monitor stops."""
        is_kept = not (self.history.in_memory or self.history.error)
        return "they will be sent after the next start" if is_kept else "they are lost"

    def note_cycle(self, time_s: float, tracks: Tracks, duration_s: float) -> None:
        self.time_s, self.tracks, self.cycle_monotonic_s = time_s, tracks, time.monotonic()
        self.started_s = time_s if self.started_s is None else self.started_s
        vars(self).pop("active_alerts", None)
        notify(self.cycle_listeners, duration_s)

    def note_published(self, due_monotonic_s: float | None) -> None:
        if (latency_s := _age_s(due_monotonic_s)) is not None:
            notify(self.latency_listeners, latency_s)


def is_watching(state: MonitorState) -> bool:
    """Whether it has a track, in the air or on the ground, and nothing stops it from alerting."""
    return len(state.tracks) > 0 and not blinding_fault(state)


def blinding_fault(state: MonitorState) -> str | None:
    """Why no aircraft could be watched, were there one. An empty sky is no fault."""
    sources = state.sources
    if sources and not any(each.connected and not each.fault for each in sources):
        causes = (f"{s.name}: {s.fault or s.last_error or 'not connected'}" for s in sources)
        return "; ".join(causes)
    return state.no_flight_cause
