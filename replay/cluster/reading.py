"""Lets workers unpack and parse the files of a recording, each a file at a time.

A worker that cannot, for whatever reason, leaves the file to the command, which then reads it as it
would without workers and gives any error.
"""

import inspect
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from monitor.errors import InputError
from replay.cluster.workers import Workers
from replay.recordings.compact import compacted, expanded, from_stored, to_stored
from replay.recordings.formats import TimedFile
from replay.recordings.notes import FileLog
from replay.recordings.timeline import Batch

# A file comes back whole, so a large one is better streamed by the command, on several threads.
_LARGEST_BYTES = 32 << 20
_MOST_ROWS = 1_000_000


@dataclass
class _Reading:
    """What a reader gave and said, in order."""

    is_whole: bool = False
    batches: list[tuple[type[Batch], Any, int]] = field(default_factory=list)
    said: list[tuple[str, tuple[Any, ...]]] = field(default_factory=list)
    unexplained: Counter[str] = field(default_factory=Counter)

    def replay(self, log: FileLog) -> Iterator[Batch]:
        for method, arguments in self.said:
            getattr(log, method)(*arguments)
        log.rejected.update(self.unexplained)
        return (expanded(from_stored(*batch)) for batch in self.batches)


class _KeptLog(FileLog):
    def __init__(self, name: str, reading: _Reading) -> None:
        super().__init__(name, rejected=reading.unexplained)
        self._said = reading.said

    def note(self, topic: str, text: str) -> None:
        self._said.append(("note", (topic, text)))

    def skip(self, reason: str, count: int, example: str) -> None:
        if count:
            self._said.append(("skip", (reason, count, example)))
            self.first_fault = self.first_fault or example


def read_on(workers: Workers, parts: Sequence[TimedFile]) -> Iterator[TimedFile]:
    """The same parts in order, with those that a worker has read ready in memory."""
    sent = [part for part in parts if _can_travel(part)] if len(parts) > 1 else []
    readings = workers.map(_read, ((part, _identity(part)) for part in sent))
    for part in parts:
        reading = next(readings) if sent and _can_travel(part) else _Reading()
        yield replace(part, read=reading.replay) if reading.is_whole else part


def _can_travel(part: TimedFile) -> bool:
    """A reader that is a method remembers the files before, and a pipe's copy has no name."""
    is_function = isinstance(part.read, partial) and inspect.isfunction(part.read.func)
    return is_function and part.file.holder is None and part.file.size <= _LARGEST_BYTES


def _identity(part: TimedFile) -> tuple[int, int] | None:
    try:
        status = part.file.path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _read(work: tuple[TimedFile, tuple[int, int] | None]) -> _Reading:
    part, identity = work
    reading, rows = _Reading(is_whole=True), 0
    if _identity(part) != identity:  # This machine has no such file, or another of that name.
        return _Reading()
    try:
        for batch in filter(len, part.read(_KeptLog(part.file.name, reading))):
            if (rows := rows + len(batch)) > _MOST_ROWS:
                return _Reading()
            reading.batches.append((type(batch), to_stored(compacted(batch)), len(batch)))
    except InputError:
        return _Reading()
    return reading
