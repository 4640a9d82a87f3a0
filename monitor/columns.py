"""Tables held as one NumPy array for each quantity."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Texts = NDArray[np.bytes_]


def column(dtype: DTypeLike = np.float64, unknown: object = np.nan) -> Any:
    """Declare a column, with the value that stands for "not known"."""
    return field(metadata={"dtype": np.dtype(dtype), "unknown": unknown})


@dataclass(eq=False)
class Columns:
    """Base of every table. Subclasses are dataclasses whose fields come from `column`."""

    @classmethod
    @cache
    def layout(cls) -> dict[str, tuple[np.dtype[Any], Any]]:
        """Each column's type and unknown value."""
        return {f.name: (f.metadata["dtype"], f.metadata["unknown"]) for f in fields(cls)}

    @classmethod
    def blank(cls, rows: int = 0) -> Self:
        """A table in which nothing is known."""
        if not rows:
            return cls(*cls._unknown(0))
        return cls(*[values.repeat(rows, 0) for values in cls._unknown(1)])

    @classmethod
    @cache
    def _unknown(cls, rows: int) -> list[NDArray[Any]]:
        return [np.full(rows, unknown, dtype) for dtype, unknown in cls.layout().values()]

    @classmethod
    def of(cls, **given: ArrayLike) -> Self:
        """A table of the given columns, copied. Scalars are repeated, the rest is unknown."""
        rows = max((len(v) for v in map(np.asarray, given.values()) if v.ndim), default=1)
        table = cls.blank(rows)
        for name, values in given.items():
            getattr(table, name)[...] = values
        return table

    @classmethod
    def concat(cls, tables: Sequence[Self]) -> Self:
        """The rows of all tables in order. May return one of them, uncopied."""
        filled = [table for table in tables if len(table)]
        if len(filled) < 2:
            return filled[0] if filled else cls.blank()
        return cls(*map(np.concatenate, zip(*[vars(t).values() for t in filled], strict=True)))

    def take(self, rows: Ints | Bools | slice) -> Self:
        """The chosen rows: a view for a slice, otherwise a copy."""
        columns = self.__dict__.values()
        if isinstance(rows, slice):
            return type(self)(*[values[rows] for values in columns])
        at = rows.nonzero()[0] if rows.dtype.kind == "b" else rows.astype(np.intp, copy=False)
        return type(self)(*[v[at] if v.ndim == 1 else _take_wide(v, at) for v in columns])

    def __len__(self) -> int:
        return len(next(iter(self.__dict__.values())))


def _take_wide(values: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """Several times as fast as indexing, and a transposed column stays transposed."""
    return values.T.take(rows, 1).T if values.flags.f_contiguous else values.take(rows, 0)


def each_in_range(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Each row's index, with each whole number from its first to its last."""
    counts = np.maximum(last - first + 1, 0).astype(np.intp, copy=False)
    rows = np.arange(len(counts)).repeat(counts)
    return rows, np.arange(len(rows)) + (first - counts.cumsum() + counts)[rows]


def groups(keys: Ints) -> list[Ints]:
    """The rows of each key, lowest key first."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.diff(keys[order]).nonzero()[0] + 1) if len(keys) else []


def pair_keys(a: Ints, b: Ints) -> Ints:
    """One number for two, such as addresses. On a 32-bit system an index is too short for it."""
    keys: Ints = np.left_shift(a, 32, dtype=np.int64)
    keys |= b
    return keys


def pairs_of(keys: Ints) -> tuple[Ints, Ints]:
    """The two indexes in each of `pair_keys`."""
    return (keys >> 32).astype(np.intp, copy=False), second_of(keys)


def second_of(keys: Ints) -> Ints:
    return (keys & 0xFFFFFFFF).astype(np.intp, copy=False)


def changes(values: NDArray[Any]) -> Bools:
    """The first row, and each that differs from the one before."""
    is_first = np.ones(len(values), np.bool_)
    is_first[1:] = values[1:] != values[:-1]
    return is_first


def least_of_each(keys: Ints, *values: Floats | Ints | Bools, where: Bools | None = None) -> Ints:
    """For each key in order, its row with the least value; later values settle ties."""
    rows = np.arange(len(keys)) if where is None else where.nonzero()[0]
    rows = rows[np.argsort(keys[rows], kind="stable")]
    # Sorting by the values too would add an eighth to `events` on a gaggle.
    for each in values if len(rows) else ():
        is_first, its = changes(keys[rows]), each[rows]
        least = np.fmin.reduceat(its, np.flatnonzero(is_first))[is_first.cumsum() - 1]
        rows = rows[(its == least) | np.isnan(least)]
    return rows[changes(keys[rows])]
