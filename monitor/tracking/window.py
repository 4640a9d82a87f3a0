"""Turns a stream of reports into "the latest of each value", wherever an aircraft had news.

A *visit* is the reports of one address with no silence longer than `MEMORY_S`. It has a *cell* for
each tick, such as a cycle, in which it was heard, after a *head* cell that holds what was known
before. Cells are in order of address and then time, so the work follows the data and not the clock.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools, Floats, Ints
from monitor.kernels import filled, fused
from monitor.kernels.tables import carry_each, each_between, take_each

Array = NDArray[Any]

MEMORY_S = 300.0
NEVER_S = -1e12  # A time before all others, with which arithmetic stays finite.

_NEVER_S = np.array([NEVER_S])
_NOBODY = np.iinfo(np.int32).min
_LOW_BITS = 0xFFFFFFFF


@dataclass
class Memory:
    """Arrays with a last axis of aircraft, in order of address. The first is one never heard."""

    address: Ints = field(default_factory=lambda: np.array([_NOBODY], np.int32))
    heard_s: Floats = field(default_factory=lambda: np.array([NEVER_S]))
    # By name: the state of a filter, or else times of measurement and then the values.
    arrays: dict[str, list[Array]] = field(default_factory=dict)


class Latest(NamedTuple):
    """For each cell."""

    measured_s: Floats
    values: list[Array]


class Window:
    def __init__(
        self, memory: Memory, address: Ints, tick_s: Floats, end_s: float, *, merges: bool = True
    ) -> None:
        """`address` and `tick_s` are of reports. Unless it `merges`, each has a cell of its own."""
        self._before, known = memory, len(memory.address)
        packed = np.concatenate([memory.address, address], dtype=np.int64)
        packed <<= 32
        packed += np.arange(len(packed))
        packed.sort()
        tick_s = np.concatenate([memory.heard_s, tick_s])
        entry, address, tick_s, begins, steps = _steps(
            packed, before(packed), tick_s, np.array(known), merges
        )
        begins[0], steps[0] = True, 0
        cell = steps.cumsum()

        first, count = begins.nonzero()[0], int(cell[-1]) + 1
        self.heads, self._origin, address = _visits(first, entry, cell, address, np.array(known))
        ends = np.concatenate([self.heads[1:], [count]])
        self.visit, own = each_between(self.heads, ends)
        self.address, self._origin_of_cell, self.has_news = _cells(
            own, self.visit, self.heads, self._origin, address
        )
        self.time_s: Floats = filled(count, _NEVER_S)[0]
        self.time_s[cell] = tick_s
        of_entry = np.empty_like(cell)
        of_entry[entry] = cell
        self.cell: Ints = of_entry[known:]  # Of each report.

        last = ends - 1
        lasts = self.time_s[last] >= end_s - MEMORY_S
        lasts[0] = True
        self._kept_origin, self._kept = self._origin[lasts], last[lasts]
        self._arrays: dict[str, list[Array]] = {}
        self.is_deep = bool(np.count_nonzero(last - self.heads > 1))  # A visit has several ticks.

    def __len__(self) -> int:
        return len(self.time_s)

    def memory(self) -> Memory:
        """What the next window starts from."""
        for name, columns in self._before.arrays.items():
            if name not in self._arrays:
                self._arrays[name] = [values.take(self._kept_origin, -1) for values in columns]
        return Memory(self.address[self._kept], self.time_s[self._kept], self._arrays)

    def recall(self, name: str, unknown: Array) -> Array:
        """The state or the times remembered under a name, with a last axis of visits."""
        if name not in self._before.arrays:
            return unknown[..., None].repeat(len(self.heads), -1)
        values: Array = self._before.arrays[name][0].take(self._origin, -1)
        return values

    def remember(self, name: str, values: Array, index: Ints) -> None:
        """`index` has, for each cell, a place on the last axis of `values`."""
        self._arrays[name] = [values.take(index[self._kept], -1)]

    def knows(self, name: str) -> bool:
        return name in self._before.arrays

    def carry(
        self,
        name: str,
        cell: Ints,
        is_given: Bools,
        measured_s: Floats,
        columns: Sequence[Array] = (),
        unknowns: Iterable[Any] = (),
    ) -> Latest:
        """The given values, which stand from their cell until later ones come."""
        columns = measured_s, *columns
        known = self._before.arrays.get(name)
        earlier = known or [
            np.full(len(self._before.address), unknown, values.dtype)
            for values, unknown in zip(columns, (NEVER_S, *unknowns), strict=True)
        ]
        grids = carry_each(columns, earlier, cell, is_given, self.has_news, self._origin_of_cell)
        if known or np.count_nonzero(is_given):
            self._arrays[name] = take_each(grids, self._kept, np.take)
        return Latest(grids[0], grids[1:])

    def rises(self, time_s: Floats) -> Bools:
        """The cells that bring a later time than the cell before."""
        rises = self.has_news.copy()
        rises[1:] &= time_s[1:] > time_s[:-1]
        return rises


@fused
def _steps(
    packed: Ints, previous: Ints, ticks_s: Floats, known: Ints, merges: bool
) -> tuple[Ints, Ints, Floats, Bools, Ints]:
    """Each one's entry, address and tick, whether it begins a visit, and the cells that it adds."""
    entry, address = (packed & _LOW_BITS).astype(np.intp), packed >> 32
    tick_s = ticks_s[entry]
    step_s = tick_s - ticks_s[previous & _LOW_BITS]
    begins = (address != previous >> 32) | (step_s > MEMORY_S)
    steps = (begins | (step_s > (0 if merges else -1))).astype(np.intp)
    steps += begins & (entry >= known)  # Room for a head.
    return entry, address.astype(np.int32), tick_s, begins, steps


@fused
def _visits(
    first: Ints, entry: Ints, cell: Ints, address: Ints, known: Ints
) -> tuple[Ints, Ints, Ints]:
    """Each visit's head, its place in the memory, and its address."""
    is_known = entry[first] < known
    return cell[first] - ~is_known, entry[first] * is_known, address[first]


@fused
def _cells(
    cell: Ints, visit: Ints, heads: Ints, origin: Ints, address: Ints
) -> tuple[Ints, Ints, Bools]:
    """Each cell's address and place in the memory, and whether it is not a head."""
    return address[visit], origin[visit], cell != heads[visit]


def before(values: Array) -> Array:
    """The value of the cell before. It means nothing at a head."""
    return np.concatenate([values[:1], values[:-1]])
