"""Settings that decide which events there are. The defaults are the `default` profile."""

from typing import Annotated

from msgspec import Meta

from monitor.config.section import Count, NonNegative, Positive, Section


class EngineSettings(Section, frozen=True):
    cycle_s: Annotated[float, Meta(ge=0.1, le=60)] = 1.0
    max_tracks: Count = 50_000


class SeparationSettings(Section, frozen=True):
    horizontal_nm: Positive = 5.0
    vertical_ft: Positive = 1000.0
    tolerance_ft: NonNegative = 200.0
