"""Well Clear (RTCA DO-365): a cylinder, stretched ahead in time by modified tau."""

import numpy as np

from monitor.columns import Bools, Ints
from monitor.config.detection import Volume, WellClearSettings
from monitor.detection.geometry import Approach, Interval, Threshold

WARNING, LOST = 4, 5  # Levels count from 1, least urgent first.


def volumes(settings: WellClearSettings) -> tuple[Volume, ...]:
    """The volume of each level, in order."""
    return (
        settings.advisory,
        settings.preventive,
        settings.corrective,
        settings.warning,
        settings.lost,
    )


def inside_volume(
    approach: Approach, volume: Volume, lookahead_s: Threshold, factor: float = 1.0
) -> Interval:
    """When Well Clear is lost, with every threshold times `factor`. The bounds are inclusive."""
    circle = approach.inside_circle(volume.distance_nm * factor, inclusive=True)
    half_tau_s = volume.tau_s * factor / 2
    # Where modified tau, (D² - r²) / (r·v), equals its threshold.
    in_s = (
        approach.cpa_s - half_tau_s - np.sqrt(half_tau_s**2 + (circle.out_s - approach.cpa_s) ** 2)
    )
    horizontal = Interval(in_s, circle.out_s).within(0.0, lookahead_s)
    return approach.inside_height(volume.height_ft * factor, horizontal, inclusive=True)


def well_clear_level(
    approach: Approach,
    settings: WellClearSettings,
    is_terminal: Bools | None = None,
    factor: float = 1.0,
) -> Ints:
    """The most urgent level of each pair, or 0. The terminal volume has only warning and lost."""
    level = np.zeros(len(approach.pairs), np.int8)
    for number, volume in enumerate(volumes(settings), start=1):
        level[inside_volume(approach, volume, volume.alert_s * factor, factor).happens] = number
    if is_terminal is None or not is_terminal.any():
        return level
    volume = settings.terminal
    in_s = inside_volume(approach, volume, volume.alert_s * factor, factor).in_s
    level[is_terminal] = np.select([in_s == 0, in_s > 0], [LOST, WARNING])[is_terminal]
    return level
