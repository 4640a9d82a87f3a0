"""Stores events and only then lets them out, unless the disk fails: alerting comes first."""

import asyncio
import logging
import sqlite3
import time
from collections import deque
from collections.abc import Sequence
from typing import TypeVar

import msgspec

from monitor.alerts.events import Event, iso_time
from monitor.alerts.lines import summary
from monitor.service.history import tables
from monitor.service.history.connections import History
from monitor.service.history.excerpts import Piece
from monitor.service.history.tables import Entry
from monitor.service.mqtt.backlog import Backlog
from monitor.service.state import MonitorState, notify
from monitor.service.tasks import happens_within
from monitor.units import S_PER_DAY

MAX_UNSAVED_EVENTS = 10_000
MAX_UNSAVED_PIECES = 3000
MEMORY_HISTORY_MB = 32.0
HUNG_DISK_S = 5.0  # An event that has waited this long for the disk goes out unstored.
HOUSEKEEPING_S = 2.0  # How often to retry a failed write, note what was sent, and prune.

log = logging.getLogger(__name__)
T = TypeVar("T")


class HistoryWriter:
    def __init__(self, state: MonitorState, history: History) -> None:
        self.backlog = Backlog(state, history)
        self._state = state
        self._history = history
        self._last_number = 0
        self._held: deque[Entry] = deque()
        self._unsaved: list[Entry] = []
        self._unsaved_pieces: list[Piece] = []
        self._is_failing = False
        self._is_closing = False
        self._wake = asyncio.Event()

    async def recover(self) -> None:
        """Take up where the last run ended, and clear the alerts that it left open."""
        run = self._history.writing.run
        self._last_number = await run(tables.last_number)
        if self._state.mqtt.enabled:
            self.backlog.resume(await run(tables.count_unsent), self._last_number)
        self.add([_cleared_by_crash(event) for event in await run(tables.open_alerts)])

    def add(
        self,
        events: Sequence[Event],
        pieces: Sequence[Piece] = (),
        due_monotonic_s: float | None = None,
    ) -> None:
        """Returns at once."""
        first = self._last_number + 1
        entries = [Entry(n, event, due_monotonic_s) for n, event in enumerate(events, first)]
        self._last_number += len(entries)
        self._held += entries
        self._queue(self._unsaved, entries, MAX_UNSAVED_EVENTS, "store")
        self._queue(self._unsaved_pieces, pieces, MAX_UNSAVED_PIECES, "excerpts")
        self._state.queues["store"].depth = len(self._unsaved)
        if self._is_failing:
            self._release(self._last_number)
        elif entries:
            self._wake.set()
            asyncio.get_running_loop().call_later(HUNG_DISK_S, self._give_up, self._last_number)

    @property
    def is_busy(self) -> bool:
        """Whether a caller that can wait should do so."""
        waiting = len(self._unsaved) + len(self._unsaved_pieces)
        return waiting > MAX_UNSAVED_PIECES // 10 and not self._is_failing

    @property
    def holds_events(self) -> bool:
        return bool(self._held)

    async def run(self) -> None:
        """Write until `close` is called, and once more after."""
        is_last = False
        while not is_last:
            await happens_within(self._wake, HOUSEKEEPING_S)
            self._wake.clear()
            is_last = self._is_closing
            try:
                await self._save()
                await self._prune()
            except sqlite3.Error as error:
                self._failed(str(error))
            else:
                if self._is_failing:
                    log.info("the history is being stored again")
                    self._is_failing, self._state.history.error = False, None

    def close(self) -> None:
        self._is_closing = True
        self._wake.set()

    def _queue(self, waiting: list[T], new: Sequence[T], limit: int, name: str) -> None:
        room = limit - len(waiting)
        waiting += new[:room]
        self._state.queues[name].overflows += max(len(new) - room, 0)

    async def _save(self) -> None:
        entries, pieces, last_number = self._unsaved[:], self._unsaved_pieces[:], self._last_number
        sent_to = self.backlog.sent_to if self._state.mqtt.enabled else None
        await self._history.writing.run(tables.save, entries, pieces, sent_to)
        del self._unsaved[: len(entries)], self._unsaved_pieces[: len(pieces)]
        self._state.queues["store"].depth = len(self._unsaved)
        self._release(last_number)

    async def _prune(self) -> None:
        limits, run = self._state.settings.storage, self._history.writing.run
        max_mb = (
            limits.history_mb if self._history.path else min(limits.history_mb, MEMORY_HISTORY_MB)
        )
        before_s = time.time() - limits.history_days * S_PER_DAY
        if await run(tables.prune, before_s, max_mb * 1e6, self._state.mqtt.enabled):
            self._wake.set()  # There may be more, but new events go first.
        self._state.history.size_bytes = await run(tables.size_bytes)

    def _give_up(self, number: int) -> None:
        if self._held and self._held[0].number <= number:
            self._failed("the disk does not answer")

    def _failed(self, cause: str) -> None:
        health = self._state.history
        if cause != health.error:
            log.error("cannot store the history: %s; alerts still go out", cause)
        health.error = cause
        health.failures += 1
        self._is_failing = True
        self._release(self._last_number)

    def _release(self, number: int) -> None:
        entries = []
        while self._held and self._held[0].number <= number:
            entries.append(self._held.popleft())
        if not entries:
            return
        if self._state.mqtt.enabled:
            self.backlog.add(entries)
        else:
            for entry in entries:
                self._state.note_published(entry.due_monotonic_s)
        notify(self._state.event_listeners, [entry.event for entry in entries])


def _cleared_by_crash(last: Event) -> Event:
    cleared = Event(
        id=last.id,
        seq=last.seq + 1,
        event="cleared",
        kind=last.kind,
        level=last.level,
        severity=last.severity,
        time=iso_time(max(round(time.time()), last.time_s)),
        reason="crash",
        aircraft=last.aircraft,
        region=last.region,
        summary="",
    )
    return msgspec.structs.replace(cleared, summary=summary(cleared))
