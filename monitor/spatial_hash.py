"""A grid of cubes over Earth-centred points, which has no pole and no antimeridian."""

import numpy as np

from monitor.columns import Floats, Ints, changes

MIN_CELL_NM = 1.0
CROWD_CELL_NM = 16.0  # A crowd is counted in cubes of this size.
_AXIS_BITS = 13  # 8,192 cells of 1 NM span the Earth, which leaves 24 bits for the group.
_X, _Y = 1 << 2 * _AXIS_BITS, 1 << _AXIS_BITS
_GROUP = np.int64(1 << 3 * _AXIS_BITS)
_CENTRE = (_X + _Y + 1) << (_AXIS_BITS - 1)
# Three cells along z have consecutive keys, so 27 neighbours are nine runs.
_RUNS = np.array([x * _X + y * _Y for x in (-1, 0, 1) for y in (-1, 0, 1)])
_NO_CUBES = np.full(3, np.iinfo(np.int64).max)


def cell_keys(point_nm: Floats, cell_nm: float, group: Ints | int = 0) -> Ints:
    """A key for each point's cube. Points of different groups, such as cycles, never meet."""
    cubes = np.floor(point_nm / max(cell_nm, MIN_CELL_NM)).astype(np.int64)
    keys: Ints = cubes[0] * _X + cubes[1] * _Y + cubes[2] + (_GROUP * group + _CENTRE)
    return keys


def neighbour_pairs(keys: Ints) -> tuple[Ints, Ints]:
    """Each pair of points in the same or touching cubes, once. Needs sorted keys."""
    if not len(keys):
        return keys, keys
    is_first = changes(keys)
    cell = is_first.cumsum() - 1
    first = is_first.nonzero()[0]
    cubes = np.concatenate([keys[first], _NO_CUBES])
    middles = cubes[:-3] + _RUNS[4:, None]
    low = np.concatenate([np.arange(len(first))[None], cubes.searchsorted(middles[1:] - 1)])
    high = low.copy()  # A run has at most three cubes, so its end needs no second search.
    for further in range(3):
        high += cubes[further:].take(low) <= middles + 1
    bounds = np.concatenate([first, [len(keys)]])
    starts, ends = (bounds.take(each).take(cell, axis=1) for each in (low, high))
    starts[0] = np.arange(1, len(keys) + 1)
    return _expand(starts, ends)


def neighbours_of(query_keys: Ints, keys: Ints) -> tuple[Ints, Ints]:
    """Each query with each point in its own or a touching cube. Needs sorted `keys`."""
    middles = query_keys + _RUNS[:, None]
    return _expand(keys.searchsorted(middles - 1), keys.searchsorted(middles + 2))


def close_pairs(point_nm: Floats, reach_nm: float, group: Ints | int = 0) -> tuple[Ints, Ints]:
    """Rows a < b of all points that are in one group and within reach of each other."""
    keys = cell_keys(point_nm, reach_nm, group)
    order = keys.argsort()
    a, b = (order[rows] for rows in neighbour_pairs(keys[order]))
    close = sum((axis[a] - axis[b]) ** 2 for axis in point_nm) <= reach_nm**2
    return np.minimum(a, b)[close], np.maximum(a, b)[close]


def touching_spheres(
    centre_nm: Floats, radius_nm: Floats, usual_nm: float, group: Ints
) -> tuple[Ints, Ints]:
    """Each pair of spheres that may touch, once. The few larger than usual get a coarser grid."""
    is_large = radius_nm > usual_nm
    small = (~is_large).nonzero()[0]
    keys = cell_keys(centre_nm.take(small, 1), 2 * radius_nm[small].max(initial=0), group[small])
    order = keys.argsort()
    a, b = map(small[order].take, neighbour_pairs(keys[order]))
    if len(small) == len(is_large):
        return a, b
    keys = cell_keys(centre_nm, 2 * radius_nm.max(), group)
    large, order = is_large.nonzero()[0], keys.argsort()
    query, found = neighbours_of(keys[large], keys[order])
    query, found = large[query], order[found]
    is_new = ~is_large[found] | (query < found)
    return np.concatenate([a, query[is_new]]), np.concatenate([b, found[is_new]])


def rank_in_group(sorted_keys: Ints) -> Ints:
    """How many equal keys come before each one."""
    places = np.arange(len(sorted_keys))
    rank: Ints = places - np.maximum.accumulate(places * changes(sorted_keys))
    return rank


def _expand(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Column i of the bounds, paired with every index inside them."""
    counts = (ends - starts).ravel()
    filled = (counts > 0).nonzero()[0]
    counts = counts[filled]
    offsets = starts.ravel()[filled] - (counts.cumsum() - counts)
    others = offsets.repeat(counts)
    others += np.arange(len(others))
    return (filled % max(starts.shape[1], 1)).repeat(counts), others
