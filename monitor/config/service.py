"""Settings of the live service. None of them changes an event."""

from monitor.config.section import Section


class ServiceSettings(Section, frozen=True):
    sources: tuple[str, ...] = ()


class MqttSettings(Section, frozen=True):
    url: str | None = None


class StorageSettings(Section, frozen=True):
    data_dir: str | None = None
