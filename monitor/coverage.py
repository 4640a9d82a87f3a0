"""How much of the evident flying could have raised an alert, and why the rest could not."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from monitor.columns import Columns, Floats, Ints, column
from monitor.counts import Counts, count
from monitor.reports import broadcast_address, format_address
from monitor.units import MS_PER_S, S_PER_MIN

POOR_SHARE = 0.8  # With less than this watched, silence says little.
MANY_MESSAGES = 200


class Blind(IntEnum):
    """Why an aircraft could raise no alert. The lower-case name is the reason that is counted."""

    NO_POSITION = 1
    NO_ALTITUDE = 2
    UNCONFIRMED = 3
    UNTRUSTED = 4
    TOO_SPARSE = 5
    CROWDED_OUT = 6
    ALTITUDE_REFERENCE = 7
    OUTAGE = 8
    CIRCLING_TOGETHER = 9
    PRIVATE = 10
    UNKNOWN_STATE = 11


_NAMES = {reason.value: reason.name.lower() for reason in Blind}

# Each completes "Aircraft were not watched because ...".
REASON_WORDS = {
    "no_position": "they gave no usable position",
    "no_altitude": "they gave no altitude",
    "unconfirmed": "too few of their reports agreed to confirm a track",
    "untrusted": "their positions could not be trusted",
    "too_sparse": "their reports were too far apart",
    "crowded_out": "there were more targets than the limits allow",
    "altitude_reference": "one gave GNSS height and its neighbour pressure altitude",
    "outage": "the receiver heard nothing at all",
    "private": "they asked not to be tracked",
    "circling_together": "they circled together in a thermal, where close flying is intended",
    "unknown_state": "they moved too slowly to tell flying from taxiing",
}

# By the reason for which messages were rejected.
_CAUSES = {
    "ignored_address": "their addresses are in tracking.ignore",
    "impossible_position": "the positions are not degrees of latitude and longitude",
    "out_of_range": "the positions are too far from the receiver; check --receiver",
    "surface_needs_receiver": "surface positions need the receiver's place; give --receiver",
    "late": "the times are missing or run backwards",
    "position_leap": "the positions leap about; check the times, their unit and the addresses",
    "bad_crc": "the frames fail their parity check; check the format and the receiver",
}


@dataclass(eq=False)
class Unwatched(Columns):
    """A row for each cycle in which an aircraft was evidently airborne and could raise no alert.

    A gap between two reports shows only when it ends, and is then one row of its whole length.
    """

    time_s: Floats = column()
    address: Ints = column(np.int32, -1)
    reason: Ints = column(np.uint8, 0)  # A `Blind`.
    duration_ms: Ints = column(np.int32, 0)

    def count_in(self, counts: Counts) -> None:
        if len(self):
            totals_ms = np.bincount(self.reason, self.duration_ms)
            for reason in totals_ms.nonzero()[0].tolist():
                count(counts.unwatched_ms, _NAMES[reason], totals_ms[reason])


@dataclass(frozen=True)
class Coverage:
    watched_s: float
    unwatched_s: Mapping[str, float]  # By reason, the largest first.
    outage_s: float = 0.0  # On the clock. What flew in a long outage is not known.

    @classmethod
    def of(cls, counts: Counts) -> "Coverage":
        unwatched_s = _largest_first_s(counts.unwatched_ms)
        return cls(counts.watched_ms / MS_PER_S, unwatched_s, counts.outage_ms / MS_PER_S)

    @property
    def watched_share(self) -> float | None:
        """None if nothing flew."""
        airborne_s = self.watched_s + sum(self.unwatched_s.values())
        return self.watched_s / airborne_s if airborne_s else None

    @property
    def main_reason(self) -> str | None:
        return max(self.unwatched_s, key=self.unwatched_s.__getitem__, default=None)

    @property
    def is_good(self) -> bool:
        """Whether "nothing found" may be shown as an all-clear."""
        return (self.watched_share or 0.0) >= POOR_SHARE

    @property
    def is_poor(self) -> bool:
        """An empty sky is neither good nor poor."""
        return self.watched_share is not None and not self.is_good

    def sentence(self) -> str:
        if (share := self.watched_share) is None:
            return "No aircraft was seen flying, so nothing was watched."
        if (reason := self.main_reason) is None:
            return "All of the flying was watched."
        percent = int(share * 1000) / 10  # Rounded down, so that 100 % means all.
        return (
            f"{'Only ' * self.is_poor}{percent:g} % of the flying was watched."
            f" Aircraft were missed mainly because {REASON_WORDS[reason]}."
            + f" Outages lasted {self.outage_s / S_PER_MIN:,.0f} min in all."
            * (self.outage_s >= S_PER_MIN)
        )

    def as_json(self) -> dict[str, Any]:
        share = self.watched_share
        return {
            "watched_share": None if share is None else round(share, 4),
            "watched_s": self.watched_s,
            "unwatched_s": dict(self.unwatched_s),
            "main_reason": self.main_reason,
            "outage_s": self.outage_s,
            "is_poor": self.is_poor,
        }


class UnwatchedAircraft:
    """Adds up the unwatched time of each aircraft. An outage is no aircraft's fault."""

    def __init__(self) -> None:
        self._totals_ms: Counter[int] = Counter()  # By address and, in the low byte, reason.

    def add(self, rows: Unwatched) -> None:
        rows = rows.take((rows.reason != Blind.OUTAGE) & (rows.reason != Blind.PRIVATE))
        key = broadcast_address(rows.address).astype(np.int64) << 8 | rows.reason
        keys, group = np.unique(key, return_inverse=True)
        totals_ms = np.bincount(group, rows.duration_ms).astype(np.int64)
        self._totals_ms.update(dict(zip(keys.tolist(), totals_ms.tolist(), strict=True)))

    def as_json(self, limit: int | None = None) -> list[dict[str, Any]]:
        """The longest unwatched first."""
        by_address: dict[int, dict[str, int]] = defaultdict(dict)
        for key in sorted(self._totals_ms):
            by_address[key >> 8][_NAMES[key & 0xFF]] = self._totals_ms[key]
        ranked = sorted(by_address.items(), key=lambda item: -sum(item[1].values()))
        return [
            {"icao24": format_address(address), "unwatched_s": _largest_first_s(totals_ms)}
            for address, totals_ms in ranked[:limit]
        ]


def no_flight_cause(counts: Counts, unread: Counter[str] | None = None) -> str | None:
    """Why many messages gave no flight; None if there were few, or they gave one.

    `unread` is what the reader rejected before it reached the engine.
    """
    unread = unread or Counter()
    messages, reason = counts.messages + unread.total(), Coverage.of(counts).main_reason
    has_tracks = counts.cycles > 0 and reason != "unconfirmed"
    if messages < MANY_MESSAGES or counts.watched_ms or has_tracks:
        return None
    commonest, number = max(
        (counts.rejected + unread).items(), key=lambda item: item[::-1], default=("", 0)
    )
    if number >= messages / 4:
        cause = _CAUSES.get(commonest, f"{number:,} were rejected as {commonest}")
    elif counts.cycles:
        cause = (
            "no two positions of an aircraft agree; check the times, their unit and the addresses"
        )
    else:
        cause = "none has a usable position, as with Mode S alone or a table without coordinates"
    return f"{messages:,} messages gave no flight: {cause}"


def _largest_first_s(totals_ms: Mapping[str, int]) -> dict[str, float]:
    ranked = sorted(totals_ms.items(), key=lambda item: (-item[1], item[0]))
    return {reason: total_ms / MS_PER_S for reason, total_ms in ranked if total_ms}
