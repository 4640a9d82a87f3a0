"""The Laplace distribution of equation 5: its fit, and its tail in closed form."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from monitor.columns import Floats

SMALLEST_SCALE_MIN = 0.001
_GROUP_MIN = 0.005  # Values this close are one term of the likelihood.


@dataclass(frozen=True)
class Laplace:
    location_min: float
    scale_min: float

    def mean_tail(self, centre_min: Floats, width_min: float) -> Floats:
        """The chance of exceeding a value that is uniform over the width: equation 7's integrals.

        The tail is never taken from 1, so it keeps its digits however small it is.
        """
        low = centre_min - self.location_min - width_min / 2
        high = low + width_min
        below = np.minimum(high, 0) - np.minimum(low, 0)
        decay = np.exp(-np.abs(low) / self.scale_min) - np.exp(-np.abs(high) / self.scale_min)
        tail: Floats = (below + self.scale_min / 2 * decay) / width_min
        return tail

    def log_mass(self, centre_min: Floats, width_min: float) -> Floats:
        """The logarithm of the chance of falling in an interval."""
        distance = np.abs(centre_min - self.location_min) / self.scale_min
        half = width_min / 2 / self.scale_min
        beside = half - distance + np.log(-np.expm1(-2 * half) / 2)
        inner = np.minimum(distance, half)
        astride = np.log(-(np.expm1(inner - half) + np.expm1(-inner - half)) / 2)
        log_mass: Floats = np.where(distance >= half, beside, astride)
        return log_mass


def fit_laplace(values_min: Floats, rounding_min: float) -> Laplace:
    """The maximum likelihood fit (equation 6) to values that were rounded to a step, or exact (0).

    Taking rounded values as exact misjudges the scale, and the risk is exponential in it.
    """
    median = float(np.median(values_min))
    spread = max(float(np.abs(values_min - median).mean()), SMALLEST_SCALE_MIN)
    if not rounding_min:
        return Laplace(median, spread)
    groups, counts = np.unique(np.round(values_min / _GROUP_MIN), return_counts=True)
    centres_min, shares = groups * _GROUP_MIN, counts / len(values_min)

    def cost(parameters: Floats) -> float:
        model = Laplace(parameters[0], np.exp(parameters[1]))
        return -float(shares @ model.log_mass(centres_min, rounding_min))

    bounds = [(values_min.min() - 1, values_min.max() + 1), np.log([SMALLEST_SCALE_MIN, 1e4])]
    best = minimize(cost, [median, np.log(spread)], method="L-BFGS-B", bounds=bounds).x
    return Laplace(float(best[0]), float(np.exp(best[1])))
