"""The alpha-beta filter and its gains. Arrays may have a leading axis of coordinates."""

from typing import NamedTuple

import numpy as np

from monitor.columns import Floats

# Table C-1 of Smith, "Conflict Monitoring Analysis of Parallel Route Spacing".
NAS_SMALL_SEARCH_NM = 1.0
NAS_LARGE_SEARCH_NM = 6.0


class Gains(NamedTuple):
    alpha: Floats
    beta: Floats


def nas_gains(residual_nm: Floats) -> Gains:
    """The NAS tracker's two modes. Outside the large search area both are zero: it coasts."""
    small, large = residual_nm <= NAS_SMALL_SEARCH_NM, residual_nm <= NAS_LARGE_SEARCH_NM
    return Gains(np.where(small, 0.3125, large * 1.0), np.where(small, 0.046875, large * 0.15625))


def fading_gains(elapsed_s: Floats, memory_s: Floats | float, earlier_reports: Floats) -> Gains:
    """Critically damped gains that forget with a time constant, whatever the report rate.

    A young track uses those of a least-squares line through its few reports instead.
    """
    kept = np.exp(-elapsed_s / memory_s)
    weight = 2.0 / ((earlier_reports + 1) * (earlier_reports + 2))
    return Gains(
        np.maximum(1 - kept * kept, weight * (2 * earlier_reports + 1)),
        np.maximum((1 - kept) ** 2, 3 * weight),
    )


def correct(
    predicted: Floats, rate_per_s: Floats, residual: Floats, elapsed_s: Floats | float, gains: Gains
) -> tuple[Floats, Floats]:
    """The smoothed value and its rate, given the report less the prediction."""
    return predicted + gains.alpha * residual, rate_per_s + gains.beta / elapsed_s * residual


def rounding(*exponents: int | None) -> Floats:
    """For `round_off`: each row of a state is kept to that power of two, or as it is."""
    return np.array([[0.0 if each is None else 1.5 * 2.0 ** (52 + each)] for each in exponents])


def round_off(state: Floats, offsets: Floats) -> None:
    """Far below any noise, so that two runs that have forgotten their starts are exactly alike."""
    state += offsets
    state -= offsets
