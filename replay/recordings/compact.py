"""Tables on their way through the sorter or to a worker, where size is time.

Most columns of most formats are wholly unknown. Here such a column is a read-only view of one
value, and callsigns are no wider than they need be. `expanded` gives an ordinary table again.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.reports import Timed

Rows = TypeVar("Rows", bound=Timed)
Column = NDArray[Any]


def constant(one_value: Column, rows: int) -> Column:
    """A tenth of the cost of `np.broadcast_to`."""
    return np.ndarray(rows, one_value.dtype, one_value.tobytes(), strides=(0,))


def compacted(table: Rows) -> Rows:
    return type(table)(*map(_compacted, vars(table).values()))


def _compacted(values: Column) -> Column:
    if values.ndim > 1 or _is_constant(values):
        return values
    if values.dtype.kind == "S":
        if values.itemsize <= 8:
            return values
        return values.astype(f"S{max(np.strings.str_len(values).max(), 1)}")
    bits = values.view(f"u{values.itemsize}")  # As bits, NaN equals itself.
    is_same = bits[0] == bits[-1] and (bits == bits[0]).all()
    return constant(values[:1], len(values)) if is_same else values


def expanded(table: Rows) -> Rows:
    layout = table.layout()
    return type(table)(
        *(
            values.astype(layout[name][0].base, copy=not values.flags.writeable)
            for name, values in vars(table).items()
        )
    )


def joined_in_order(tables: Sequence[Rows]) -> Rows:
    """The rows of one or more tables by time. Ties keep their order."""
    time_s = np.concatenate([table.time_s for table in tables])
    order = None if (time_s[1:] >= time_s[:-1]).all() else np.argsort(time_s, kind="stable")
    columns = []
    for parts in zip(*(vars(table).values() for table in tables), strict=True):
        if all(map(_is_constant, parts)) and len({part[:1].tobytes() for part in parts}) == 1:
            columns.append(constant(parts[0][:1], len(time_s)))
        else:
            values = np.concatenate(parts)
            columns.append(values if order is None else values.take(order, axis=0))
    return type(tables[0])(*columns)


def shortest_columns(table: Timed) -> dict[str, Column]:
    """From which `Columns.of` builds the table again."""
    if not len(table):
        return {"time_s": table.time_s}
    short = {name: _stored(values) for name, values in vars(compacted(table)).items()}
    return short | {"time_s": table.time_s}  # One column must keep the length.


def to_stored(table: Timed) -> list[tuple[str, tuple[int, ...], bytes]]:
    """Plain values, which pickle much faster than arrays do."""
    stored = map(_stored, vars(table).values())
    return [(values.dtype.str, values.shape, values.tobytes()) for values in stored]


def from_stored(
    kind: type[Rows], stored: list[tuple[str, tuple[int, ...], bytes]], rows: int
) -> Rows:
    columns = (np.ndarray(shape, dtype, data) for dtype, shape, data in stored)
    return kind(*(values if len(values) == rows else constant(values, rows) for values in columns))


def _stored(values: Column) -> Column:
    return values[:1] if _is_constant(values) else values


def _is_constant(values: Column) -> bool:
    return values.strides == (0,)
