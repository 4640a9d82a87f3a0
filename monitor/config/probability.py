"""Settings of the conflict probability."""

from monitor.config.section import Fraction, Lookahead, Section


class ProbabilitySettings(Section, frozen=True):
    lookahead_s: Lookahead = 120.0
    likely: Fraction = 0.9  # Raises a `probability` alert.
    of_interest: Fraction = 0.01  # Anything lower may be reported as zero.


CLASSIC: dict[str, object] = {}
