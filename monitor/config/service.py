"""Settings of the live service. None of them changes an event."""

from typing import Annotated

from msgspec import Meta

from monitor.config.section import Positive, Section

Seconds = Annotated[float, Meta(ge=0.1, le=86400)]
Megabytes = Annotated[float, Meta(ge=1, le=1e9)]


class ServiceSettings(Section, frozen=True):
    sources: tuple[str, ...] = ()
    poll_s: Seconds = 1.0  # Receivers rewrite aircraft.json once a second.
    silence_s: Seconds = 130.0  # An idle receiver sends a heartbeat every 60 s; allow two.
    drain_s: Seconds = 5.0  # How long a stopping monitor waits for a broker that takes nothing.


class MqttSettings(Section, frozen=True):
    url: str | None = None
    topic_prefix: str = "airprox"
    client_id: str | None = None
    timeout_s: Seconds = 10.0
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None

    def __post_init__(self) -> None:
        prefix = self.topic_prefix
        if not (0 < len(prefix) <= 200 and prefix.isprintable()) or set(prefix) & set("+#$"):
            raise ValueError("topic_prefix takes 1 to 200 characters, without +, # or $")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")


class StorageSettings(Section, frozen=True):
    data_dir: str | None = None
    history_days: Positive = 90.0
    history_mb: Megabytes = 500.0
    record: bool = False
    recording_days: Positive = 7.0
    recording_mb: Megabytes = 2000.0
    rotate_s: Seconds = 3600.0
