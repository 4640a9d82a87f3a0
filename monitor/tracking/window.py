"""Lays out a stretch of reports so that the latest of each value can be looked up in bulk.

A *visit* is the reports of one address with no silence longer than `MEMORY_S`. It has a *cell* for
each tick, such as a cycle, in which the address was heard. Its first cell, the *head*, holds what
was known before the window. Cells are in order of address and then time, so the work grows with
the number of reports and not with the length of the window.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools, Floats, Ints, each_in_range, pair_keys, pairs_of, second_of

Array = NDArray[Any]
Key = tuple[str, int]  # A name, and the number of a column; 0 has the times of measurement.

MEMORY_S = 300.0
NEVER_S = -1e12  # A time before all others, with which arithmetic stays finite.

_NOBODY = np.iinfo(np.int32).min
_MOST_CYCLES = 3000  # In one picture.
_USUAL_ROWS = 60_000  # Tracks in one picture: enough to hide the fixed cost of detection.


@dataclass
class Memory:
    """What is carried from one window to the next.

    The last axis of each array is the aircraft, in order of address. The first is a placeholder
    that holds the unknown values.
    """

    address: Ints = field(default_factory=lambda: np.array([_NOBODY], np.int32))
    heard_s: Floats = field(default_factory=lambda: np.array([NEVER_S]))
    arrays: dict[Key, Array] = field(default_factory=dict)


class Latest(NamedTuple):
    """For each cell, the latest values and when they were measured."""

    measured_s: Floats
    values: list[Array]


class Window:
    def __init__(
        self, memory: Memory, address: Ints, tick_s: Floats, end_s: float, *, merges: bool = True
    ) -> None:
        """Takes each report's address and tick. If `merges`, those of one tick share a cell."""
        self._before, known = memory, len(memory.address)
        address = np.concatenate([memory.address, address])
        address, entry = pairs_of(np.sort(pair_keys(address, np.arange(len(address)))))
        tick_s = np.concatenate([memory.heard_s, tick_s]).take(entry)
        step_s = tick_s - before(tick_s)
        begins = (address != before(address)) | (step_s > MEMORY_S)
        begins[0] = True
        steps = (begins | (step_s > (0 if merges else -1))).astype(np.intp)
        steps += begins & (entry >= known)  # Room for a head.
        steps[0] = 0
        cell = steps.cumsum()

        count, first = int(cell[-1]) + 1, begins.nonzero()[0]
        is_known = entry[first] < known
        self.heads: Ints = cell[first] - ~is_known
        self._origin = entry[first] * is_known  # Each visit's place in the memory.
        self._ends = np.concatenate([self.heads[1:], [count]])
        sizes = self._ends - self.heads
        self.visit: Ints = np.arange(len(first)).repeat(sizes)
        self._head_keys = pair_keys(self.heads, np.arange(len(first))).repeat(sizes)
        self.address: Ints = address[first].astype(np.int32).repeat(sizes)
        self.time_s: Floats = np.full(count, NEVER_S)
        self.time_s[cell] = tick_s
        self.has_news: Bools = np.ones(count, np.bool_)
        self.has_news[self.heads] = False
        of_entry = np.empty_like(cell)
        of_entry[entry] = cell
        self.cell: Ints = of_entry[known:]  # Of each report.

        lasts = self.time_s[self._ends - 1] >= end_s - MEMORY_S
        lasts[0] = True
        self._kept_visits = lasts.nonzero()[0]
        self._kept = self._ends[self._kept_visits] - 1
        self._arrays: dict[Key, Array] = {}

    def __len__(self) -> int:
        return len(self.time_s)

    def memory(self) -> Memory:
        """What the next window starts from."""
        origin = self._origin[self._kept_visits]
        for key, values in self._before.arrays.items():
            if key not in self._arrays:
                self._arrays[key] = values.take(origin, -1)
        return Memory(self.address[self._kept], self.time_s[self._kept], self._arrays)

    def recall(self, name: str, unknown: Array) -> Array:
        """The state or the times remembered under a name, with a last axis of visits."""
        if (name, 0) not in self._before.arrays:
            return unknown[..., None].repeat(len(self.heads), -1)
        values: Array = self._before.arrays[name, 0].take(self._origin, -1)
        return values

    def remember(self, name: str, values: Array, index: Ints) -> None:
        """Keeps each visit's last value. `index` is each cell's place on the last axis."""
        self._arrays[name, 0] = values.take(index[self._kept], -1)

    def knows(self, name: str) -> bool:
        return (name, 0) in self._before.arrays

    def carry(
        self, name: str, cells: Ints, measured_s: Floats, *columns: tuple[Array, Any]
    ) -> Latest:
        """Forward-fills values from the cells that have them. Each comes with its unknown."""
        columns = (measured_s, NEVER_S), *columns
        if not (len(cells) or self.knows(name)):
            never_s, *unknown = (np.full(len(self), each, values.dtype) for values, each in columns)
            return Latest(never_s, unknown)
        place = self.latest_of(cells)
        filled = []
        for number, (values, unknown) in enumerate(columns):
            if (remembered := self._before.arrays.get((name, number))) is None:
                at_heads = np.full(len(self.heads), unknown, values.dtype)
            else:
                at_heads = remembered[self._origin]
            filled.append(np.concatenate([at_heads, values]).take(place))
            if len(cells):
                self._arrays[name, number] = filled[-1][self._kept]
        return Latest(filled[0], filled[1:])

    def latest_of(self, cells: Ints) -> Ints:
        """For each cell, the last head or given cell up to it. The heads are numbered first."""
        if not len(cells):
            return self.visit
        keys, first = self._head_keys.copy(), len(self.heads)
        keys[cells] = pair_keys(cells, np.arange(first, first + len(cells)))
        return second_of(np.maximum.accumulate(keys, out=keys))

    def rises(self, time_s: Floats) -> Bools:
        """The cells that bring a later time than the cell before."""
        return self.has_news & (time_s > before(time_s))


def before(values: Array) -> Array:
    """The value of the cell before. It means nothing at a head."""
    return np.concatenate([values[:1], values[:-1]])


class Spans:
    """The cycles for which each cell is the latest of its aircraft.

    Cycles are numbered from the window's first. A span includes its start and not its end.
    """

    def __init__(self, window: Window, times_s: Floats) -> None:
        self.times_s = times_s
        self.start: Ints = times_s.searchsorted(window.time_s)
        self._end = np.empty_like(self.start)
        self._end[:-1] = self.start[1:]
        self._end[window.heads - 1] = len(times_s)

    def end(self, until_s: Floats) -> Ints:
        """The end of each cell's span, cut short after a time."""
        end = np.minimum(self.times_s.searchsorted(until_s, "right"), self._end)
        return np.maximum(end, self.start)

    def counts(self, end: Ints) -> Ints:
        """How many spans each cycle lies in."""
        cycles = len(self.times_s)
        changes = np.bincount(self.start, minlength=cycles + 1)
        changes -= np.bincount(end, minlength=cycles + 1)
        return changes.cumsum()[:cycles]


def pieces(rows: Floats) -> Iterator[range]:
    """All the cycles, cut so that no piece has many more of their `rows` than usual."""
    cycles, load = len(rows), (rows + _USUAL_ROWS / _MOST_CYCLES).cumsum()
    piece = load // (load[-1] / max(round(load[-1] / _USUAL_ROWS), 1) + 1)
    for first, last in pairwise([0, *(np.diff(piece).nonzero()[0] + 1).tolist(), cycles]):
        yield range(first, last)


def rows_in(piece: range, start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """A cell and a cycle for each cycle of the piece in each span, by cycle and then address."""
    cells = ((start < piece.stop) & (end > piece.start) & (end > start)).nonzero()[0]
    first, last = np.maximum(start[cells], piece.start), np.minimum(end[cells], piece.stop) - 1
    span, cycle = each_in_range(first, last)
    order = (cycle - piece.start).astype(np.uint16).argsort(kind="stable")
    return cells[span[order]], cycle[order]
