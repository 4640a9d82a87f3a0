"""When each pair of a scene was company, or one aircraft seen twice."""

from functools import cached_property

from monitor.airspace.applicability import Case
from monitor.columns import Ints, groups
from monitor.detection.pairs import PairMeasures

_SEEN_TWICE, _KEEPING_STATION = Case.SEEN_TWICE.value, Case.KEEPING_STATION.value


class Marks:
    def __init__(self, pairs: PairMeasures) -> None:
        self._pairs = pairs

    def between(
        self, addresses: tuple[int, ...], after_s: float, until_s: float
    ) -> tuple[list[float], list[float]]:
        """The times at which two were company, and those at which they were one aircraft."""
        rows = self._rows_by_pair.get(min(addresses) << 32 | max(addresses))
        if rows is None:
            return [], []
        time_s = self._pairs.time_s[rows]
        due = slice(*time_s.searchsorted((after_s, until_s), "right"))
        is_twin = self._pairs.cases[rows[due]] & _SEEN_TWICE > 0
        return time_s[due][~is_twin].tolist(), time_s[due][is_twin].tolist()

    @cached_property
    def _rows_by_pair(self) -> dict[int, Ints]:
        rows = (self._pairs.cases & (_SEEN_TWICE | _KEEPING_STATION)).nonzero()[0]
        if not len(rows):
            return {}
        keys = self._pairs.pair_keys()[rows]
        return {int(keys[group[0]]): rows[group] for group in groups(keys)}
