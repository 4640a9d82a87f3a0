"""Which seconds were spent over which runway."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from monitor.airspace.runways import Runways
from monitor.columns import Columns, Floats, Ints, column
from monitor.geodesy import cross, dot, length
from monitor.units import FT_PER_NM


@dataclass(eq=False)
class Over(Columns):
    """A row for each second and each direction of a runway, by runway and then second."""

    second: Ints = column(np.int64, -1)
    runway: Ints = column(np.int64, -1)
    along_ft: Floats = column()  # From where the pavement begins.
    aside_ft: Floats = column()  # From the centreline, to either side.


def over_runways(point_nm: Floats, runways: Runways, within_ft: float) -> Over:
    """The points, one a row, that are between a runway's ends and so near its centreline."""
    if not len(point_nm):
        return Over.blank()
    start_nm, end_nm = runways.ends_nm()
    middle_nm, length_nm = ((start_nm + end_nm) / 2).T, length(end_nm - start_nm)
    reach_nm = length_nm / 2 + within_ft / FT_PER_NM
    tree = KDTree(point_nm, balanced_tree=False)
    nearest_nm = tree.query(middle_nm, distance_upper_bound=reach_nm.max())[0]
    found = []
    for runway in np.flatnonzero(nearest_nm <= reach_nm):
        rows = np.sort(tree.query_ball_point(middle_nm[runway], reach_nm[runway]))
        start = start_nm[:, runway]
        forward = (end_nm[:, runway] - start) / length_nm[runway]
        offset_ft = (point_nm[rows] - start).T * FT_PER_NM
        along_ft = dot(offset_ft, forward)
        aside_ft = np.abs(dot(offset_ft, cross(forward, start / length(start))))
        over = Over(rows, np.full(len(rows), runway), along_ft, aside_ft)
        is_between = (along_ft >= 0) & (along_ft <= length_nm[runway] * FT_PER_NM)
        found.append(over.take(is_between & (aside_ft <= within_ft)))
    return Over.concat(found)
