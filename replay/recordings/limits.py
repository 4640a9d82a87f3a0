"""The range check for readers that fill in reports themselves."""

import numpy as np

from monitor.feeds.formats.values import LIMITS
from monitor.reports import Reports
from replay.recordings.notes import FileLog


def clear_impossible(reports: Reports, log: FileLog) -> None:
    """Counts each value that is out of range, and makes it unknown."""
    for name, (low, high) in LIMITS.items():
        values = getattr(reports, name)
        is_impossible = (values < low) | (values > high)
        log.skip("bad_value", int(is_impossible.sum()), f"a value of {name} is out of range")
        values[is_impossible] = np.nan
    is_half = np.isnan(reports.latitude_deg) | np.isnan(reports.longitude_deg)
    reports.latitude_deg[is_half] = reports.longitude_deg[is_half] = np.nan
