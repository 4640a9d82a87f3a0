"""Settings of the offline studies: flights, segments, proximate events and the report."""

from typing import Annotated

from msgspec import Meta

from monitor.config.section import Count, Lookahead, NonNegative, Positive, Section

ErrorShare = Annotated[float, Meta(gt=0, le=0.5)]


class AnalysisSettings(Section, frozen=True):
    max_gap_s: Annotated[float, Meta(gt=0, le=3600)] = 90.0  # Longer silences are not bridged.
    new_flight_gap_s: NonNegative = 600.0
    max_repeats: Annotated[int, Meta(ge=0)] = 2  # A position repeated more often is frozen.
    max_speed_kt: Positive = 1200.0
    max_vertical_rate_fpm: Positive = 12_000.0
    # The bounds on a segmented path, as shares of the separation minima.
    mean_error_share: ErrorShare = 0.05
    max_error_share: ErrorShare = 0.10
    level_rate_fpm: NonNegative = 300.0  # Anything slower is level flight.
    lookahead_s: Lookahead = 600.0
    sample_s: Annotated[float, Meta(ge=1, le=60)] = 5.0  # Classic method, relaxed thresholds.
    classic_lookahead_s: Annotated[float, Meta(gt=0, le=600)] = 60.0
    max_crowd: Count = 500  # Flights in one place and minute; more is refused.
    encounters: Annotated[int, Meta(ge=0, le=50)] = 8  # How many the report draws.
