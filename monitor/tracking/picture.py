"""What tracking hands on: the tracks of some cycles, and what the aircraft declared."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

import numpy as np

from monitor.columns import Bools, Columns, Floats, Ints, column
from monitor.coverage import Unwatched
from monitor.reports import EMERGENCY_SQUAWKS, Reports
from monitor.tracking.positions import Positions
from monitor.tracking.tracks import Tracks


@dataclass(eq=False)
class Declarations(Columns):
    """The reports that can raise or end an emergency or a resolution advisory."""

    time_s: Floats = column()
    address: Ints = column(np.int32, -1)
    squawk: Ints = column(np.int16, -1)
    emergency: Ints = column(np.int8, -1)
    ra_bits: Ints = column(np.int32, -1)
    ra_threat: Ints = column(np.int32, -1)
    # Of a row of states: the time since its aircraft was last heard. Otherwise zero.
    interval_s: Floats = column(unknown=0.0)

    def split_after(self, time_s: float) -> tuple["Declarations", "Declarations"]:
        cut = int(self.time_s.searchsorted(time_s, "right"))
        return self.take(slice(cut)), self.take(slice(cut, None))


def declaring(reports: Declarations | Reports) -> Bools:
    """The reports that could raise an alert."""
    declares: Bools = (reports.ra_bits >= 0) | (reports.emergency > 0)
    for code in EMERGENCY_SQUAWKS:
        declares |= reports.squawk == code
    return declares


@dataclass(eq=False)
class Picture:
    """Some consecutive cycles, as tracking sees them."""

    times_s: list[float]
    tracks: Tracks
    declarations: Declarations = field(default_factory=Declarations.blank)
    # Each address that sent a position, even one too old to track.
    placed: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    unwatched: Unwatched = field(default_factory=Unwatched.blank)
    positions: Positions = field(default_factory=Positions.blank)  # By cycle, then address.
    # For each track, whether it was counted as watched flying.
    is_watched: Bools = field(default_factory=lambda: np.empty(0, np.bool_))
    crowding: float = 1.0  # A track's pairs take this many times the usual work and memory.

    def track_row(self, time_s: float, address: int) -> int | None:
        times_s, addresses = self.tracks.time_s.data, self.tracks.address.data
        end = bisect_right(times_s, time_s)
        row = bisect_left(addresses, address, bisect_left(times_s, time_s), end)
        return row if row < end and addresses[row] == address else None
