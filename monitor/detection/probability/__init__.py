"""The probability of conflict, after Blin, "Stochastic Conflict Detection for Air Traffic
Management". Section numbers in this package are that paper's."""

from monitor.detection.probability.forecast import (
    Forecast,
    conflict_probability,
    probability_margins,
)

__all__ = ["Forecast", "conflict_probability", "probability_margins"]
