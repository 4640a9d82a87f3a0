"""Puts the rows of files that carry their own times in order, leaving out the wild ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from monitor.columns import Floats
from monitor.reports import Chunk, Frames, Reports
from monitor.units import S_PER_DAY, S_PER_HOUR
from replay.recordings.compact import Rows
from replay.recordings.merging import merged
from replay.recordings.notes import FileLog, Notes
from replay.recordings.sampling import note_sparse_sampling
from replay.recordings.sorting import Sorter

EARLIEST_S = 631_152_000.0  # 1990. A smaller number is a count from some other origin.
LATEST_S = 4_102_444_800.0  # 2100.
_STRAY_ROWS = 3
_STRAY_SPAN_S = 1.0


@dataclass(eq=False)
class PolledStates(Reports):
    """States of a source that repeats its last one until it has another.

    `time_s` is when the position was measured, and `age_s` how old it was when it was listed.
    """


Batch = Frames | Reports


@dataclass(frozen=True)
class _Stretch:
    """Hours in a row that have data."""

    hours: range
    rows: int
    first_s: float
    last_s: float

    @property
    def is_brief(self) -> bool:
        return self.rows <= _STRAY_ROWS or self.last_s - self.first_s < _STRAY_SPAN_S

    def is_glimpse_near(self, other: "_Stretch") -> bool:
        """A few rows with a running clock, as when an aircraft is heard again for a moment."""
        gap_s = max(self.first_s - other.last_s, other.first_s - self.last_s)
        return self.last_s - self.first_s >= _STRAY_SPAN_S and gap_s < S_PER_DAY


class _Census:
    """How the times of one file are spread."""

    def __init__(self) -> None:
        self._hours: dict[int, tuple[int, float, float]] = {}  # Rows, first and last time.

    def add(self, time_s: Floats) -> None:
        if not len(time_s):
            return
        if time_s.min() // S_PER_HOUR == time_s.max() // S_PER_HOUR:
            parts = [time_s]
        else:
            time_s = np.sort(time_s)
            parts = np.split(time_s, np.flatnonzero(np.diff(np.floor(time_s / S_PER_HOUR))) + 1)
        for part in parts:
            hour = int(part[0] // S_PER_HOUR)
            rows, first_s, last_s = self._hours.get(hour, (0, np.inf, -np.inf))
            self._hours[hour] = rows + len(part), min(first_s, part.min()), max(last_s, part.max())

    def stretches(self) -> list[_Stretch]:
        found: list[_Stretch] = []
        for hour, (rows, first_s, last_s) in sorted(self._hours.items()):
            start = hour
            if found and found[-1].hours.stop == hour:
                before = found.pop()
                start, rows, first_s = before.hours.start, before.rows + rows, before.first_s
            found.append(_Stretch(range(start, hour + 1), rows, first_s, last_s))
        return found


def _believable(stretches: list[_Stretch]) -> list[_Stretch]:
    """Traffic after a real gap lasts. A wild time is a few rows, or one instant, on its own."""
    dated = [stretch for stretch in stretches if stretch.first_s >= EARLIEST_S]
    if any(not s.is_brief for s in dated) or all(s.is_brief for s in stretches):
        stretches = dated or stretches
    lasting = [stretch for stretch in stretches if not stretch.is_brief]
    if 2 * sum(s.rows for s in lasting) >= sum(s.rows for s in stretches):
        # A quiet night has its lone rows too.
        span = range(lasting[0].hours.start, lasting[-1].hours.stop) if lasting else range(0)
        return [stretch for stretch in stretches if stretch.hours.start in span]
    # In snapshots taken hours apart, instants are all there is.
    has_crowd = max(s.rows for s in stretches) > _STRAY_ROWS**2
    return [s for s in stretches if s.rows > _STRAY_ROWS or not has_crowd]


class Timeline:
    def __init__(self) -> None:
        self._frames = Sorter(Frames)
        self._reports = Sorter(Reports)
        self._polled = Sorter(PolledStates)
        self._census = _Census()
        self._believed_hours: set[int] = set()
        self._doubts: list[tuple[FileLog, _Stretch]] = []
        self._notes = Notes()  # Those of the recording, once a file has been read.
        self.first_s, self.last_s = np.inf, -np.inf

    @property
    def rows(self) -> int:
        return self._frames.rows + self._reports.rows + self._polled.rows

    def add(self, batch: Batch, log: FileLog) -> None:
        is_possible = (batch.time_s >= 0) & (batch.time_s < LATEST_S)
        if not is_possible.all():
            _skip_wild(log, int((~is_possible).sum()), batch.time_s[~is_possible][0])
            batch = batch.take(is_possible)
        self._census.add(batch.time_s)
        if isinstance(batch, Frames):
            self._frames.add(batch)
        elif isinstance(batch, PolledStates):
            self._polled.add(batch)
        else:
            self._reports.add(batch)

    def end_file(self, log: FileLog) -> bool:
        """Judges the times added since the last call. Returns whether any is believable."""
        self._notes = log.notes
        stretches, self._census = self._census.stretches(), _Census()
        believed = _believable(stretches)
        ends = believed[:1] + believed[-1:]
        believed += [s for s in stretches if any(map(s.is_glimpse_near, ends))]
        for stretch in believed:
            self._believed_hours.update(stretch.hours)
            self.first_s = min(self.first_s, stretch.first_s)
            self.last_s = max(self.last_s, stretch.last_s)
        self._doubts += [(log, s) for s in stretches if s.hours.start not in self._believed_hours]
        return bool(believed)

    def close(self) -> None:
        """Counts the stray rows, apart from those in an hour for which another file has data."""
        for log, stretch in self._doubts:
            if self._believed_hours.isdisjoint(stretch.hours):
                _skip_wild(log, stretch.rows, stretch.first_s)
            else:
                self._believed_hours.update(stretch.hours)
        for states in (self._reports, self._polled):
            if states.rows:
                note_sparse_sampling(states.batches(), self._notes)

    def chunks(
        self, shift_s: float, count_rows: Callable[[int], None] = lambda _: None
    ) -> Iterator[Chunk]:
        frames = self._in_order(self._frames, shift_s, count_rows)
        reports = self._in_order(self._reports, shift_s, count_rows)
        polled = map(_without_repeats, self._in_order(self._polled, shift_s, count_rows))
        return merged(
            [
                (Chunk(float(batch.time_s[-1]), frames=batch) for batch in frames),
                (Chunk(float(batch.time_s[-1]), reports=batch) for batch in reports),
                (Chunk(float(batch.time_s[-1]), reports=batch) for batch in polled),
            ]
        )

    def _in_order(
        self, sorter: Sorter[Rows], shift_s: float, count_rows: Callable[[int], None]
    ) -> Iterator[Rows]:
        believed_hours = np.fromiter(self._believed_hours, np.int64)
        for batch in sorter.batches():
            count_rows(len(batch))
            if self._doubts:
                batch = batch.take(np.isin(batch.time_s // S_PER_HOUR, believed_hours))
            if len(batch):
                yield replace(batch, time_s=batch.time_s + shift_s) if shift_s else batch


def _skip_wild(log: FileLog, rows: int, time_s: float) -> None:
    log.skip("wild_timestamp", rows, f"the time {time_s:.0f} is impossible or far from all others")


def _without_repeats(states: PolledStates) -> Reports:
    """Each position once, as it was first listed: its speed and altitude fit it best then."""
    order = np.lexsort((states.age_s, states.address, states.time_s))
    is_first = np.ones(len(order), np.bool_)
    is_first[1:] = (np.diff(states.time_s[order]) != 0) | (np.diff(states.address[order]) != 0)
    first = states.take(order[is_first])
    first.age_s[:] = 0.0
    return Reports(**vars(first))
