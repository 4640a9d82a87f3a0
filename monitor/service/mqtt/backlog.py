"""The events that the broker has yet to acknowledge, in order.

The newest are in memory, so that they go out at once and in spite of a full disk. Older ones are
read back from the database.
"""

import asyncio
import logging
import sqlite3
from collections import deque
from collections.abc import Sequence
from itertools import islice

from monitor.service.history import tables
from monitor.service.history.connections import History
from monitor.service.history.tables import Entry
from monitor.service.state import MonitorState

MAX_IN_MEMORY = 10_000

log = logging.getLogger(__name__)


class Backlog:
    def __init__(self, state: MonitorState, history: History) -> None:
        self.sent_to = 0
        self._state = state
        self._history = history
        self._newest: deque[Entry] = deque()
        self._only_stored = self._only_stored_to = 0
        self._filled = asyncio.Event()

    def resume(self, unsent: int, last_number: int) -> None:
        """Take on the events that an earlier run left unsent."""
        self._only_stored, self._only_stored_to = unsent, last_number
        self._report()

    def add(self, entries: Sequence[Entry]) -> None:
        self._newest.extend(entries)
        while len(self._newest) > MAX_IN_MEMORY:
            self._only_stored_to = self._newest.popleft().number
            self._only_stored += 1
        self._filled.set()
        self._report()

    async def oldest(self, limit: int) -> list[Entry]:
        """Waits until there are some. They stay until they are acknowledged."""
        while True:
            if self._only_stored:
                if entries := await self._read_back(limit):
                    return entries
            elif self._newest:
                return list(islice(self._newest, limit))
            else:
                self._filled.clear()
                await self._filled.wait()

    def acknowledge(self, entry: Entry) -> None:
        """To be called in order."""
        self.sent_to = entry.number
        if self._newest and self._newest[0] is entry:
            self._newest.popleft()
        else:
            self._only_stored = max(self._only_stored - 1, 0)
        self._report()

    async def _read_back(self, limit: int) -> list[Entry]:
        expected = self._only_stored
        try:
            entries = await self._history.reading.run(
                tables.unsent_between, self.sent_to, self._only_stored_to, limit
            )
        except sqlite3.Error:
            entries = []
        if not entries:
            log.warning("%d events were lost from the history before the broker had them", expected)
            self._state.queues["outbox"].overflows += expected
            self._only_stored -= expected
            self._report()
        return entries

    def _report(self) -> None:
        backlog = self._only_stored + len(self._newest)
        self._state.mqtt.backlog = self._state.queues["outbox"].depth = backlog
