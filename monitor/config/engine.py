"""Settings of the cycle, the trackers and the alerts. The defaults are the `default` profile."""

from typing import Annotated, Literal

from msgspec import Meta

from monitor.config.section import Count, NonNegative, Place, Positive, Section
from monitor.kinds import Severity

Address = Annotated[str, Meta(pattern="^~?[0-9a-fA-F]{6}$")]


class EngineSettings(Section, frozen=True):
    cycle_s: Annotated[float, Meta(ge=0.1, le=60)] = 1.0
    max_tracks: Count = 50_000
    crowd_tracks: Count = 128  # In one 16 NM cube; a larger crowd is only partly screened.
    crowd_partners: Count = 128  # A track near more than this keeps only its closest pairs.


class TrackingSettings(Section, frozen=True):
    gains: Literal["adaptive", "nas"] = "adaptive"
    coast_s: Annotated[float, Meta(gt=0, le=240)] = 35.0  # Traces are thinned to 30 s.
    sparse_coast_s: Annotated[float, Meta(ge=0, le=240)] = 200.0  # For tracks sampled less often.
    ignore: tuple[Address, ...] = ()
    max_speed_kt: Positive = 1200.0
    max_vertical_rate_fpm: Positive = 15_000.0


class AlertSettings(Section, frozen=True):
    min_severity: Severity = "caution"
    confirm_passes: Count = 2
    confirm_tests: Annotated[int, Meta(ge=1, le=16)] = 3
    urgent_s: NonNegative = 90.0  # A loss this near needs no confirmation; 0 always waits.
    hold_s: NonNegative = 12.0  # How long a level outlives its cause.
    only: tuple[Address, ...] = ()  # If given, an alert must involve one of these aircraft.

    def __post_init__(self) -> None:
        if self.confirm_passes > self.confirm_tests:
            raise ValueError("confirm_passes cannot be more than confirm_tests")


class FeedSettings(Section, frozen=True):
    receiver: Place | None = None
    max_range_nm: Positive = 450.0  # From the receiver. The radio horizon at FL450 is 260 NM.
