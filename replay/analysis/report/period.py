"""The time that a report covers, and how its charts divide it."""

from dataclasses import dataclass

import numpy as np

from monitor.columns import Floats, Ints
from monitor.units import S_PER_DAY, S_PER_HOUR
from replay.analysis import words
from replay.recordings.options import ORIGIN, midnight_s
from replay.recordings.timeline import EARLIEST_S

# For a period up to each length, the width of a bar. Hours would give a short one too few.
_BINS_S = ((2400.0, 120.0), (3 * S_PER_HOUR, 600.0), (np.inf, S_PER_HOUR))
_BIN_NAMES = {120.0: "two minutes", 600.0: "ten minutes", S_PER_HOUR: "hour"}


@dataclass(frozen=True)
class Period:
    """Up to a day is shown as it ran. Anything longer is folded into the hours of one day."""

    first_s: float
    last_s: float

    @property
    def is_dated(self) -> bool:
        origin_s = midnight_s(ORIGIN)  # Where a recording with no date is put.
        return self.first_s >= EARLIEST_S and not 0 <= self.first_s - origin_s < S_PER_DAY

    @property
    def is_folded(self) -> bool:
        return self.last_s - self.first_s > S_PER_DAY

    @property
    def has_several_dates(self) -> bool:
        return self.last_s // S_PER_DAY > self.first_s // S_PER_DAY

    @property
    def bin_s(self) -> float:
        return next(bin_s for most_s, bin_s in _BINS_S if self.last_s - self.first_s <= most_s)

    @property
    def bin_name(self) -> str:
        return _BIN_NAMES[self.bin_s]

    @property
    def bin_starts_s(self) -> Floats:
        if self.is_folded:
            return np.arange(0.0, S_PER_DAY, S_PER_HOUR)
        last = max(np.ceil(self.last_s / self.bin_s), self.first_s // self.bin_s + 1)
        return np.arange(self.first_s // self.bin_s, last) * self.bin_s

    @property
    def axis_name(self) -> str:
        if not self.is_dated:
            return "Time on the recording’s own clock"
        return "Time of day, UTC, all days together" if self.is_folded else "Time, UTC"

    def bins(self, time_s: Floats) -> Ints:
        starts_s = self.bin_starts_s
        since_s = time_s % S_PER_DAY if self.is_folded else time_s - starts_s[0]
        return np.clip(since_s // self.bin_s, 0, len(starts_s) - 1).astype(np.int64)

    def histogram(self, time_s: Floats) -> Ints:
        return np.bincount(self.bins(time_s), minlength=len(self.bin_starts_s))

    def bin_words(self, index: int) -> str:
        start_s = self.bin_starts_s[index]
        return f"{words.clock(start_s)} to {words.clock(start_s + self.bin_s)}"

    def moment(self, time_s: float) -> str:
        time = words.clock(time_s, "%H:%M:%S")
        return f"{time} on {words.date(time_s, '%b')}" if self.has_several_dates else time

    def dates(self) -> str:
        if self.last_s == 0:
            return "No flights"
        if not self.is_dated:
            return "Undated recording"
        first, last = words.date(self.first_s), words.date(self.last_s)
        return last if first == last else f"{first} to {last}"

    def hours(self) -> str:
        length = words.duration(self.last_s - self.first_s)
        if not self.is_dated:
            return f"{length}; times are on its own clock"
        first, last = words.clock(self.first_s), words.clock(self.last_s + 30)
        if last == "00:00" and self.last_s % S_PER_DAY > S_PER_HOUR:
            last = "24:00"
        if self.has_several_dates:
            return f"{first} UTC on the first day to {last} on the last"
        return f"{first} to {last} UTC ({length})"
