"""Settings of the conflict probability. `airprox-replay calibrate` fits those of the errors."""

from typing import Annotated, Literal

from msgspec import Meta

from monitor.config.section import Fraction, Lookahead, Section

ErrorModel = Literal[
    "mixture",
    "paielli_erzberger",
    "brownian_velocity",
    "brownian_acceleration",
    "constant_and_acceleration",
    "combined",
]
UpTo100 = Annotated[float, Meta(ge=0, le=100)]
UpTo1000 = Annotated[float, Meta(ge=0, le=1000)]
UpTo10000 = Annotated[float, Meta(ge=0, le=10_000)]


class ProbabilitySettings(Section, frozen=True):
    lookahead_s: Lookahead = 120.0
    likely: Fraction = 0.9  # Raises a `probability` alert.
    of_interest: Fraction = 0.05  # Anything lower may be reported as zero.

    error_model: ErrorModel = "mixture"
    wind_correlation: Fraction = 0.0  # The share of along-track variance that the wind causes.
    turn_s: UpTo100 = 13.0  # How long a turn in progress goes on.

    # Horizontal errors of the `mixture` model, for one aircraft.
    along_track_kt: UpTo1000 = 3.0
    cross_track_kt: UpTo1000 = 1.0
    manoeuvres_per_hour: UpTo1000 = 7.0
    # What a manoeuvre adds, as a mean from now on.
    manoeuvre_along_kt: UpTo1000 = 12.0
    manoeuvre_cross_deg: UpTo100 = 5.5

    # Vertical errors, under any model. The `stop_at` values are chances of levelling off.
    level_below_fpm: UpTo10000 = 300.0
    rate_error_fpm: UpTo10000 = 300.0
    rate_error_share: Fraction = 0.2
    stop_at_level: Fraction = 0.45
    stop_at_selected: Fraction = 0.98
    level_changes_per_hour: UpTo100 = 1.0


CERTAIN_VERTICAL = {
    "level_below_fpm": 0.0,
    "rate_error_fpm": 0.0,
    "rate_error_share": 0.0,
    "stop_at_level": 0.0,
    "stop_at_selected": 1.0,
    "level_changes_per_hour": 0.0,
}

CLASSIC: dict[str, object] = {
    "of_interest": 0.01,
    "error_model": "paielli_erzberger",
    "wind_correlation": 0.0,
    "turn_s": 0.0,
    **CERTAIN_VERTICAL,  # The paper gives no figure for a vertical error.
}
