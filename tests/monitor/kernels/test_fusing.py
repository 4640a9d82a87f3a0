"""`fused` on made-up functions, against NumPy."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from monitor.columns import Columns, column
from monitor.kernels import fused, look_up, place_among, stack
from monitor.kernels.fusing import postponed_tracing
from tests.support.kernels import assert_same_bits, compared

TYPES = ("?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")
LENGTHS = (0, 1, 7, 511, 512, 513, 3000)
OPERATIONS = (
    *(np.add, np.subtract, np.multiply, np.true_divide, np.maximum, np.fmin, np.less, np.equal),
    *(np.arctan2, np.hypot, np.remainder, np.floor_divide, np.copysign, np.logical_and),
    *(np.bitwise_and, np.bitwise_xor, np.right_shift),
    lambda a, b: np.where(a > b, a, b),
    lambda a, b: np.where(a, 2.5, b),
    lambda a, b: np.where(b, a, 3),
    lambda a, b: np.exp(np.sin(a * 1.0)) + np.sqrt(np.abs(b * 1.0)),
    lambda a, b: a**2 - 7 + b * 0.1,
    lambda a, b: stack(a, b).max(0),
    lambda a, b: stack(a, b)[::-1].sum(0),
    lambda a, b: np.select([a > 3, b > 3], [1, 2], 9),
    lambda a, b: np.interp(a * 1.0, (-4.0, 12.0), (30.0, 1.0)),
)


@pytest.fixture(autouse=True)
def played():
    with compared() as counts:
        yield counts


def values(random, dtype, rows):
    """Some are strided, and the floats hold every special value."""
    drawn = random.normal(0, 20, 2 * rows)
    if dtype[0] == "f":
        drawn[::5] = random.choice([np.nan, np.inf, -np.inf, 0.0, 3.0], len(drawn[::5]))
        made = drawn.astype(dtype)
    else:
        made = (drawn > 0) if dtype == "?" else drawn.astype(np.int64).astype(dtype)
    return made[::2] if random.random() < 0.3 else made[:rows]


def chain(steps):
    def function(*arrays):
        known = list(arrays)
        for operation, first, second in steps:
            known.append(operation(known[first], known[second]))
        return known[len(arrays) :]

    return function


@pytest.mark.parametrize("seed", range(40))
def test_random_chains_of_operations_give_numpys_bits(seed, played):
    random, steps = np.random.default_rng(seed), []
    dtypes = random.choice(TYPES, 4).tolist()
    with np.errstate(all="ignore"):
        known = [values(random, dtype, 3) for dtype in dtypes]
        while len(steps) < 25:
            operation, (a, b) = random.choice(OPERATIONS), random.integers(len(known), size=2)
            try:
                made = operation(known[a], known[b])
            except TypeError:
                continue
            if made.dtype != np.float16:
                steps.append((operation, a, b))
                known.append(made)
        function = fused(chain(steps))
        for rows in LENGTHS:
            function(*(values(random, dtype, rows) for dtype in dtypes))
    assert played == {f"{__name__}.chain.<locals>.function": len(LENGTHS)}


@pytest.mark.parametrize("source", TYPES)
def test_every_cast(source, played):
    given = np.arange(100).astype(source)
    casts = fused(lambda a: [a.astype(target) for target in (*TYPES, complex)])(given)
    assert casts[-1].tolist() == given.tolist() and played.total() == 1


@pytest.mark.parametrize("dtype", ["f8", "i8"])
@pytest.mark.parametrize("is_right", [False, True])
def test_searching_in_any_order(dtype, is_right, played):
    random = np.random.default_rng(0)
    search = fused(lambda table, a: place_among(table, a, is_right=is_right))
    for entries in (0, 1, 2, 50, 2000):
        table, wanted = np.sort(values(random, dtype, entries)), values(random, dtype, 900)
        for ordered in (wanted, np.sort(wanted), np.sort(wanted)[::-1]):
            search(table, ordered)
    assert list(played.values()) == [15]


@dataclass(eq=False)
class Fleet(Columns):
    speed: np.ndarray = column()
    point: np.ndarray = column((np.float64, 3))
    name: np.ndarray = column("S32", b"")


class Found(NamedTuple):
    fleet: Fleet
    gaps: np.ndarray
    label: str


BONUS = np.array([0.5, 1.5, 2.5])


@fused
def overtaking(fleet, a, b, factor, limit):
    speed = (fleet.speed * factor)[stack(a, b)]
    gain = speed[1] - speed[0]
    if len(rows := (gain > limit).nonzero()[0]):
        odd = (a[rows] & 1).nonzero()[0]
        gain[rows[odd]] += look_up(BONUS, b[rows][odd] % 3)
    point = fleet.point.T.take(a, 1)
    return Found(Fleet(gain, point.T, fleet.name[b]), point - fleet.point.T.take(b, 1), "done")


def fleet_and_pairs(rows=700):
    random = np.random.default_rng(1)
    names = random.choice([b"", b"A", b"SWR123" * 5], 40).astype("S32")
    fleet = Fleet(random.normal(size=40), random.normal(size=(40, 3)), names)
    return fleet, *random.integers(-40, 40, (2, rows))


def test_tables_rows_and_constants(played):
    fleet, a, b = fleet_and_pairs()
    for factor in (1.0, 2.0):
        for limit in (0.0, 0.5, 100.0, 0):
            assert overtaking(fleet, a, b, np.array(factor), limit).label == "done"
    overtaking(fleet.replaced(speed=fleet.speed.astype(np.float32)), a, b, np.array(1.0), 0.0)
    assert played == {f"{__name__}.overtaking": 9}


def test_a_bad_index_or_length_gives_numpys_error():
    fleet, a, b = fleet_and_pairs()
    for row in (40, -41):
        with pytest.raises(IndexError):
            overtaking(fleet, a, np.append(b[1:], row), np.array(1.0), 0.0)
    with pytest.raises(ValueError, match="broadcast"):
        fused(lambda a, b: a + b)(a, b[1:])
    assert fused(lambda a, b: a + b)(a, b[:1]).tolist() == (a + b[0]).tolist()


def shift(a):
    return a[1:] - a[:-1]


def overwrite(a):
    a[a > 1] = 1
    return a


@pytest.mark.parametrize("function", [shift, overwrite, np.cumsum, lambda a: a - a.sum(0)])
def test_what_cannot_be_traced_is_left_to_numpy_with_a_warning(function):
    expected = function(np.arange(5.0))
    with pytest.warns(RuntimeWarning, match="is not compiled"):
        assert_same_bits(fused(function)(np.arange(5.0)), expected)


def test_no_reference_is_kept_or_lost():
    fleet, a, b = fleet_and_pairs()
    watched = fleet, fleet.speed, fleet.point, a, BONUS, fleet.name.dtype

    def counts_after(calls):
        for limit in range(calls):
            overtaking(fleet, a, b, np.array(1.0), float(limit % 2))
        return [sys.getrefcount(each) for each in watched]

    assert counts_after(4) == counts_after(50)


def test_postponed_tracing_is_left_to_the_caller(played):
    double = fused(lambda a: a * 2)
    with postponed_tracing() as jobs:
        assert double(np.ones(3)).tolist() == [2, 2, 2]
    assert [name[:13] for name in played] == ["left to NumPy"]
    [job] = jobs
    job()
    with postponed_tracing() as jobs:
        assert double(np.zeros(2)).tolist() == [0, 0]
    assert len(played) == 2 and not jobs
