"""The compiled moves of rows, against their NumPy twins and against plain loops."""

import runpy
import sys
from unittest import mock

import numpy as np
import pytest

from monitor.kernels import tables
from tests.support.kernels import assert_same_bits, need_kernels

SEEDS = range(15)


@pytest.fixture(params=["compiled", "numpy"])
def moves(request):
    if request.param == "compiled":
        need_kernels()
        return vars(tables)
    with mock.patch.dict(sys.modules, {"monitor.kernels._tables": None}):
        return runpy.run_path(tables.__file__)


def columns(random, rows):
    drawn = random.integers(0, 100, 2 * rows)
    made = [drawn.astype(dtype) for dtype in ("?", "i2", "i4", "f8", "c16", "S3", "S32")]
    return [each[::2] if random.random() < 0.5 else each[:rows] for each in made]


@pytest.mark.parametrize("seed", SEEDS)
def test_taking_joining_and_repeating(moves, seed):
    random = np.random.default_rng(seed)
    table, other = ([*columns(random, rows), np.ones((rows, 3))] for rows in (30, seed))
    spaced = random.integers(-30, 30, 2 * seed)[::2]
    for rows in (spaced, spaced % 30, np.append(spaced % 30, spaced)):
        taken = moves["take_each"](table, rows, lambda column, rows: column[rows])
        assert_same_bits(taken, [column[rows] for column in table])

    parts = [*zip(table, other, table, strict=True), (table[1], other[3])]
    assert_same_bits(moves["join_each"](parts), list(map(np.concatenate, parts)))

    repeated = moves["repeat_each"]([column[:1] for column in table], seed)
    assert_same_bits(repeated, [column[[0] * seed] for column in table])


@pytest.mark.parametrize("row", [5, -6])
def test_a_row_out_of_range_is_an_error(moves, row):
    with pytest.raises(IndexError):
        moves["take_each"]([np.arange(5)], np.array([0, row]), np.take)


@pytest.mark.parametrize("seed", SEEDS)
def test_carrying(moves, seed):
    random, cells, rows = np.random.default_rng(seed), 40, seed * 8
    follows, is_given = random.random(cells) < 0.7, random.random(rows) < 0.5
    follows[0] = False
    cell, origin = (
        random.choice(cells, rows).astype(np.intp),
        random.choice(9, cells).astype(np.intp),
    )
    given = columns(random, rows), columns(random, 9)
    grids = moves["carry_each"](*given, cell, is_given, follows, origin)
    for values, earlier, grid in zip(*given, grids, strict=True):
        expected = []
        for at in range(cells):
            otherwise = expected[-1] if follows[at] else earlier[origin[at]]
            expected.append([otherwise, *values[is_given & (cell == at)]][-1])
        assert_same_bits(grid, np.array(expected, values.dtype))


@pytest.mark.parametrize(("cell", "origin", "rows"), [(2, 0, 1), (0, 3, 1), (0, 0, 0)])
def test_carrying_out_of_range_is_an_error(moves, cell, origin, rows):
    places = np.array([cell]), np.ones(1, bool), np.zeros(2, bool), np.array([0, origin])
    with pytest.raises((IndexError, ValueError)):
        moves["carry_each"]([np.zeros(rows)], [np.zeros(3)], *places)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_between(moves, seed):
    starts, ends = np.random.default_rng(seed).integers(-5, 9, (seed, 2), np.intp).T
    expected = [(row, at) for row in range(seed) for at in range(starts[row], ends[row])]
    assert list(zip(*moves["each_between"](starts, ends), strict=True)) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_without(moves, seed):
    random = np.random.default_rng(seed)
    data, is_dropped = random.integers(256, size=seed, dtype=np.uint8), random.random(seed) < 0.4
    assert_same_bits(moves["without"](data, is_dropped.nonzero()[0]), data[~is_dropped])
    with pytest.raises(IndexError):
        moves["without"](data, np.array([seed]))
