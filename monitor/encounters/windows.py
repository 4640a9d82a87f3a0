"""Sums and shifts of a series that has a value for each second."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools

Series = NDArray[Any]


def window_sum(values: Series, first: int, last: int) -> Series:
    """Of the values from `first` places after each to `last` after it; `first` <= 0 <= `last`."""
    width = last - first + 1
    padded = np.zeros(len(values) + width, np.result_type(values, np.intp))
    padded[1 - first : 1 - first + len(values)] = values
    totals = padded.cumsum()
    sums: Series = totals[width:] - totals[:-width]
    return sums


def moving_mean(values: Series, width: int) -> Series:
    """Of the known values in a window about each. NaN where it has none."""
    is_known, bounds = ~np.isnan(values), (-((width - 1) // 2), width // 2)
    count = window_sum(is_known, *bounds)
    total = window_sum(np.where(is_known, values, 0), *bounds)
    return total * (1 / np.where(count, count, np.nan))


def is_ever(holds: Bools, first: int, last: int) -> Bools:
    """Whether it holds at any time from `first` seconds after each second to `last` after it."""
    return window_sum(holds, first, last) > 0


def lasts(holds: Bools, for_s: int) -> Bools:
    """The seconds of each unbroken run of at least that length."""
    return is_ever(window_sum(holds, 1 - for_s, 0) == for_s, 0, for_s - 1)


def run_about(holds: Bools, second: int) -> tuple[int, int]:
    """For how long it holds without a break before a second, and from that second on."""
    before, after = (np.append(each, False) for each in (holds[:second][::-1], holds[second:]))
    return int(before.argmin()), int(after.argmin())


def steps(values: Series) -> Series:
    """The change since the second before, along the last axis."""
    changes = np.full(values.shape, np.nan)
    changes[..., 1:] = values[..., 1:] - values[..., :-1]
    return changes


def shifted(values: Series, by: int) -> Series:
    """The value so many places later, or NaN."""
    unknown = np.full(abs(by), np.nan)
    return np.concatenate([values[by:], unknown] if by > 0 else [unknown, values[:by]])
