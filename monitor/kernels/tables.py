"""Moves the rows of all the columns of a table. `_tables.c` does the same in one call."""

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F) -> F:
    try:
        twin: F = getattr(import_module("monitor.kernels._tables"), function.__name__)
    except ImportError:  # It was installed without a compiler.
        return function
    return twin


@_compiled
def take_each(
    columns: Iterable[Array], rows: Array, take: Callable[[Array, Array], Array], /
) -> list[Array]:
    """`take` must give `column[rows]`."""
    return [column[rows] if column.ndim == 1 else take(column, rows) for column in columns]


@_compiled
def join_each(columns: Iterable[tuple[Array, ...]], /) -> list[Array]:
    """Each column, from its parts."""
    return list(map(np.concatenate, columns))


@_compiled
def repeat_each(columns: Iterable[Array], rows: int, /) -> list[Array]:
    """From columns of one row."""
    return [column.repeat(rows, 0) for column in columns]


@_compiled
def carry_each(
    columns: Iterable[Array],
    earlier: list[Array],
    cell: Array,
    is_given: Array,
    follows: Array,
    origin: Array,
    /,
) -> list[Array]:
    """For each cell, the last given row of its own, or else the value of the cell that it follows.

    Each row of the columns belongs to a `cell`. A cell that follows none and is given none has
    the `earlier` value at its `origin`.
    """
    rows, heads = is_given.nonzero()[0], (~follows).nonzero()[0]
    source = np.zeros(len(follows), np.intp)
    source[heads] = np.arange(1, len(heads) + 1)
    source[cell[rows]] = np.arange(len(heads) + 1, len(heads) + 1 + len(rows))
    source = source[np.maximum.accumulate(np.arange(len(source)) * (source > 0))] - 1
    both, origin = zip(earlier, columns, strict=True), origin[heads]
    return [np.concatenate([old[origin], new[rows]])[source] for old, new in both]


@_compiled
def each_between(starts: Array, ends: Array, /) -> tuple[Array, Array]:
    """Each row's index, with each whole number from its start up to its end."""
    counts = np.maximum(ends - starts, 0)
    rows = np.arange(len(counts)).repeat(counts)
    return rows, np.arange(len(rows)) + (starts - counts.cumsum() + counts)[rows]


@_compiled
def without(data: NDArray[np.uint8], places: Array, /) -> Array:
    """The other bytes. The places must be in order."""
    return np.delete(data, places)
