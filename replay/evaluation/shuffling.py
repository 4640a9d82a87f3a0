"""Random entry times: the motion stays real, and nobody has separated it."""

from dataclasses import replace

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.reports import NON_ICAO, Reports

SPARE_ADDRESSES = range(0xE90000, 0xF00000)  # No state has been given these.


def shuffle(reports: Reports, seed: int, gap_s: float, window_s: float | None = None) -> Reports:
    """Moves each flight, with all its faults, to a random time. A silence of `gap_s` ends a flight.

    Flights enter evenly within the window, which by default is as long as the recording.
    An aircraft keeps its address for its first flight, and gets spare ones for later flights.
    """
    if not len(reports):
        return reports
    order = np.lexsort((reports.time_s, reports.address))
    time_s, address = reports.time_s[order], reports.address[order]
    is_first = np.append(True, np.diff(address) != 0)
    is_entry = is_first | np.append(True, np.diff(time_s) > gap_s)
    flight = np.empty(len(order), np.int64)
    flight[order] = np.cumsum(is_entry) - 1

    entry_s = time_s[is_entry]
    span_s = np.ptp(time_s) if window_s is None else window_s
    new_entry_s = entry_s.min() + np.random.default_rng(seed).uniform(0, span_s, len(entry_s))
    step_s = _grid_s(time_s)
    shift_s = np.round((new_entry_s - entry_s) / step_s) * step_s
    addresses = _distinct(address[is_entry], is_first[is_entry])
    moved = replace(reports, time_s=reports.time_s + shift_s[flight], address=addresses[flight])
    return moved.in_time_order()


def _grid_s(time_s: Floats) -> int:
    """The spacing of a table whose rows all fall on a grid, which a shift has to keep; else 1."""
    if (time_s % 1).any():
        return 1
    return max(int(np.gcd.reduce((time_s - time_s[0]).astype(np.int64))), 1)


def _distinct(addresses: Ints, is_kept: Bools) -> Ints:
    spare = np.setdiff1d(
        np.arange(SPARE_ADDRESSES.start, SPARE_ADDRESSES.stop), addresses % NON_ICAO
    )
    distinct = addresses.copy()
    distinct[~is_kept] = spare[: np.count_nonzero(~is_kept)] | addresses[~is_kept] & NON_ICAO
    return distinct
