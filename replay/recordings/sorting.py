"""Puts any number of rows in time order, in bounded memory."""

import os
import pickle
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from itertools import chain

import numpy as np

from monitor.compression import zstd
from monitor.reports import Chunk, Frames, Reports
from replay.recordings.files import scratch_file

RUN_ROWS = 100_000  # Sorted in memory at a time.
BATCH_ROWS = 60_000  # Handed on at a time. The tracker has a fixed cost for each batch.
CHUNK_ROWS = 10_000  # Read back at a time from each run.
HELD_ROWS = 400_000  # The first stay in memory, where they take 70 MB.
MAX_RUNS = 20  # Merged at a time.
_MAX_PENDING_TABLES = 2_000  # Each costs kilobytes, however few its rows.
_ZSTD_LEVEL = -1  # Most columns of most formats are wholly unknown, and any level removes those.

_Stored = Chunk | tuple[int, int]  # A chunk, or its offset and size in the temporary file.
_Run = list[_Stored]


class Sorter:
    """An external merge sort. Ties keep the order in which they were added."""

    def __init__(self) -> None:
        self.rows = 0
        self._pending: list[Chunk] = []
        self._pending_rows = 0
        self._runs: list[_Run] = []
        self._until_s = 0.0  # Of the last chunk that was written.
        self._file = scratch_file(self)

    def add(self, table: Frames | Reports) -> None:
        if not len(table):
            return
        self.rows += len(table)
        self._pending.append(
            Chunk(np.inf, table) if isinstance(table, Frames) else Chunk(np.inf, reports=table)
        )
        self._pending_rows += len(table)
        if self._pending_rows >= RUN_ROWS or len(self._pending) >= _MAX_PENDING_TABLES:
            self._flush()

    def chunks(self) -> Iterator[Chunk]:
        """All rows in time order. Rows of one time are never split between chunks."""
        self._flush()
        while len(self._runs) > MAX_RUNS:
            runs, self._runs = self._runs, []
            for start in range(0, len(runs), MAX_RUNS):
                for chunk in self._merged(runs[start : start + MAX_RUNS]):
                    self._write(chunk)
        batch, rows = [], 0
        for chunk in self._merged(self._runs):
            batch.append(chunk)
            if (rows := rows + len(chunk.frames) + len(chunk.reports)) >= BATCH_ROWS:
                yield _copied(batch)
                batch, rows = [], 0
        if batch:
            yield _copied(batch)

    def _flush(self) -> None:
        if self._pending:
            run = joined(self._pending)
            self._pending, self._pending_rows = [], 0
            self._write(run)

    def _write(self, rest: Chunk) -> None:
        """Input that is already in order makes one long run."""
        time_s = np.sort(np.concatenate([rest.frames.time_s, rest.reports.time_s]))
        if not len(time_s):
            return
        if not self._runs or time_s[0] <= self._until_s:
            self._runs.append([])
        for until_s in np.unique(time_s[::-CHUNK_ROWS]).tolist():
            chunk, rest = rest.split_after(until_s)
            self._runs[-1].append(self._store(chunk))
        self._until_s = time_s[-1]

    def _merged(self, runs: Iterable[_Run]) -> Iterator[Chunk]:
        return merged([map(self._read, run) for run in runs])

    def _store(self, chunk: Chunk) -> _Stored:
        if self.rows <= HELD_ROWS:
            return chunk
        packed = zstd.compress(pickle.dumps(chunk, pickle.HIGHEST_PROTOCOL), _ZSTD_LEVEL)
        return self._file.seek(0, os.SEEK_END), self._file.write(packed)

    def _read(self, stored: _Stored) -> Chunk:
        if isinstance(stored, Chunk):
            return stored
        offset, size = stored
        self._file.seek(offset)
        chunk: Chunk = pickle.loads(zstd.decompress(self._file.read(size)))
        return chunk


def merged(streams: Sequence[Iterator[Chunk]]) -> Iterator[Chunk]:
    """One stream out of several. Once only one is left, its chunks pass through unchanged."""
    heads = {stream: head for stream in streams if (head := next(stream, None))}
    while len(heads) > 1:
        until_s = min(head.until_s for head in heads.values())
        due: list[Chunk] = []
        for stream, head in list(heads.items()):
            if head.until_s > until_s:
                early, heads[stream] = head.split_after(until_s)
                due.append(early)
                continue
            due.append(head)
            if following := next(stream, None):
                heads[stream] = following
            else:
                del heads[stream]
        yield joined(due)
    for stream, head in heads.items():
        yield from chain([head], stream)


def _copied(chunks: Sequence[Chunk]) -> Chunk:
    """Rows that are held in memory may be read again, so no reader must get those themselves."""
    return joined(chunks) if len(chunks) > 1 else deepcopy(chunks[0])


def joined(chunks: Sequence[Chunk]) -> Chunk:
    frames = Frames.concat([chunk.frames for chunk in chunks]).in_time_order()
    reports = Reports.concat([chunk.reports for chunk in chunks]).in_time_order()
    listings = tuple(each for chunk in chunks for each in chunk.listings)
    chart = next((chunk.chart for chunk in chunks if chunk.chart), None)
    until_s = max(chunk.until_s for chunk in chunks)
    return Chunk(until_s, frames, reports, listings=listings, chart=chart)
