"""How deep a pair is inside a volume: CIP for the separation minima, SLoWC for Well Clear."""

import numpy as np

from monitor.columns import Floats
from monitor.config.detection import Volume
from monitor.detection.geometry import Approach, Threshold


def cip(
    horizontal_nm: Floats,
    vertical_ft: Floats,
    minimum_nm: Threshold,
    minimum_ft: Threshold,
    tolerance_ft: float = 0.0,
) -> Floats:
    """The conflict intrusion parameter: 1 at a collision, and 0 unless inside both minima."""
    vertical_ft = np.abs(vertical_ft)
    inside = (horizontal_nm < minimum_nm) & (vertical_ft < minimum_ft - tolerance_ft)
    return np.where(inside, 1 - (horizontal_nm / minimum_nm + vertical_ft / minimum_ft) / 2, 0.0)


def slowc_pct(approach: Approach, volume: Volume, factor: float = 1.0) -> Floats:
    """The severity of a loss of Well Clear (RTCA SC-228), with every threshold times `factor`."""
    distance_nm, range_nm = volume.distance_nm * factor, approach.range_nm
    run_nm = approach.opening_nm2_per_s / np.maximum(range_nm, 1e-12) * volume.tau_s * factor
    edge_nm = np.maximum(distance_nm, (np.sqrt(run_nm**2 + 4 * distance_nm**2) - run_nm) / 2)
    miss_nm = np.where(approach.cpa_s > 0, approach.miss_nm, range_nm)
    # The standard's a ⊕ b = √(a² + b² - a²b²) is a product of the terms' complements.
    inside = (
        _complement(range_nm / edge_nm)
        * _complement(miss_nm / distance_nm)
        * _complement(approach.pairs.dz_ft / (volume.height_ft * factor))
    )
    severity_pct: Floats = 100 * (1 - np.sqrt(1 - inside))
    return severity_pct


def _complement(share: Floats) -> Floats:
    return np.maximum(1 - share**2, 0.0)
