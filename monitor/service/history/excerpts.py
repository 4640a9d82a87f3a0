"""The stretches of track that are kept with an alert, from two minutes before it to its end."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from monitor.alerts.events import Event
from monitor.columns import Columns, Floats, Ints, column
from monitor.reports import parse_address
from monitor.service.state import QueueHealth
from monitor.tracking.tracks import Tracks

LEAD_IN_S = 120.0
PIECE_S = 5.0  # How often an open alert's excerpt grows; also what a crash can cost it.
MAX_FOLLOWED_ALERTS = 1000

# A row as the database holds it. A change needs a new database version.
_STORED = np.dtype(
    [
        ("time_s", "<f8"),
        ("address", "<i4"),
        ("latitude_deg", "<f4"),
        ("longitude_deg", "<f4"),
        ("altitude_ft", "<f4"),
        ("ground_speed_kt", "<f4"),
        ("track_deg", "<f4"),
        ("vertical_rate_fpm", "<f4"),
    ]
)
Rows = np.ndarray[tuple[int, ...], np.dtype[np.void]]


@dataclass(eq=False)
class Excerpt(Columns):
    """A row for each of an alert's aircraft and each cycle, ordered by time and then address."""

    time_s: Floats = column()
    address: Ints = column(np.int32, -1)
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()
    altitude_ft: Floats = column()
    ground_speed_kt: Floats = column()
    track_deg: Floats = column()
    vertical_rate_fpm: Floats = column()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        rows = np.sort(np.frombuffer(stored, _STORED), order=["time_s", "address"])
        return cls.of(**{name: rows[name] for name in cls.layout()})


@dataclass(frozen=True)
class Piece:
    """The part of an alert's excerpt that follows `after_s`."""

    alert_id: str
    after_s: float
    rows: bytes


@dataclass
class _Followed:
    addresses: list[int]
    saved_to_s: float
    end_s: float = np.inf


class ExcerptCutter:
    """Remembers the recent tracks, and cuts pieces from them for the alerts that are open."""

    def __init__(self, health: QueueHealth) -> None:
        self._health = health
        self._recent: deque[Rows] = deque()
        self._followed: dict[str, _Followed] = {}

    def cut(self, time_s: float, tracks: Tracks, events: Sequence[Event]) -> list[Piece]:
        """Take in the cycles up to `time_s`, and give the pieces that are due."""
        if len(tracks):
            self._recent.append(_stored_rows(tracks))
        for event in events:
            self._follow(event)
        changed = {event.id for event in events}
        due = {
            alert_id: alert
            for alert_id, alert in self._followed.items()
            if alert_id in changed or time_s - alert.saved_to_s >= PIECE_S
        }
        pieces = self._pieces(due) if due else []
        for alert_id, alert in due.items():
            alert.saved_to_s = time_s
            if alert.end_s <= time_s:
                del self._followed[alert_id]
        while self._recent and self._recent[0]["time_s"][-1] < time_s - LEAD_IN_S:
            self._recent.popleft()
        self._health.depth = len(self._followed)
        return pieces

    def forget_tracks(self) -> None:
        self._recent.clear()

    def _follow(self, event: Event) -> None:
        if event.id in self._followed:
            if event.event == "cleared":
                self._followed[event.id].end_s = event.time_s
        elif event.event == "raised":
            if len(self._followed) >= MAX_FOLLOWED_ALERTS:
                self._health.overflows += 1
                return
            addresses = [parse_address(aircraft.icao24) for aircraft in event.aircraft]
            self._followed[event.id] = _Followed(addresses, event.time_s - LEAD_IN_S)

    def _pieces(self, due: dict[str, _Followed]) -> list[Piece]:
        after_s = min(alert.saved_to_s for alert in due.values())
        wanted = np.unique([address for alert in due.values() for address in alert.addresses])
        blocks = [
            block[_is_among(block["address"], wanted)].tobytes()
            for block in self._recent
            if block["time_s"][-1] > after_s
        ]
        rows = np.frombuffer(b"".join(blocks), _STORED)
        rows = rows[np.argsort(rows["address"], kind="stable")]
        starts = np.searchsorted(rows["address"], wanted[1:])
        by_address = dict(zip(wanted.tolist(), np.split(rows, starts), strict=True))
        pieces = []
        for alert_id, alert in due.items():
            stored = b"".join(
                own[(own["time_s"] > alert.saved_to_s) & (own["time_s"] <= alert.end_s)].tobytes()
                for own in (by_address[address] for address in alert.addresses)
            )
            if stored:
                pieces.append(Piece(alert_id, alert.saved_to_s, stored))
        return pieces


def _is_among(values: Ints, ordered: Ints) -> Ints:
    """The rows whose value is in a sorted array. Several times quicker than `isin` when small."""
    return np.flatnonzero(ordered.take(ordered.searchsorted(values), mode="clip") == values)


def _stored_rows(tracks: Tracks) -> Rows:
    rows = np.empty(len(tracks), _STORED)
    for name in ("time_s", "address", "altitude_ft", "vertical_rate_fpm"):
        rows[name] = getattr(tracks, name)
    rows["latitude_deg"], rows["longitude_deg"] = tracks.coordinates_deg()
    rows["ground_speed_kt"], rows["track_deg"] = tracks.speed_and_track()
    return rows
