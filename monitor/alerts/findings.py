"""What the detectors say of one possible alert in one cycle, and when that is confirmed."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from monitor.airspace.applicability import PAIR_KINDS, Applies, applies
from monitor.columns import Bools, Columns, Floats, Ints, changes, column
from monitor.config.engine import AlertSettings
from monitor.detection.pairs import PairMeasures
from monitor.detection.well_clear import WARNING
from monitor.kinds import LEVELS, Kind, is_at_least

NOBODY = -1
_ROWS_AT_ONCE = 2000
_KIND_NUMBERS = np.arange(len(PAIR_KINDS), dtype=np.uint8)[:, None]
_REASON_BITS = 4
_CAUSES = len(PAIR_KINDS) << _REASON_BITS

Key = tuple[Kind, int, int]  # With the two addresses, or one and NOBODY.
# Confirmation takes M passes in N tests. A history has a bit for each test, with the latest lowest.
History = TypeVar("History", int, Ints)


class Finding(NamedTuple):
    key: Key
    level: int  # 0 for none.
    first_level: int  # For a pair that has had no pass lately.
    hold_level: int
    is_fresh: bool
    is_urgent: bool
    suppressed: int  # The `Reason` that holds the alert back, or 0.
    applies: int = Applies.NO  # What that reason still allows.
    is_news: bool = True  # The reason has not held this alert back lately.
    near_since_s: float = 0.0
    pair_row: int = NOBODY
    other: int = NOBODY  # The threat of a resolution advisory.
    advisory: str | None = None

    @property
    def is_barred(self) -> bool:
        """Even an alert that is up must end."""
        return self.suppressed > 0 and self.applies == Applies.NO


@dataclass(eq=False)
class _HeldBack(Columns):
    pair: Ints = column(np.int64, -1)
    cause: Ints = column(np.intp, 0)  # The number of the kind, above the bits of the reason.
    time_s: Floats = column()


class PairFindings:
    """Picks the few findings that can change an alert or a count. Grids are kind by pair."""

    def __init__(self, settings: AlertSettings) -> None:
        self._settings = settings
        self._held_back = _HeldBack.blank()  # The last cycle of each recent run.
        severities = [LEVELS[kind].values() for kind in PAIR_KINDS]
        unemitted = [
            sum(not is_at_least(s, settings.min_severity) for s in each) for each in severities
        ]
        self._unemitted = np.array(unemitted)[:, None]

    def by_cycle(
        self,
        times_s: list[float],
        pairs: PairMeasures,
        near_since_s: Floats,
        open_keys: Collection[Key],
        cleared_s: Mapping[tuple[int, int], float],
    ) -> Iterator[list[Finding]]:
        """The findings of each time in turn. The open alerts, and the time at which each pair's
        last one was cleared, are looked at afresh as it goes. Also writes into `pairs` which
        reasons are in force."""
        if not len(pairs):
            yield from ([] for _ in times_s)
            return
        level = pairs.levels()
        first, hold = level.copy(), np.maximum(level, pairs.hold_levels())
        first[0] = np.maximum(pairs.conflict, pairs.conflict_first)
        verdict, reason = applies(pairs.cases, pairs.inhibited_kinds)
        _write_reasons(pairs, level, reason)
        is_news = self._news(pairs, (level > self._unemitted) & (reason > 0), reason)
        matters = (first | hold > 0) | (verdict == Applies.NO.value)
        is_urgent, keys = self._urgent(pairs), pairs.pair_keys()

        by_cycle: dict[float, list[Finding]] = defaultdict(list)
        end, until_s = 0, -np.inf
        for time_s in times_s:
            if time_s > until_s and end < len(pairs):
                until_s = float(pairs.time_s[min(end + _ROWS_AT_ONCE, len(pairs)) - 1])
                rows = slice(end, end := int(np.searchsorted(pairs.time_s, until_s, "right")))
                may_be_open = _may_be_open(
                    keys[rows],
                    first[:, rows],
                    verdict[:, rows],
                    near_since_s[rows],
                    open_keys,
                    cleared_s,
                )
                kind, row = np.nonzero(is_news[:, rows] | (matters[:, rows] & may_be_open))
                row += rows.start
                named = zip(
                    [PAIR_KINDS[number] for number in kind.tolist()],
                    pairs.address_a[row].tolist(),
                    pairs.address_b[row].tolist(),
                    strict=True,
                )
                columns = (
                    level[kind, row], first[kind, row], hold[kind, row], pairs.is_fresh[row],
                    is_urgent[kind, row], reason[kind, row], verdict[kind, row],
                    is_news[kind, row], near_since_s[row], row,
                )  # fmt: skip
                findings = map(Finding, named, *(values.tolist() for values in columns))
                for found_s, finding in zip(pairs.time_s[row].tolist(), findings, strict=True):
                    by_cycle[found_s].append(finding)
            yield by_cycle.pop(time_s, [])

    def _urgent(self, pairs: PairMeasures) -> Bools:
        """Which need no confirmation."""
        urgent_s = self._settings.urgent_s
        urgent = {
            "conflict": (pairs.conflict > 0) & (pairs.time_to_loss_s <= urgent_s),
            "separation": pairs.separation > 0,
            "well_clear": pairs.well_clear >= WARNING,
            "probability": np.zeros(len(pairs), np.bool_),
            "collision": pairs.is_collision_urgent,
            "runway": pairs.is_runway_urgent,
        }
        return np.array([urgent[kind] for kind in PAIR_KINDS]) & (urgent_s > 0)

    def _news(self, pairs: PairMeasures, is_held_back: Bools, reason: Ints) -> Bools:
        """The first of each run of cycles in which one reason holds one alert back."""
        is_news, lately_s = np.zeros(is_held_back.shape, np.bool_), 2 * self._settings.hold_s
        kind, row = is_held_back.nonzero()
        if not len(row):
            return is_news
        cause = kind << _REASON_BITS | reason[is_held_back]
        earlier = self._held_back
        held = _HeldBack.concat(
            [earlier, _HeldBack(pairs.pair_keys()[row], cause, pairs.time_s[row])]
        )
        alert = np.unique(held.pair, return_inverse=True)[1] * _CAUSES + held.cause
        order = np.argsort(alert, kind="stable")
        is_first, time_s = changes(alert[order]), held.time_s[order]
        is_last = np.append(is_first[1:], True)
        self._held_back = held.take(order[is_last & (time_s >= pairs.time_s[-1] - lately_s)])
        is_first[1:] |= time_s[1:] - time_s[:-1] > lately_s
        new = order[is_first & (order >= len(earlier))] - len(earlier)
        is_news[kind[new], row[new]] = True
        return is_news


def _write_reasons(pairs: PairMeasures, level: Ints, reason: Ints) -> None:
    """The reason shown is that of the gravest kind that it holds back, or else of any."""
    weight = np.where(
        level > 0, _KIND_NUMBERS + len(PAIR_KINDS), len(PAIR_KINDS) - 1 - _KIND_NUMBERS
    )
    weighed = (weight << _REASON_BITS | reason.view(np.uint8)) * (reason > 0)
    pairs.suppressed = (weighed.max(0) & (1 << _REASON_BITS) - 1).view(np.int8)


def _may_be_open(
    keys: Ints,
    first_level: Ints,
    verdict: Ints,
    near_since_s: Floats,
    open_keys: Collection[Key],
    cleared_s: Mapping[tuple[int, int], float],
) -> Bools:
    """Whether the pair has an alert of each kind, or may get one in any of these cycles."""
    keys, pair = np.unique(keys, return_inverse=True)
    is_open = np.zeros((len(PAIR_KINDS), len(keys)), np.bool_)
    kind, row = np.nonzero((first_level > 0) & (verdict <= Applies.ONCE.value))
    asked, index = np.unique(keys[pair[row]], return_inverse=True)
    last_s = np.array([cleared_s.get(divmod(key, 1 << 32), -np.inf) for key in asked.tolist()])
    may_rise = (verdict[kind, row] == Applies.YES.value) | (last_s[index] < near_since_s[row])
    is_open[kind[may_rise], pair[row[may_rise]]] = True
    listed = keys.tolist()
    for name, a, b in open_keys:
        place = bisect_left(listed, key := a << 32 | b)
        if name in PAIR_KINDS and listed[place : place + 1] == [key]:
            is_open[PAIR_KINDS.index(name), place] = True
    return is_open.take(pair, 1)


def record(history: History, passed: bool | Bools, settings: AlertSettings) -> History:
    """The history after one more test."""
    updated: History = (history << 1 | passed) & ((1 << settings.confirm_tests) - 1)  # type: ignore[assignment]
    return updated


def is_first_look(history: History) -> bool | Bools:
    """With no pass in its last two tests, a pair gets the wider level A of the NAS filter."""
    is_first: bool | Bools = history & 0b11 == 0
    return is_first


def is_confirmed(history: History, settings: AlertSettings) -> bool | Bools:
    passes = history.bit_count() if isinstance(history, int) else np.bitwise_count(history)
    return passes >= settings.confirm_passes
