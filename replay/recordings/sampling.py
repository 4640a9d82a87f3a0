"""How often a recording of states has a position for each aircraft."""

from collections.abc import Iterable

import numpy as np

from monitor.reports import Reports
from replay.recordings.notes import Notes

_SAMPLE_ROWS = 30_000
_SPARSE_S = 15.0  # Longer than a radar's scan.


def note_sparse_sampling(batches: Iterable[Reports], notes: Notes) -> None:
    """Judges by the first of the batches, which are in time order."""
    addresses, times_s = [np.empty(0, np.int32)], [np.empty(0)]
    for reports in batches:
        is_placed = ~np.isnan(reports.latitude_deg) & (reports.on_ground != 1)
        addresses.append(reports.address[is_placed])
        times_s.append(reports.time_s[is_placed])
        if sum(map(len, times_s)) >= _SAMPLE_ROWS:
            break
    address, time_s = np.concatenate(addresses), np.concatenate(times_s)
    order = np.argsort(address, kind="stable")
    steps_s = np.diff(time_s[order])[np.diff(address[order]) == 0]
    if len(steps_s := steps_s[steps_s > 0]) and (interval_s := np.median(steps_s)) > _SPARSE_S:
        notes.add(
            f"the aircraft have a position only every {interval_s:.0f} s; they are taken to fly "
            "straight over each such interval, so a turn or a brief close call can be missed"
        )
