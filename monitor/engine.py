"""Reports in, events out: tracking, screening, detection and alerts, once a cycle.

The engine is synchronous and reads no clock: time comes in with the data. The same input gives
the same events, however it is chunked and however fast it comes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from monitor.alerts.events import Event
from monitor.alerts.findings import Picture
from monitor.alerts.lifecycle import Alerts
from monitor.config import Settings
from monitor.counts import Counts
from monitor.detection.pairs import PairMeasures
from monitor.reports import Chunk
from monitor.surveillance import Surveillance
from monitor.tracking.tracks import Tracks


@dataclass(eq=False)
class Step:
    """What happened in one or more cycles, of which `time_s` is the last."""

    time_s: float
    tracks: Tracks
    pairs: PairMeasures
    events: list[Event]


class Engine:
    """Its methods are generators: nothing happens until the steps are taken."""

    def __init__(self, settings: Settings, counts: Counts | None = None) -> None:
        self._settings = settings
        self.counts = counts or Counts()
        self._start()

    def _start(self) -> None:
        self._surveillance = Surveillance(self._settings, self.counts)
        self.region_names = self._surveillance.detector.airspace.region_names
        self._alerts = Alerts(self._settings, self.region_names, self.counts)

    def push(self, chunk: Chunk) -> Iterator[Step]:
        """Takes more input, and runs every cycle at or before `chunk.until_s`."""
        yield from alert_steps(self._surveillance.push(chunk), self._alerts)
        if chunk.ends_run:
            yield from self.finish()

    def finish(self) -> Iterator[Step]:
        """Runs what is still buffered, clears the open alerts, and starts afresh."""
        yield from alert_steps(self._surveillance.flush(), self._alerts)
        yield from last_step(self._alerts)
        self._start()

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Step]:
        for chunk in chunks:
            yield from self.push(chunk)
        yield from self.finish()

    def active_alerts(self) -> list[Event]:
        """Each open alert as its latest event, with the values of the last cycle."""
        return self._alerts.active()


def alert_steps(pictures: Iterable[Picture], alerts: Alerts) -> Iterator[Step]:
    for picture in pictures:
        events = alerts.update(picture)
        if events or len(picture.tracks):
            yield Step(picture.times_s[-1], picture.tracks, picture.pairs, events)


def last_step(alerts: Alerts) -> Iterator[Step]:
    if events := alerts.stop():
        yield Step(events[0].time_s, Tracks.blank(), PairMeasures.blank(), events)
