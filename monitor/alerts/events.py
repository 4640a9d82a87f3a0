"""The event record: the same in alerts.jsonl, on MQTT, on the WebSocket and from the API."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal

import msgspec

from monitor.kinds import Kind, Severity

SCHEMA_VERSION = 1

Transition = Literal["raised", "changed", "cleared"]
ClearReason = Literal["resolved", "track_lost", "suppressed", "stopped", "crash"]


class Aircraft(msgspec.Struct, frozen=True, kw_only=True):
    """One aircraft as an event shows it."""

    icao24: str
    callsign: str | None = None
    squawk: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    altitude_ft: float | None = None
    ground_speed_kt: float | None = None
    track_deg: float | None = None
    vertical_rate_fpm: float | None = None
    selected_altitude_ft: float | None = None
    on_ground: bool | None = None
    source: str | None = None
    position_age_s: float | None = None
    turn_rate_dps: float | None = None  # Positive to the right.
    category: str | None = None  # The emitter category, like A3.
    registration: str | None = None
    type: str | None = None  # Like C172.
    operator: str | None = None  # Only the fleet file gives it.


class Event(msgspec.Struct, frozen=True, kw_only=True):
    """One step in the life of an alert."""

    schema: int = SCHEMA_VERSION
    id: str
    seq: int
    event: Transition
    kind: Kind
    level: str
    severity: Severity
    time: str
    reason: ClearReason | None = None
    aircraft: tuple[Aircraft, ...]
    horizontal_nm: float | None = None
    vertical_ft: float | None = None
    predicted_horizontal_nm: float | None = None
    predicted_vertical_ft: float | None = None
    required_horizontal_nm: float | None = None
    required_vertical_ft: float | None = None
    time_to_loss_s: float | None = None
    time_to_loss_sigma_s: float | None = None
    time_to_cpa_s: float | None = None
    p_conflict: float | None = None
    cip: float | None = None
    slowc_pct: float | None = None
    region: str | None = None
    advisory: str | None = None  # What an ACAS resolution advisory tells the crew.
    runway: str | None = None  # Like LFPO 25.
    cause: str | None = None  # Why a `collision` or `runway` alert fired.
    vertical_uncertain: bool = False  # One has GNSS height, and the other pressure altitude.
    encounter_id: str | None = None
    summary: str

    @property
    def time_s(self) -> float:
        return datetime.fromisoformat(self.time).timestamp()

    def to_json(self) -> bytes:
        return msgspec.json.encode(self)


@lru_cache(maxsize=256)  # The records of one cycle share their times.
def iso_time(time_s: float) -> str:
    """ISO 8601 in UTC, with milliseconds only where there are some."""
    moment = datetime.fromtimestamp(round(time_s, 3), UTC)
    precision = "milliseconds" if moment.microsecond else "seconds"
    return moment.isoformat(timespec=precision).replace("+00:00", "Z")
