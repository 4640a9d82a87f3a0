"""Puts the rows of files that carry their own times in order, leaving out the wild ones."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from monitor.columns import Floats
from monitor.reports import Chunk, Frames, Reports
from monitor.units import S_PER_DAY, S_PER_HOUR
from replay.recordings.notes import FileLog, Notes
from replay.recordings.selection import AreaFilter, Selection
from replay.recordings.sorting import Sorter, merged

EARLIEST_S = 631_152_000.0  # 1990. A smaller number is a count from some other origin.
LATEST_S = 4_102_444_800.0  # 2100.
_STRAY_ROWS = 3
_STRAY_SPAN_S = 1.0
_SAMPLE_ROWS = 30_000
_SPARSE_S = 15.0  # Longer than a radar's scan.


@dataclass(eq=False)
class PolledStates(Reports):
    """States of a source that repeats its last one until it has another.

    `time_s` is when the position was measured, and `age_s` how old it was when it was listed.
    """


Batch = Frames | Reports
_Rows = TypeVar("_Rows", Frames, Reports)


@dataclass(frozen=True)
class _BusyHours:
    """Consecutive hours that have data."""

    hours: range
    rows: int
    first_s: float
    last_s: float

    @property
    def is_brief(self) -> bool:
        return self.rows <= _STRAY_ROWS or self.last_s - self.first_s < _STRAY_SPAN_S

    def is_contact_near(self, other: "_BusyHours") -> bool:
        """Whether its clock runs and it is within a day, as when an aircraft is heard briefly."""
        gap_s = max(self.first_s - other.last_s, other.first_s - self.last_s)
        return self.last_s - self.first_s >= _STRAY_SPAN_S and gap_s < S_PER_DAY


class _HourlyCounts:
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

    def periods(self) -> list[_BusyHours]:
        found: list[_BusyHours] = []
        for hour, (rows, first_s, last_s) in sorted(self._hours.items()):
            start = hour
            if found and found[-1].hours.stop == hour:
                before = found.pop()
                start, rows, first_s = before.hours.start, before.rows + rows, before.first_s
            found.append(_BusyHours(range(start, hour + 1), rows, first_s, last_s))
        return found


def _believable(periods: list[_BusyHours]) -> list[_BusyHours]:
    """Traffic after a real gap goes on for a while. A wild time is a few rows, or one instant."""
    dated = [period for period in periods if period.first_s >= EARLIEST_S]
    if any(not s.is_brief for s in dated) or all(s.is_brief for s in periods):
        periods = dated or periods
    lasting = [period for period in periods if not period.is_brief]
    if 2 * sum(s.rows for s in lasting) >= sum(s.rows for s in periods):
        # Lone rows between lasting periods are kept, since a quiet night has them.
        span = range(lasting[0].hours.start, lasting[-1].hours.stop) if lasting else range(0)
        return [period for period in periods if period.hours.start in span]
    # Snapshots taken hours apart are all brief, so only those of very few rows are wild.
    has_crowd = max(s.rows for s in periods) > _STRAY_ROWS**2
    return [s for s in periods if s.rows > _STRAY_ROWS or not has_crowd]


class TimedRows:
    """The rows of all such files. Only the wanted ones are kept, but all times are judged."""

    def __init__(self, wanted: Selection) -> None:
        self._wanted, self._area_filter = wanted, AreaFilter(wanted)
        self.rows_read = 0
        self._sorters = {kind: Sorter() for kind in (Frames, Reports, PolledStates)}
        self._counts = _HourlyCounts()
        self._believed_hours: set[int] = set()
        self._doubts: list[tuple[FileLog, _BusyHours]] = []
        self._notes = Notes()  # Those of the recording, once a file has been read.
        self.first_s, self.last_s = np.inf, -np.inf

    @property
    def rows(self) -> int:
        return sum(sorter.rows for sorter in self._sorters.values())

    def add(self, batch: Batch, log: FileLog) -> None:
        is_possible = (batch.time_s >= 0) & (batch.time_s < LATEST_S)
        if not is_possible.all():
            _skip_wild(log, int((~is_possible).sum()), batch.time_s[~is_possible][0])
            batch = batch.take(is_possible)
        self._counts.add(batch.time_s)
        self.rows_read += len(batch)
        # A time that is no date is moved later, and is selected then.
        is_wanted = self._wanted.holds_times(batch.time_s) | (batch.time_s < EARLIEST_S)
        if not is_wanted.all():
            batch = batch.take(is_wanted)
        if isinstance(batch, Reports):
            batch = self._area_filter.kept(batch)
        self._sorters[type(batch)].add(batch)

    def end_file(self, log: FileLog) -> bool:
        """Judges the times added since the last call. Returns whether any is believable."""
        self._notes = log.notes
        periods, self._counts = self._counts.periods(), _HourlyCounts()
        believed = _believable(periods)
        ends = believed[:1] + believed[-1:]
        believed += [s for s in periods if any(map(s.is_contact_near, ends))]
        for period in believed:
            self._believed_hours.update(period.hours)
            self.first_s = min(self.first_s, period.first_s)
            self.last_s = max(self.last_s, period.last_s)
        self._doubts += [(log, s) for s in periods if s.hours.start not in self._believed_hours]
        return bool(believed)

    def close(self) -> None:
        """Counts the stray rows, apart from those in an hour for which another file has data."""
        for log, period in self._doubts:
            if self._believed_hours.isdisjoint(period.hours):
                _skip_wild(log, period.rows, period.first_s)
            else:
                self._believed_hours.update(period.hours)
        for kind in (Reports, PolledStates):
            _note_sparse_sampling(self._sorters[kind].chunks(), self._notes)

    def chunks(
        self, shift_s: float, count_rows: Callable[[int], None] = lambda _: None
    ) -> Iterator[Chunk]:
        frames, reports, polled = (
            self._in_order(sorter, shift_s, count_rows) for sorter in self._sorters.values()
        )
        once = (replace(chunk, reports=_without_repeats(chunk.reports)) for chunk in polled)
        return merged([frames, reports, once])

    def _in_order(
        self, sorter: Sorter, shift_s: float, count_rows: Callable[[int], None]
    ) -> Iterator[Chunk]:
        for chunk in sorter.chunks():
            count_rows(len(chunk.frames) + len(chunk.reports))
            frames, reports = (
                self._believed(chunk.frames, shift_s),
                self._believed(chunk.reports, shift_s),
            )
            if ends_s := [*frames.time_s[-1:], *reports.time_s[-1:]]:
                yield Chunk(float(max(ends_s)), frames, reports)

    def _believed(self, rows: _Rows, shift_s: float) -> _Rows:
        if self._doubts:
            rows = rows.take(np.isin(rows.time_s // S_PER_HOUR, list(self._believed_hours)))
        return replace(rows, time_s=rows.time_s + shift_s)


def _note_sparse_sampling(chunks: Iterable[Chunk], notes: Notes) -> None:
    """Judges by the first rows."""
    address, time_s = np.empty(0, np.int32), np.empty(0)
    for chunk in chunks:
        reports = chunk.reports
        is_placed = ~np.isnan(reports.latitude_deg) & (reports.on_ground != 1)
        address = np.append(address, reports.address[is_placed])
        time_s = np.append(time_s, reports.time_s[is_placed])
        if len(address) >= _SAMPLE_ROWS:
            break
    order = np.argsort(address, kind="stable")
    steps_s = np.diff(time_s[order])[np.diff(address[order]) == 0]
    if len(steps_s := steps_s[steps_s > 0]) and (interval_s := np.median(steps_s)) > _SPARSE_S:
        notes.add(
            f"the aircraft have a position only every {interval_s:.0f} s; they are taken to fly "
            "straight over each such interval, so a turn or a brief close call can be missed"
        )


def _skip_wild(log: FileLog, rows: int, time_s: float) -> None:
    log.skip("wild_timestamp", rows, f"the time {time_s:.0f} is impossible or far from all others")


def _without_repeats(states: Reports) -> Reports:
    """Each position once, as it was first listed: its speed and altitude fit it best then."""
    order = np.lexsort((states.age_s, states.address, states.time_s))
    is_first = np.ones(len(order), np.bool_)
    is_first[1:] = (np.diff(states.time_s[order]) != 0) | (np.diff(states.address[order]) != 0)
    first = states.take(order[is_first])
    first.age_s[:] = 0.0
    return Reports(**vars(first))
