"""What the player shows, and making it by one run of the engine."""

import heapq
from bisect import bisect_right
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field

import numpy as np

from monitor.airspace.surfaces import Surfaces
from monitor.alerts.events import Event
from monitor.config import Settings
from monitor.coverage import Coverage, no_flight_cause
from monitor.encounters.record import Encounter
from monitor.engine import Engine
from monitor.errors import InputError
from monitor.reports import Chunk
from monitor.service.history.connections import History
from monitor.service.web.page import CLOSEST_PASSES
from monitor.units import S_PER_MIN
from replay.player.reel import Reel


@dataclass
class Take:
    settings: Settings
    reel: Reel
    history: History
    encounters: dict[str, Encounter] = field(default_factory=dict)  # The last record of each.
    passes: list[Encounter] = field(default_factory=list)  # The closest that never alerted.
    coverage: Coverage = field(default_factory=lambda: Coverage(0.0, {}))
    notes: list[str] = field(default_factory=list)
    caveat: str | None = None  # Why an empty display means little, if not for poor coverage.
    # Whether the surface of each airfield in use was heard, from a time on.
    heard: list[tuple[float, dict[str, bool]]] = field(default_factory=list)

    def note_heard(self, time_s: float, surfaces: Surfaces) -> None:
        if (heard := surfaces.watched_at(time_s)) != self.heard_at(time_s):
            self.heard.append((time_s, heard))

    def heard_at(self, time_s: float) -> dict[str, bool]:
        index = bisect_right(self.heard, time_s, key=lambda entry: entry[0])
        return self.heard[index - 1][1] if index else {}


def run_engine(chunks: Iterable[Chunk], settings: Settings, stack: ExitStack) -> Take:
    """The stack closes its files. Raises InputError if no aircraft was tracked."""
    reel = stack.enter_context(closing(Reel(settings.engine.cycle_s)))
    take = Take(settings, reel, stack.enter_context(closing(History())))
    engine, surfaces = Engine(settings, keeps_passes=True, keeps_standing=True), Surfaces()
    events: list[Event] = []
    for step in engine.run(chunks):
        reel.add(step.time_s, step.tracks, step.standing)
        events += step.events
        take.encounters |= {record.encounter_id: record for record in step.encounters}
        for minute in np.unique(step.activity.minute).tolist():
            surfaces.note(step.activity.take(step.activity.minute == minute))
            take.note_heard(minute * S_PER_MIN, surfaces)
        take.note_heard(step.time_s // S_PER_MIN * S_PER_MIN, surfaces)
        if step.passes:
            take.passes = closest_first([*take.passes, *step.passes])
    reel.finish()
    if not reel.blocks_of:
        raise InputError(no_flight_cause(engine.counts) or "no aircraft was tracked in these files")
    take.history.fill(events, list(take.encounters.values()))
    take.coverage = Coverage.of(engine.counts)
    return take


def closest_first(records: Iterable[Encounter]) -> list[Encounter]:
    strangers = (record for record in records if record.grade not in ("company", "same_aircraft"))
    measured = (record for record in strangers if record.miss_index is not None)
    return heapq.nsmallest(CLOSEST_PASSES, measured, key=lambda record: record.miss_index or 0.0)
