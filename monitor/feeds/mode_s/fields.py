"""Gathers what the frames of a batch say, and lays it out as reports."""

from functools import reduce
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools, Ints
from monitor.reports import Frames, Reports


class Fields:
    """Values for columns of `Reports`, each for some of the frames."""

    def __init__(self, frames: Frames) -> None:
        self.frames = frames
        self._says_something = np.zeros(len(frames), np.bool_)
        self._entries: list[tuple[Ints, dict[str, NDArray[Any] | int]]] = []

    def add(self, rows: Ints, **columns: NDArray[Any] | int) -> None:
        """Values for these frames. They replace any given earlier for the same frame and column."""
        self._entries.append((rows, columns))
        self._says_something[rows] |= reduce(np.logical_or, starmap(_is_known, columns.items()))

    def reports(self, address: Ints, source: Ints) -> Reports:
        """A row for each frame that says something, in order of arrival."""
        kept = self._says_something.nonzero()[0]
        reports = Reports.blank(len(kept) + 1)  # The spare row takes the silent frames' blanks.
        places = np.full(len(self.frames), len(kept))
        places[kept] = np.arange(len(kept))
        for rows, columns in self._entries:
            at = places.take(rows)
            for name, values in columns.items():
                getattr(reports, name)[at] = values
        reports = reports.take(slice(len(kept)))
        reports.time_s, reports.age_s = self.frames.time_s.take(kept), self.frames.age_s.take(kept)
        reports.address[:], reports.source[:] = address[kept], source[kept]
        return reports


def _is_known(name: str, values: NDArray[Any] | int) -> Bools:
    dtype, unknown = Reports.layout()[name]
    is_known: Bools = ~np.isnan(values) if dtype.kind == "f" else values != unknown
    return is_known
