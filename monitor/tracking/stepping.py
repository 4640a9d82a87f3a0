"""Runs a filter over a window, with one update for the k-th reports of all visits at once."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.tracking.plausibility import MAX_HITS
from monitor.tracking.window import Window

T = TypeVar("T", bound=tuple[Any, ...])


class States(NamedTuple):
    table: Floats  # A column for each state that the filter went through.
    column: Ints  # Of each cell.

    def row(self, number: int) -> Floats:
        """One quantity, for each cell."""
        values: Floats = self.table[number].take(self.column)
        return values

    def at(self, cells: Ints) -> Floats:
        return self.table.take(self.column[cells], 1)


def run_filter(
    window: Window,
    name: str,
    no_track: Floats,
    misses_row: int,
    update: Callable[[Floats, T], Floats],
    is_new: Bools,
    restarts: Bools,
    reports_at: Callable[[Ints], T],
) -> States:
    """`is_new` marks the cells with a report, and `restarts` those that outweigh a track."""
    cells, visits = is_new.nonzero()[0], len(window.heads)
    visit = window.visit[cells]
    counts = np.bincount(visit, minlength=visits)
    # With the longest visits first, those that have a k-th report are the start of the last step's.
    longest_first = (-counts).argsort(kind="stable")
    lane = np.empty_like(longest_first)
    lane[longest_first] = np.arange(visits)
    step = np.arange(len(cells)) - (counts.cumsum() - counts)[visit]
    widths = np.bincount(step)
    place = (widths.cumsum() - widths)[step] + lane[visit]
    ordered = np.empty_like(cells)
    ordered[place] = cells

    reports, restarts = reports_at(ordered), restarts[ordered]
    may_restart, kind = restarts.any(), type(reports)
    state = window.recall(name, no_track).take(longest_first, 1)
    states, end = [state], 0
    for width in widths.tolist():
        start, end = end, end + width
        if width < state.shape[1]:
            state = state[:, :width].copy()
        if may_restart:
            state = state.copy()
            state[misses_row, restarts[start:end]] = MAX_HITS
        step_columns = ..., slice(start, end)
        state = update(state, kind(*[values[step_columns] for values in reports]))
        states.append(state)

    column = np.zeros(len(window), np.int64)
    column[window.heads] = window.heads << 32 | lane
    column[cells] = cells << 32 | place + visits
    result = States(np.concatenate(states, axis=1), np.maximum.accumulate(column) & 0xFFFFFFFF)
    window.remember(name, *result)
    return result
