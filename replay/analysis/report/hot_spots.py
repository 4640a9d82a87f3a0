"""Where encounters gather."""

from dataclasses import dataclass

import numpy as np

from monitor.columns import Columns, Floats, Ints, column
from replay.analysis.cells import Cells
from replay.analysis.grouping import least_of_each
from replay.analysis.relaxation import Peaks


@dataclass(eq=False)
class HotSpots(Columns):
    """A row for each cell with an encounter, the fullest first. Its place is their mean."""

    latitude_deg: Floats = column()
    longitude_deg: Floats = column()
    encounters: Ints = column(np.int64, 0)
    level: Ints = column(np.int8, 0)  # Of the worst encounter, as in `Peaks`.
    depth: Floats = column()


def hot_spots(peaks: Peaks, cells: Cells) -> HotSpots:
    cell = np.unique(cells.keys(peaks.latitude_deg, peaks.longitude_deg), return_inverse=True)[1]
    encounters = np.bincount(cell)
    worst = least_of_each(cell, -peaks.level, -peaks.depth)
    spots = HotSpots.of(
        latitude_deg=np.bincount(cell, peaks.latitude_deg) / encounters,
        longitude_deg=np.bincount(cell, peaks.longitude_deg) / encounters,
        encounters=encounters,
        level=peaks.level[worst],
        depth=peaks.depth[worst],
    )
    return spots.take(np.lexsort((-spots.depth, -spots.encounters)))
