"""When each pair of a scene was company, or one aircraft seen twice."""

from functools import cached_property

from monitor.airspace.applicability import Case
from monitor.columns import Bools, Floats, groups
from monitor.detection.pairs import PairMeasures

_SEEN_TWICE, _KEEPING_STATION = Case.SEEN_TWICE.value, Case.KEEPING_STATION.value


class Marks:
    def __init__(self, pairs: PairMeasures) -> None:
        self._pairs = pairs

    def between(
        self, addresses: tuple[int, ...], after_s: float, until_s: float
    ) -> tuple[list[float], list[float]]:
        """The times at which two were company, and those at which they were one aircraft."""
        marked = self._by_pair.get(min(addresses) << 32 | max(addresses))
        if marked is None:
            return [], []
        due = slice(*marked[0].searchsorted((after_s, until_s), "right"))
        time_s, is_twin = marked[0][due], marked[1][due]
        return time_s[~is_twin].tolist(), time_s[is_twin].tolist()

    @cached_property
    def _by_pair(self) -> dict[int, tuple[Floats, Bools]]:
        """The times of its marks, and which say that it was one aircraft."""
        rows = (self._pairs.cases & (_SEEN_TWICE | _KEEPING_STATION)).nonzero()[0]
        if not len(rows):
            return {}
        keys = self._pairs.pair_keys()[rows]
        time_s, is_twin = self._pairs.time_s[rows], self._pairs.cases[rows] & _SEEN_TWICE > 0
        return {int(keys[each[0]]): (time_s[each], is_twin[each]) for each in groups(keys)}
