"""Turns a stream of reports into "the latest of each value", for each cycle and aircraft."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools, Floats, Ints
from monitor.reports import Reports

Array = NDArray[Any]

NEVER_S = -1e12  # A time before all others, with which arithmetic stays finite.


class Memory:
    """Named arrays with a last axis of aircraft, in order of address, that change together."""

    def __init__(self) -> None:
        self.address: Ints = np.empty(0, np.int32)
        self.arrays: dict[str, Array] = {}
        self._unknown: dict[str, Array] = {}

    def recall(self, name: str, unknown: Array) -> Array:
        """The array of that name. `unknown` is what it holds for an aircraft never heard."""
        if name not in self.arrays:
            self._unknown[name] = unknown[..., None]
            self.arrays[name] = np.repeat(unknown[..., None], len(self.address), axis=-1)
        return self.arrays[name]

    def keep(self, kept: Bools, new_addresses: Ints) -> None:
        """Forget all aircraft but those kept, and make room for new ones."""
        if kept.all() and not len(new_addresses):
            return
        address = np.concatenate([self.address[kept], new_addresses])
        origin = np.concatenate([np.flatnonzero(kept), np.full(len(new_addresses), -1)])
        order = np.argsort(address, kind="stable")
        self.address, origin = address[order], origin[order]
        for name, values in self.arrays.items():
            self.arrays[name] = np.concatenate([values, self._unknown[name]], -1).take(origin, -1)


class Latest:
    """Grids of cycle by aircraft. Row 0 is what was known before the first cycle."""

    def __init__(self, measured_s: Floats, values: list[Array]) -> None:
        self.measured_s = measured_s
        self.values = values

    @property
    def is_new(self) -> Bools:
        """Without row 0."""
        return self.measured_s[1:] > self.measured_s[:-1]


class Window:
    """The reports of some consecutive cycles."""

    def __init__(self, memory: Memory, times_s: Floats, reports: Reports, slot: Ints) -> None:
        """`slot` is the place of each report's aircraft in the memory."""
        self.memory, self.times_s, self.reports = memory, times_s, reports
        self.shape = (len(times_s) + 1, len(memory.address))
        per_cycle = np.diff(np.searchsorted(reports.time_s, times_s, side="right"), prepend=0)
        self.cell: Ints = np.repeat(np.arange(1, self.shape[0]) * self.shape[1], per_cycle) + slot
        self._measured_s = reports.time_s - reports.age_s

    def latest(self, name: str, given: Bools, *columns: str) -> Latest:
        """Columns of the last report for which `given` holds, remembered under `name`."""
        layout = Reports.layout()
        sources = {f"{name}.measured_s": (self._measured_s, np.array(NEVER_S))}
        for column in columns:
            dtype, unknown = layout[column]
            sources[f"{name}.{column}"] = getattr(self.reports, column), np.array(unknown, dtype)
        rows = np.flatnonzero(given)
        index = self._last_of(rows) if len(rows) else None
        grids = []
        for key, (values, unknown) in sources.items():
            before = self.memory.recall(key, unknown)
            if index is None:
                grids.append(before[None].repeat(self.shape[0], axis=0))
            else:
                grids.append(np.concatenate([before, values[rows]]).take(index))
                self.memory.arrays[key] = grids[-1][-1].copy()
        return Latest(grids[0], grids[1:])

    def _last_of(self, rows: Ints) -> Ints:
        """For each cell, an index into the remembered values followed by those of `rows`."""
        aircraft = self.shape[1]
        index = np.zeros(self.shape, np.intp)
        index[0] = np.arange(aircraft)
        np.maximum.at(index.ravel(), self.cell[rows], np.arange(aircraft, aircraft + len(rows)))
        if aircraft < 128:
            return np.maximum.accumulate(index, axis=0)
        for row in range(1, self.shape[0]):  # On wide grids, several times as fast as accumulate.
            np.maximum(index[row - 1], index[row], out=index[row])
        return index
