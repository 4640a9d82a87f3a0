"""All the settings together."""

from typing import Any

import msgspec

from monitor.config.analysis import AnalysisSettings
from monitor.config.detection import (
    AirspaceSettings,
    CollisionSettings,
    ConflictSettings,
    PredictionSettings,
    RunwaySettings,
    SeparationSettings,
    WellClearSettings,
)
from monitor.config.engine import AlertSettings, EngineSettings, FeedSettings, TrackingSettings
from monitor.config.probability import ProbabilitySettings
from monitor.config.risk import RiskSettings
from monitor.config.section import Section
from monitor.config.service import MqttSettings, NotifySettings, ServiceSettings, StorageSettings
from monitor.config.site import SiteSettings
from monitor.config.web import WebSettings

_OTHER_SECTIONS = ("site", "service", "mqtt", "notify", "storage", "web", "analysis", "risk")


class Settings(Section, frozen=True):
    profile: str = "default"
    feeds: FeedSettings = FeedSettings()
    engine: EngineSettings = EngineSettings()
    tracking: TrackingSettings = TrackingSettings()
    separation: SeparationSettings = SeparationSettings()
    conflict: ConflictSettings = ConflictSettings()
    prediction: PredictionSettings = PredictionSettings()
    well_clear: WellClearSettings = WellClearSettings()
    collision: CollisionSettings = CollisionSettings()
    runway: RunwaySettings = RunwaySettings()
    airspace: AirspaceSettings = AirspaceSettings()
    alerts: AlertSettings = AlertSettings()
    probability: ProbabilitySettings = ProbabilitySettings()
    site: SiteSettings = SiteSettings()
    service: ServiceSettings = ServiceSettings()
    mqtt: MqttSettings = MqttSettings()
    notify: NotifySettings = NotifySettings()
    storage: StorageSettings = StorageSettings()
    web: WebSettings = WebSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    risk: RiskSettings = RiskSettings()

    def engine_sections(self) -> dict[str, Any]:
        """The settings that decide the events, as plain data. They hold no secret."""
        sections: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        del sections["airspace"]["chart"]
        return {name: values for name, values in sections.items() if name not in _OTHER_SECTIONS}
