"""The recent positions of every aircraft, and the older ones of those that are being followed."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from operator import attrgetter

import numpy as np

from monitor.columns import Floats
from monitor.tracking.positions import Positions

# Single cycles are merged up to either size, so that a look-up searches few blocks.
_BLOCK_S, _BLOCK_ROWS = 20.0, 20_000
_ADDRESS, _CYCLE = map(list(Positions.layout()).index, ("address", "cycle_s"))
_first_s, _last_s = attrgetter("first_s"), attrgetter("last_s")


class _Block:
    """The positions of some cycles as the rows of one matrix, by address and then by cycle."""

    def __init__(self, rows: Floats) -> None:
        self.first_s, self.last_s = rows[:, _CYCLE].min(), rows[:, _CYCLE].max()
        self.rows = rows[rows[:, _ADDRESS].argsort(kind="stable")]

    def of(self, address: int) -> Floats:
        first, end = self.rows[:, _ADDRESS].searchsorted((address, address + 1))
        return self.rows[first:end]


class PositionLog:
    def __init__(self, recent_s: float) -> None:
        self._recent_s = recent_s
        self._blocks: list[_Block] = []
        self._merged = self._thinned = 0  # So many of the first blocks are done.

    def add(self, positions: Positions) -> None:
        if not len(positions):
            return
        self._blocks.append(_Block(np.column_stack(list(vars(positions).values()))))
        loose = self._blocks[self._merged :]
        if loose[-1].last_s - loose[0].first_s >= _BLOCK_S or len(positions) >= _BLOCK_ROWS:
            if len(loose) > 1:
                self._blocks[self._merged :] = [_Block(np.vstack([each.rows for each in loose]))]
            self._merged += 1

    def of(self, addresses: Sequence[int], since_s: float, until_s: float) -> Positions:
        """Those that came in the cycles from one time to another, aircraft by aircraft."""
        first = bisect_left(self._blocks, since_s, key=_last_s)
        blocks = self._blocks[first : bisect_right(self._blocks, until_s, key=_first_s)]
        if not blocks:
            return Positions.blank()
        rows = np.concatenate([block.of(address) for address in addresses for block in blocks])
        rows = rows[(rows[:, _CYCLE] >= since_s) & (rows[:, _CYCLE] <= until_s)]
        types = (dtype for dtype, _ in Positions.layout().values())
        return Positions(*map(np.ndarray.astype, rows.T, types))

    def forget(self, now_s: float, needs: Callable[[], tuple[list[int], float]]) -> None:
        """`needs` gives the aircraft whose older positions are kept, and since when."""
        aged_s = now_s - self._recent_s
        aged = bisect_left(self._blocks, aged_s, self._thinned, self._merged, key=_last_s)
        if aged == self._thinned:
            return
        followed, since_s = needs()
        for block in self._blocks[self._thinned : aged]:
            block.rows = block.rows[np.isin(block.rows[:, _ADDRESS], followed)]
        old = bisect_left(self._blocks, since_s, hi=aged, key=_last_s)
        del self._blocks[:old]
        self._merged, self._thinned = self._merged - old, aged - old
