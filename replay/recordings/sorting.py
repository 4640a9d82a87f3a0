"""Sorts any number of rows by time in bounded memory, with the help of a temporary file."""

import pickle
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO, Generic, NamedTuple

import numpy as np

from monitor.errors import InputError
from replay.recordings.compact import (
    Rows,
    compacted,
    expanded,
    from_stored,
    joined_in_order,
    to_stored,
)
from replay.recordings.files import scratch_file

BATCH_ROWS = 50_000  # Handed on at a time.
RUN_ROWS = 250_000  # Sorted in memory at a time.
PIECE_ROWS = 12_000  # Read back at a time from each run.
MAX_RUNS = 40  # Merged at a time.
_MAX_PENDING_TABLES = 2_000  # Each costs kilobytes, however few its rows.


class _Piece(NamedTuple):
    offset: int
    rows: int
    first_s: float
    last_s: float


_Run = list[_Piece]


class Sorter(Generic[Rows]):
    """An external merge sort. Ties keep the order in which they were added."""

    def __init__(self, kind: type[Rows]) -> None:
        self.rows = 0
        self._kind = kind
        self._pending: list[Rows] = []
        self._pending_rows = 0
        self._runs: list[_Run] = []
        self._file = scratch_file(self)

    def add(self, table: Rows) -> None:
        if not len(table):
            return
        self.rows += len(table)
        table = compacted(table)
        if not self._pending and len(table) >= PIECE_ROWS // 3 and self._follows(table):
            self._write(table)  # The usual case, input in time order, needs no copy.
            return
        self._pending.append(table)
        self._pending_rows += len(table)
        if self._pending_rows >= RUN_ROWS or len(self._pending) >= _MAX_PENDING_TABLES:
            self._flush()

    def batches(self) -> Iterator[Rows]:
        """All rows in time order. Rows of one time are never split between batches."""
        self._flush()
        while len(self._runs) > MAX_RUNS:
            self._merge_in_groups()
        return map(expanded, self._merged(self._file, self._runs))

    def _follows(self, table: Rows) -> bool:
        last_s = self._runs[-1][-1].last_s if self._runs else -np.inf
        return bool(table.time_s[0] >= last_s and (table.time_s[1:] >= table.time_s[:-1]).all())

    def _flush(self) -> None:
        if self._pending:
            self._write(joined_in_order(self._pending))
        self._pending, self._pending_rows = [], 0

    def _write(self, table: Rows) -> None:
        if not self._runs or table.time_s[0] < self._runs[-1][-1].last_s:
            self._runs.append([])
        piece_count = max(round(len(table) / PIECE_ROWS), 1)
        piece_rows = -(-len(table) // piece_count)
        for start in range(0, len(table), piece_rows):
            piece = table.take(slice(start, start + piece_rows))
            offset = self._file.seek(0, 2)
            try:
                pickle.dump(to_stored(piece), self._file)
            except OSError as error:
                raise InputError(
                    f"{tempfile.gettempdir()}: {error.strerror}; "
                    "set TMPDIR to a folder with room to sort the recording"
                ) from None
            self._runs[-1].append(_Piece(offset, len(piece), piece.time_s[0], piece.time_s[-1]))

    def _merge_in_groups(self) -> None:
        file, runs = self._file, self._runs
        self._file, self._runs = scratch_file(self), []
        with file:
            for start in range(0, len(runs), MAX_RUNS):
                for batch in self._merged(file, runs[start : start + MAX_RUNS]):
                    self._write(batch)

    def _merged(self, file: IO[bytes], runs: Sequence[_Run]) -> Iterator[Rows]:
        """Loads pieces by their first time, so all that is before the next piece is complete."""
        pieces = sorted((piece for run in runs for piece in run), key=lambda p: p.first_s)
        next_firsts_s = [piece.first_s for piece in pieces[1:]] + [np.inf]
        held: dict[int, Rows] = {}  # By offset, which is the order of ties.
        loaded = 0
        for piece, next_s in zip(pieces, next_firsts_s, strict=False):
            held[piece.offset] = self._read(file, piece)
            loaded += piece.rows
            if loaded < BATCH_ROWS and next_s < np.inf:
                continue
            complete_s = np.nextafter(next_s, -np.inf)
            halves = {offset: held[offset].split_after(complete_s) for offset in sorted(held)}
            held = {offset: rest for offset, (_, rest) in halves.items() if len(rest)}
            loaded = 0
            if complete := [ready for ready, _ in halves.values() if len(ready)]:
                yield from _cut_between_times(joined_in_order(complete))

    def _read(self, file: IO[bytes], piece: _Piece) -> Rows:
        file.seek(piece.offset)
        return from_stored(self._kind, pickle.load(file), piece.rows)


def _cut_between_times(table: Rows) -> Iterator[Rows]:
    while len(table) > 2 * BATCH_ROWS:
        batch, table = table.split_after(table.time_s[BATCH_ROWS])
        yield batch
    if len(table):
        yield table
