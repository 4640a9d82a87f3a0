"""A take made of a monitor's history alone, for a data folder that has no recordings."""

import math
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from monitor.alerts.events import Event, iso_time
from monitor.config import Settings
from monitor.errors import InputError
from monitor.reports import parse_address
from monitor.service.history.connections import History
from monitor.service.history.search import EncounterHistory, EncounterQuery
from monitor.service.recording.recorder import has_recordings
from monitor.service.web.layout import separation_of
from monitor.tracking.tracks import Tracks
from replay.player.reel import Reel
from replay.player.take import Take

_CAVEAT = (
    "Only the aircraft of each encounter were kept, and predictions only at each event."
    " Start the monitor with --record to keep all traffic."
)


async def read_history(path: Path, settings: Settings, stack: ExitStack) -> Take:
    """Takes no lock and writes nothing, so the monitor may be running."""
    reel = stack.enter_context(closing(Reel(settings.engine.cycle_s)))
    history = stack.enter_context(closing(History(path, read_only=True)))
    take = Take(settings, reel, history, caveat=_CAVEAT, notes=["Read from a monitor's history."])
    async for found in _each_encounter(history):
        take.encounters[found.encounter.encounter_id] = found.encounter
        tracks = _tracks(found)
        if len(tracks):
            reel.add(float(tracks.time_s[-1]), tracks, list(_standing(found)))
    reel.finish()
    if not reel.blocks_of and has_recordings(path.parent):
        raise InputError(f"{path}: it holds no encounter's tracks; view its folder for all traffic")
    if not reel.blocks_of:
        cure = "start the monitor with --record to keep all traffic"
        raise InputError(f"{path.parent}: it holds no recording and no encounter's tracks; {cure}")
    return take


async def _each_encounter(history: History) -> AsyncIterator[EncounterHistory]:
    cursor = None
    while True:
        page = await history.encounters(EncounterQuery(order="oldest", cursor=cursor))
        for record in page.encounters:
            if found := await history.encounter(record.encounter_id):
                yield found
        if (cursor := page.next_cursor) is None:
            return


def _tracks(found: EncounterHistory) -> Tracks:
    tracks = found.excerpt.as_tracks()
    for event in found.events:
        for aircraft in event.aircraft:
            is_own = tracks.address == parse_address(aircraft.icao24)
            if aircraft.callsign:
                tracks.callsign[is_own] = aircraft.callsign.encode()
            if aircraft.category:
                tracks.category[is_own] = int(aircraft.category, 16)
            if aircraft.on_ground:
                tracks.on_ground[is_own] = np.isnan(tracks.altitude_ft[is_own])
    return tracks


def _standing(found: EncounterHistory) -> Iterator[Event]:
    """Each event again at each cycle until its alert's next, with the distances of that cycle."""
    excerpt = found.excerpt
    apart = separation_of([excerpt.take(excerpt.address == a) for a in np.unique(excerpt.address)])
    cycles_s = np.unique(excerpt.time_s) if apart is None else apart["time_s"]
    next_s: dict[str, float] = {}
    for event in reversed(found.events):
        from_s, until_s = event.time_s, next_s.get(event.id, math.inf)
        next_s[event.id] = from_s
        is_due = (from_s <= cycles_s) & (cycles_s < until_s) & (event.event != "cleared")
        for row in np.flatnonzero(is_due).tolist():
            passed_s = float(cycles_s[row]) - from_s
            yield replace(
                event,
                time=iso_time(from_s + passed_s),
                horizontal_nm=None if apart is None else float(apart["horizontal_nm"][row]),
                vertical_ft=None if apart is None else float(apart["vertical_ft"][row]),
                time_to_cpa_s=event.time_to_cpa_s and max(event.time_to_cpa_s - passed_s, 0.0),
                time_to_loss_s=event.time_to_loss_s and max(event.time_to_loss_s - passed_s, 0.0),
            )
