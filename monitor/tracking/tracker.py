"""The track table: admits aircraft, and runs both filters over a window of cycles."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config import Settings
from monitor.counts import tally
from monitor.reports import Reports
from monitor.tracking import horizontal, vertical
from monitor.tracking.measurements import IDENTITY_S, Measurements
from monitor.tracking.picture import Declarations, Picture
from monitor.tracking.snapshot import snapshot
from monitor.tracking.window import NEVER_S, Memory, Window

_MAX_CYCLES = 512
_CELLS = 30_000  # Cycles times aircraft in one window: large enough to hide NumPy's overhead.


class Tracker:
    """Follows every aircraft. The tracks are the same however the cycles are grouped."""

    def __init__(self, settings: Settings, rejected: Counter[str]) -> None:
        self._settings = settings.tracking
        self._max_tracks = settings.engine.max_tracks
        self._rejected = rejected
        self.memory = Memory()

    def remembers_any(self, time_s: float) -> bool:
        return bool(self._remembered(time_s).any())

    def cycles_at_once(self) -> int:
        known = len(self.memory.address)
        return max(1, min(_MAX_CYCLES, _CELLS // known)) if known else 1

    def update(self, times_s: Floats, reports: Reports) -> Picture:
        """Runs the first of these cycles, and as many more as fit in one window."""
        times_s, reports, slot = self._admit(times_s, reports)
        window = Window(self.memory, times_s, reports, slot)
        self._heard_s()[slot] = reports.time_s  # The last of each aircraft stays.
        measured = Measurements(window, self._settings, self._rejected)
        plan = self._filter(
            "horizontal",
            horizontal.NO_TRACK,
            lambda state, fixes: horizontal.update(state, fixes, self._settings, self._rejected),
            *measured.fixes(),
            len(times_s),
        )
        profile = self._filter(
            "vertical",
            vertical.NO_TRACK,
            lambda state, altitudes: vertical.update(state, altitudes, self._rejected),
            *measured.altitudes(),
            len(times_s),
        )
        tracks = snapshot(window, measured, plan, profile, self._settings.coast_s)
        placed = self.memory.address[measured.is_placed]
        return Picture(times_s.tolist(), tracks, Declarations.among(reports), placed)

    def _heard_s(self) -> Floats:
        return self.memory.recall("heard_s", np.array(NEVER_S))

    def _remembered(self, time_s: float) -> Bools:
        return self._heard_s() >= time_s - IDENTITY_S

    def _admit(self, times_s: Floats, reports: Reports) -> tuple[Floats, Reports, Ints]:
        """Makes room for new aircraft, in fewer cycles if there are many. Adds reports' slots."""
        kept = self._remembered(times_s[0])
        known = self.memory.address[kept]
        while True:
            reports, _ = reports.split_after(times_s[-1])
            heard, inverse = _unique(reports.address)
            new = np.setdiff1d(heard, known, assume_unique=True)
            total = len(known) + len(new)
            if len(times_s) == 1 or total <= min(self._max_tracks, 2 * _CELLS // len(times_s)):
                break
            times_s = times_s[: len(times_s) // 2]
        room = self._max_tracks - len(known)
        self.memory.keep(kept, new[:room])
        slot = np.searchsorted(self.memory.address, heard)[inverse]
        if len(new) > room:
            admitted = ~np.isin(reports.address, new[room:])
            tally(self._rejected, "track_limit", ~admitted)
            reports, slot = reports.take(admitted), slot[admitted]
        return times_s, reports, slot

    def _filter(
        self,
        name: str,
        no_track: Floats,
        update: Callable[[Floats, Any], Floats],
        cycles: Ints,
        reports: tuple[Any, ...],
        cycle_count: int,
    ) -> Floats:
        """The state before the first cycle and after each, as (state row, cycle, aircraft)."""
        states = [self.memory.recall(name, no_track)]
        for of_cycle in zip(*reports, strict=True):
            states.append(update(states[-1], type(reports)(*of_cycle)))
        self.memory.arrays[name] = states[-1]
        updates_before = np.searchsorted(cycles, np.arange(cycle_count + 1))
        return np.stack(states, axis=1).take(updates_before, axis=1)


def _unique(address: Ints) -> tuple[Ints, Ints]:
    """As np.unique with the inverse, by one plain sort of address and row packed together."""
    packed = np.sort(address.astype(np.int64) << 32 | np.arange(len(address)))
    ordered = (packed >> 32).astype(np.int32)
    is_first = np.diff(ordered, prepend=ordered[:1] - 1) > 0
    inverse = np.empty(len(address), np.intp)
    inverse[packed & 0xFFFFFFFF] = np.cumsum(is_first) - 1
    return ordered[is_first], inverse
