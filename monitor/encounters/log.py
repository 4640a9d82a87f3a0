"""The recent positions of every aircraft, and the older ones of those that are being followed."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.columns import stable_order
from monitor.tracking.positions import Positions

_ROW = np.dtype([(name, dtype) for name, (dtype, _) in Positions.layout().items()])
_PACKED = np.dtype(("V", _ROW.itemsize))  # NumPy copies fields one by one, and bytes at once.
# Single cycles are merged up to either size, so that a look-up searches few blocks.
_BLOCK_S, _BLOCK_ROWS = 20.0, 20_000
_last_s = attrgetter("last_s")


@dataclass
class _Block:
    first_s: float
    last_s: float
    rows: NDArray[Any]  # Packed, by address and then by cycle.

    def __post_init__(self) -> None:
        self.rows = self.rows.take(stable_order(self.rows.view(_ROW)["address"]))
        self.addresses = self.rows.view(_ROW)["address"].copy()

    def of(self, address: int) -> bytes:
        addresses = self.addresses.data
        first = bisect_left(addresses, address)
        return self.rows[first : bisect_right(addresses, address, first)].tobytes()


class PositionLog:
    def __init__(self, recent_s: float) -> None:
        self._recent_s = recent_s
        self._blocks: list[_Block] = []
        self._merged = self._thinned = 0  # So many of the first blocks are done.

    def add(self, positions: Positions) -> None:
        if not len(positions):
            return
        records = np.rec.fromarrays(list(vars(positions).values()), dtype=_ROW)
        rows = np.asarray(records).view(_PACKED)
        self._blocks.append(_Block(positions.cycle_s[0], positions.cycle_s[-1], rows))
        loose = self._blocks[self._merged :]
        if loose[-1].last_s - loose[0].first_s >= _BLOCK_S or len(rows) >= _BLOCK_ROWS:
            if len(loose) > 1:
                rows = np.concatenate([each.rows for each in loose])
                self._blocks[self._merged :] = [_Block(loose[0].first_s, loose[-1].last_s, rows)]
            self._merged += 1

    def of(self, addresses: Sequence[int], since_s: float, until_s: float) -> Positions:
        """Those that came in the cycles from one time to another, aircraft by aircraft."""
        first = bisect_left(self._blocks, since_s, key=_last_s)
        end = bisect_right(self._blocks, until_s, key=lambda block: block.first_s)
        parts = [block.of(address) for address in addresses for block in self._blocks[first:end]]
        packed = np.frombuffer(b"".join(parts), _PACKED)
        cycle_s = packed.view(_ROW)["cycle_s"]
        rows = packed[(cycle_s >= since_s) & (cycle_s <= until_s)].view(_ROW)
        return Positions(*[rows[name].copy() for name in Positions.layout()])

    def forget(self, now_s: float, needs: Callable[[], tuple[list[int], float]]) -> None:
        """`needs` gives the aircraft whose older positions are kept, and since when."""
        aged_s = now_s - self._recent_s
        aged = bisect_left(self._blocks, aged_s, self._thinned, self._merged, key=_last_s)
        if aged == self._thinned:
            return
        followed, since_s = needs()
        for block in self._blocks[self._thinned : aged]:
            is_kept = np.isin(block.addresses, followed)
            block.rows, block.addresses = block.rows.compress(is_kept), block.addresses[is_kept]
        old = bisect_left(self._blocks, since_s, hi=aged, key=_last_s)
        del self._blocks[:old]
        self._merged, self._thinned = self._merged - old, aged - old
