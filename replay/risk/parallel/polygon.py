"""A bivariate normal distribution over a polygon (section C4)."""

import numpy as np
from scipy.special import owens_t

from monitor.columns import Floats


def probability_outside(
    corners: Floats, means: Floats, sigmas: tuple[float, float], correlation: float
) -> Floats:
    """The mass outside a simple polygon, for each mean. Points are rows of (first, second).

    The polygon is a signed sum of triangles with their apex at the mean, and Owen's T is the
    part of a triangle's wedge beyond its base. Summing those parts, instead of taking the inside
    from 1, keeps the digits of a tiny result.
    """
    first, second = ((corners - means[:, None]) / sigmas).T
    # Equation C-3. The paper misprints the scale of u.
    u = (first + second) / np.sqrt(2 + 2 * correlation)
    v = (second - first) / np.sqrt(2 - 2 * correlation)
    next_u, next_v = np.roll(u, -1, axis=0), np.roll(v, -1, axis=0)
    edge_u, edge_v = next_u - u, next_v - v
    twice_area = u * next_v - v * next_u
    sign = np.sign(twice_area) * np.sign(twice_area.sum(axis=0))
    base = np.where(sign == 0, 1.0, np.abs(twice_area))
    height = base / np.hypot(edge_u, edge_v)
    start = (u * edge_u + v * edge_v) / base
    end = (next_u * edge_u + next_v * edge_v) / base

    turns = (sign * (np.arctan(end) - np.arctan(start))).sum(axis=0) / (2 * np.pi)
    # Exactly 1 inside and 0 outside; a fraction only on an edge.
    turns = np.where(np.abs(turns - np.round(turns)) < 1e-9, np.round(turns), turns)
    beyond = (sign * (owens_t(height, end) - owens_t(height, start))).sum(axis=0)
    outside: Floats = np.clip((1 - turns) + beyond, 0, 1)
    return outside
