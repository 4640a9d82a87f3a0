"""A recording through the real engine: its alerts, and its pairs at relaxed thresholds."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from monitor.alerts.events import Event
from monitor.counts import Counts
from monitor.engine import Engine
from monitor.kinds import LEVELS
from replay.analysis.area import Area
from replay.analysis.relaxation import Peaks, Relaxation
from replay.analysis.rules import Rules
from replay.progress import progress_bar
from replay.recordings import Recording


@dataclass
class Alert:
    """One alert from raised to cleared, and the event at which it was most urgent."""

    start_s: float
    end_s: float
    worst: Event
    is_inside: bool

    @property
    def addresses(self) -> tuple[str, ...]:
        return tuple(aircraft.icao24 for aircraft in self.worst.aircraft)


@dataclass(frozen=True, eq=False)
class Monitoring:
    alerts: list[Alert]  # In order of their start.
    cip: Peaks
    well_clear: Peaks
    counts: Counts
    rejected: Counter[str]  # By the readers and by the engine.
    is_thinned: bool  # Some crowd was too large to be screened in full.


def monitor_recording(recording: Recording, rules: Rules) -> Monitoring:
    """Call it before any other pass over the recording, or undecodable frames count twice."""
    engine, relaxation = Engine(rules.settings), Relaxation(rules)
    alerts: dict[str, Alert] = {}
    with progress_bar("Replaying through the monitor") as progress:
        for step in engine.run(recording.chunks(progress)):
            relaxation.add(step)
            for event in step.events:
                _follow(alerts, event, rules.area)
    return Monitoring(
        alerts=[alert for alert in alerts.values() if alert.is_inside],
        cip=relaxation.cip(),
        well_clear=relaxation.well_clear(),
        counts=engine.counts,
        rejected=recording.rejected + engine.counts.rejected,
        is_thinned=engine.counts.overloaded_cycles + relaxation.counts.overloaded_cycles > 0,
    )


def _follow(alerts: dict[str, Alert], event: Event, area: Area) -> None:
    alert = alerts.setdefault(event.id, Alert(event.time_s, event.time_s, event, False))
    alert.end_s = event.time_s
    levels = list(LEVELS[event.kind])
    if levels.index(event.level) > levels.index(alert.worst.level):
        alert.worst = event
    places = [(a.latitude, a.longitude, a.altitude_ft) for a in event.aircraft]
    known = np.array([place for place in places if None not in place], np.float64).reshape(-1, 3)
    alert.is_inside |= bool(area.contains(*known.T).all()) and (len(known) > 0 or not area.regions)
