"""The events and encounter records that the broker has yet to acknowledge, in order.

The newest are in memory, so that they go out at once and in spite of a full disk. Older ones are
read back from the history. Each topic has a line of its own, so that one which the broker refuses
holds up no other.
"""

import asyncio
import logging
import sqlite3
import time
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from monitor.service.history import tables
from monitor.service.history.connections import History
from monitor.service.history.tables import ENCOUNTERS, Entry
from monitor.service.state import MonitorState
from monitor.service.tasks import happens_within

MAX_IN_MEMORY = 10_000
RETRY_S = 1.0
REPAIR_S = 120.0  # How long a line waits for a damaged history, before newer entries go ahead.

log = logging.getLogger(__name__)


def retry_after_s(refusals: int) -> float:
    """It grows, because some brokers hang up each time that they refuse."""
    return RETRY_S * 2.0 ** min(refusals, 4)


@dataclass
class _Line:
    newest: deque[Entry] = field(default_factory=deque)
    only_stored: int = 0  # How many older ones there are, up to the number `only_stored_to`.
    only_stored_to: int = 0
    sent_to: int = 0
    retry_monotonic_s: float | None = None  # Set while the broker refuses the topic.
    refusals: int = 0
    unread_monotonic_s: float | None = None  # Since when the older ones cannot be read.

    def __len__(self) -> int:
        return self.only_stored + len(self.newest)


class Backlog:
    def __init__(self, state: MonitorState, history: History) -> None:
        self._state = state
        self._history = history
        self._lines: dict[str, _Line] = defaultdict(_Line)  # By `Entry.subject`.
        self._last_number = 0
        self._filled = asyncio.Event()

    def __len__(self) -> int:
        return sum(map(len, self._lines.values()))

    @property
    def sent_to(self) -> dict[str, int]:
        """For each subject, the number of the last entry that the broker has."""
        return {subject: line.sent_to for subject, line in self._lines.items() if line.sent_to}

    def resume(self, unsent: Mapping[str, int], last_number: int) -> None:
        """Take on what an earlier run left unsent, as a count for each subject."""
        for subject, count in unsent.items():
            self._lines[subject] = _Line(only_stored=count, only_stored_to=last_number)
        self._last_number = last_number
        self._report()

    def add(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            self._lines[entry.subject].newest.append(entry)
            self._last_number = entry.number
        for _ in range(sum(len(line.newest) for line in self._lines.values()) - MAX_IN_MEMORY):
            longest = max(self._lines.values(), key=lambda line: len(line.newest))
            longest.only_stored_to = longest.newest.popleft().number
            longest.only_stored += 1
        self._filled.set()
        self._report()

    async def oldest(self, limit: int) -> list[Entry]:
        """Waits until there are some to offer. They stay until they are acknowledged."""
        while True:
            self._filled.clear()
            entries: list[Entry] = []
            last_number = self._last_number  # More may come while one line is read back.
            for subject, line in list(self._lines.items()):
                if line.retry_monotonic_s is None:
                    entries += await self._first(subject, line, limit)
                elif time.monotonic() >= line.retry_monotonic_s:
                    entries += await self._first(subject, line, 1)
            if due := [entry for entry in entries if entry.number <= last_number]:
                return sorted(due, key=lambda entry: entry.number)[:limit]
            await happens_within(self._filled, RETRY_S if len(self) else None)

    def acknowledge(self, entry: Entry) -> None:
        """To be called in order within a subject."""
        line = self._lines[entry.subject]
        line.sent_to, line.retry_monotonic_s, line.refusals = entry.number, None, 0
        if line.newest and line.newest[0] is entry:
            line.newest.popleft()
        else:
            line.only_stored = max(line.only_stored - 1, 0)
        self._report()

    def postpone(self, entry: Entry) -> None:
        """The broker refused it."""
        line = self._lines[entry.subject]
        line.retry_monotonic_s = time.monotonic() + retry_after_s(line.refusals)
        line.refusals += 1

    async def _first(self, subject: str, line: _Line, limit: int) -> list[Entry]:
        while expected := line.only_stored:
            try:
                if entries := await self._history.reading.run(
                    tables.unsent_between, subject, line.sent_to, line.only_stored_to, limit
                ):
                    line.unread_monotonic_s = None
                    is_all = len(entries) >= line.only_stored
                    return entries + list(islice(line.newest, limit * is_all))
            except sqlite3.Error:
                line.unread_monotonic_s = line.unread_monotonic_s or time.monotonic()
                if self._history.damage and time.monotonic() - line.unread_monotonic_s < REPAIR_S:
                    return []
            log.warning("%d events were lost from the history before the broker had them", expected)
            self._state.queues["outbox"].overflows += expected
            line.only_stored -= expected
            self._report()
        return list(islice(line.newest, limit))

    def _report(self) -> None:
        self._state.queues["outbox"].depth = len(self)
        self._state.mqtt.backlog = len(self) - len(self._lines.get(ENCOUNTERS, ()))
