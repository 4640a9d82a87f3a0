"""Runs a filter over a window, with one update for the k-th reports of all lanes at once.

A lane is a visit, or a piece of a long one. A few long visits would take many narrow steps, so
their pieces are filtered side by side. A piece first starts from nothing, and then again from where
the piece before it ended, until no start changes. That takes few rounds, since a filter forgets
and its state is rounded, and the result is exactly that of one run from end to end.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from monitor.columns import Bools, Floats, Ints, changes, each_in_range
from monitor.spatial_hash import rank_in_group
from monitor.tracking.alpha_beta import MAX_HITS
from monitor.tracking.window import Window

T = TypeVar("T", bound=tuple[Any, ...])

_PIECE_REPORTS = 100
_CHECK_STEPS = 10  # How often a later round is compared with the one before.
_FEWEST_PIECES = 6  # For fewer, the rounds cost more than they save.


class States(NamedTuple):
    table: Floats  # A column for each visit's first state, and then one after each report.
    column: Ints  # Of each cell.

    def row(self, number: int) -> Floats:
        """One quantity, for each cell."""
        values: Floats = self.table[number].take(self.column)
        return values

    def at(self, cells: Ints, end: int) -> Floats:
        """The quantities before row `end`."""
        return self.table[:end].take(self.column[cells], 1)


@dataclass(frozen=True)
class Filter(Generic[T]):
    name: str
    no_track: Floats
    misses_row: int
    step: Callable[[Floats, T], Floats]

    def run(self, window: Window, cells: Ints, reports: T, restarts: Bools) -> States:
        """Takes a report for each of the cells. One that `restarts` outweighs its track."""
        visits, visit = len(window.heads), window.visit[cells]
        table = np.empty((len(self.no_track), visits + len(cells)))
        table[:, :visits] = window.recall(self.name, self.no_track)

        number = rank_in_group(visit)
        is_long = number.max(initial=0) >= _FEWEST_PIECES * _PIECE_REPORTS
        first = (number % _PIECE_REPORTS == 0 if is_long else changes(visit)).nonzero()[0]
        size, is_piece = np.diff(first, append=len(cells)), number[first] > 0
        longest = np.argsort(-size, kind="stable")
        first, size, is_piece = first[longest], size[longest], is_piece[longest]

        # The table has the states in the order in which the first round makes them.
        start = np.where(is_piece, self.no_track[:, None], table.take(visit[first], 1))
        rows, widths = _by_step(first, size)
        for now, state in self._steps(start, rows, widths, reports, restarts):
            table[:, visits:][:, now] = state
        column = np.arange(table.shape[1])
        after = column[visits:]
        after[rows] = after.copy()

        first, size, start = first[is_piece], size[is_piece], start[:, is_piece]
        while len(first):
            start, tried = table.take(after[first - 1], 1), start
            if not len(lanes := (start != tried).any(axis=0).nonzero()[0]):
                break
            rows, widths = _by_step(first[lanes], size[lanes])
            steps = self._steps(start[:, lanes], rows, widths, reports, restarts)
            for count, (now, state) in enumerate(steps, 1):
                at = after[rows[now]]
                if count % _CHECK_STEPS == 0 and np.array_equal(state, table.take(at, 1)):
                    break  # Every lane has merged with its last round.
                table[:, at] = state

        column = column.take(window.latest_of(cells))
        window.remember(self.name, table, column)
        return States(table, column)

    def _steps(
        self, state: Floats, rows: Ints, widths: Ints, reports: T, restarts: Bools
    ) -> Iterator[tuple[slice, Floats]]:
        """For each step, its part of the rows and the state after those reports."""
        columns, restarts, end = [values.take(rows, -1) for values in reports], restarts[rows], 0
        may_restart = restarts.any()
        for width in widths.tolist():
            now, state = slice(end, end := end + width), state[:, :width]
            if may_restart:
                state = state.copy()
                state[self.misses_row, restarts[now]] = MAX_HITS
            state = self.step(state, type(reports)(*[values[..., now] for values in columns]))
            yield now, state


def _by_step(first: Ints, size: Ints) -> tuple[Ints, Ints]:
    """The reports of some lanes, step by step, and how many each step has. The longest lane must
    come first."""
    widths = (-size).searchsorted(-np.arange(size.max(initial=0)))
    step, lane = each_in_range(np.zeros_like(widths), widths - 1)
    return first[lane] + step, widths
