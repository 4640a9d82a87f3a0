"""The chance of coming within the horizontal minimum, over a fixed set of error paths.

This is for the pairs that the closed form cannot handle. The paths come from a Halton sequence,
so nothing is random, and each has its mirror image, so the order of the pair does not matter.
"""

from functools import cache
from itertools import count, islice
from statistics import NormalDist

import numpy as np

from monitor.columns import Floats
from monitor.detection.probability.errors import Errors, Growth, variance_along
from monitor.detection.probability.legs import TINY, Legs

_PATHS = 512
_HALVINGS = 3  # A Brownian path is drawn in eight pieces.
_ROWS_AT_ONCE = 32  # Keeps the arrays in the processor's cache.
_REACH_SIGMAS = 3.5


def share_of_paths(legs: Legs, errors: Errors) -> Floats:
    if errors.growth.is_noisy:
        legs = _within_reach(legs, errors)
    blocks = np.split(np.arange(len(legs)), range(_ROWS_AT_ONCE, len(legs), _ROWS_AT_ONCE))
    return np.concatenate([_share(legs.take(rows), errors.take(rows)) for rows in blocks])


def _share(legs: Legs, errors: Errors) -> Floats:
    """Positions have the axes: corner of the path, east or north, pair, path."""
    draws = _draws()
    start = np.array([legs.dx_nm, legs.dy_nm])[..., None] + _scaled(errors.fixed, draws[0])
    velocity = np.array(legs.relative_velocity())[..., None] + _scaled(errors.drift, draws[1])
    if not errors.growth.is_noisy:
        first, last = (start + velocity * at_s[:, None] for at_s in (legs.start_s, legs.end_s))
        return _mean(_cuts_circle(first, last, legs.minimum_nm))
    times_s = np.linspace(legs.start_s, legs.end_s, 2**_HALVINGS + 1)
    noise = _brownian(errors.growth, legs.start_s, legs.end_s, draws[2:])
    corners = [
        start + velocity * at_s[:, None] + _scaled(errors.along, offset)
        for at_s, offset in zip(times_s, noise, strict=True)
    ]
    step = errors.along * errors.growth.velocity_noise * (legs.end_s - legs.start_s) / 2**_HALVINGS
    clear = np.ones_like(start[0])
    for first, last in zip(corners, corners[1:], strict=False):
        clear *= ~_cuts_circle(first, last, legs.minimum_nm)
        clear *= 1.0 - _strays_inside(first, last, legs.minimum_nm, step)
    return _mean(1.0 - clear)


def _mean(values: np.ndarray) -> Floats:
    mean: Floats = values.sum(axis=-1) / _PATHS
    return mean


def _cuts_circle(first: Floats, last: Floats, radius_nm: Floats) -> np.ndarray:
    (x, y), (dx, dy) = first, last - first
    share = np.clip(-(x * dx + y * dy) / (dx * dx + dy * dy + TINY), 0.0, 1.0)
    cuts: np.ndarray = (x + share * dx) ** 2 + (y + share * dy) ** 2 < radius_nm[:, None] ** 2
    return cuts


def _strays_inside(first: Floats, last: Floats, radius_nm: Floats, step: Floats) -> Floats:
    """The chance that a Brownian bridge between two points outside touches the circle."""
    first_nm, last_nm = (np.sqrt(x * x + y * y) + TINY for x, y in (first, last))
    east, north = (first + last) / (first_nm + last_nm)
    gaps = np.maximum((first_nm - radius_nm[:, None]) * (last_nm - radius_nm[:, None]), 0.0)
    return np.exp(-2 * gaps / variance_along(step[..., None], east, north))


def _brownian(growth: Growth, start_s: Floats, end_s: Floats, draws: Floats) -> list[Floats]:
    """Two independent noises at even steps: first the ends, then by halving."""
    start_s, end_s = start_s[:, None], end_s[:, None]
    unused = iter(draws[:, :, None])
    at_end = growth.noise(end_s, end_s) + TINY
    shared = growth.noise(start_s, end_s)
    left = np.maximum(growth.noise(start_s, start_s) - shared**2 / at_end, 0.0)
    last = np.sqrt(at_end) * next(unused)
    points = [last * (shared / at_end) + np.sqrt(left) * next(unused), last]
    for halving in range(_HALVINGS):
        span_s = (end_s - start_s) / 2**halving
        sigma = np.sqrt(
            growth.velocity_noise * span_s / 4 + growth.acceleration_noise * span_s**3 / 48
        )
        for at in range(len(points) - 1, 0, -1):
            points.insert(at, (points[at - 1] + points[at]) / 2 + sigma * next(unused))
    return points


def _within_reach(legs: Legs, errors: Errors) -> Legs:
    """The part of each leg in which a loss is possible, so that the pieces are short."""
    vx, vy = legs.relative_velocity()
    speed_sq = vx * vx + vy * vy + TINY**2
    cpa_s = -(legs.dx_nm * vx + legs.dy_nm * vy) / speed_sq
    end_s = legs.end_s
    for _ in range(3):  # An earlier end has smaller errors, which bring the end earlier still.
        xx, _, yy = errors.at(end_s)
        half_s = (legs.minimum_nm + _REACH_SIGMAS * np.sqrt(xx + yy)) / np.sqrt(speed_sq)
        end_s = np.clip(cpa_s + half_s, legs.start_s, end_s)
    start_s = np.clip(cpa_s - half_s, legs.start_s, end_s)
    return Legs(**vars(legs) | {"start_s": start_s, "end_s": end_s})


def _scaled(covariance: Floats, draws: Floats) -> Floats:
    """Two independent draws given a covariance, the first along its major axis."""
    xx, xy, yy = covariance[..., None]
    middle, half_gap = (xx + yy) / 2, np.sqrt((xx - yy) ** 2 / 4 + xy * xy)
    major, minor = np.sqrt(middle + half_gap), np.sqrt(np.maximum(middle - half_gap, 0.0))
    angle = np.arctan2(2 * xy, xx - yy) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    first, second = draws
    return np.array(
        [major * cos * first - minor * sin * second, major * sin * first + minor * cos * second]
    )


@cache
def _draws() -> Floats:
    """Standard normal values, with the axes: quantity, one of two, path."""
    quantities = 2 + 2**_HALVINGS + 1
    primes = (n for n in count(2) if all(n % d for d in range(2, n)))
    columns = [_halton_ranks(base) for base in islice(primes, 2 * quantities)]
    half = _PATHS // 2
    values = np.array([NormalDist().inv_cdf((rank + 0.5) / half) for rank in range(half)])
    draws = values[np.array(columns)].reshape(2, quantities, half).swapaxes(0, 1)
    return np.concatenate([draws, -draws], axis=-1)


def _halton_ranks(base: int) -> np.ndarray:
    """The order of the points on one axis. Digits are scrambled, or large bases move together."""
    index, fraction, scale = np.arange(_PATHS // 2), np.zeros(_PATHS // 2), 1.0
    while index.any():
        index, digit = np.divmod(index, base)
        scale /= base
        fraction += scale * (digit * round(base * 0.382) % base)
    return fraction.argsort().argsort()
