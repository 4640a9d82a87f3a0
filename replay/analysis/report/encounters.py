"""When an encounter was, and which one a proximate event belongs to."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

from monitor.encounters.draft import QUIET_S
from monitor.encounters.record import Encounter, epoch_s, worst_first


class EncounterIndex:
    def __init__(self, records: Iterable[Encounter]) -> None:
        self._by_pair: dict[frozenset[str], list[Encounter]] = defaultdict(list)
        for record in records:
            for pair in combinations(icao24s_of(record), 2):
                self._by_pair[frozenset(pair)].append(record)

    def during(self, icao24s: Iterable[str], from_s: float, to_s: float) -> Encounter | None:
        """The worst that two aircraft had between two times."""
        found = (
            record
            for record in self._by_pair.get(frozenset(icao24s), ())
            for start_s, end_s in [span_s(record)]
            if start_s - QUIET_S <= to_s and from_s <= end_s + QUIET_S
        )
        return min(found, key=worst_first, default=None)


def icao24s_of(record: Encounter) -> list[str]:
    """The pair first, and then the rest of a formation."""
    return [each for each in (record.icao24_a, record.icao24_b, *record.others) if each]


def span_s(record: Encounter) -> tuple[float, float]:
    times_s = [epoch_s(t) for t in (record.start_time, record.closest_time, record.end_time) if t]
    return min(times_s), max(times_s)


def moment_s(record: Encounter) -> float:
    return epoch_s(record.closest_time or record.start_time)
