"""Stand-ins for arrays, which note in a graph what NumPy is asked to do with them.

The last axis of an array is its rows, and a symbol has one row that stands for any of them. So a
test of all rows at once can only be a shortcut, and a symbol answers it so that none is taken.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

from monitor.kernels.graph import INDEX, DType, Graph, Node, Op, loop_of

Numbers = NDArray[np.intp]  # Of nodes.

_BOOL = np.dtype(np.bool_)
_WEAK = (int, float, complex)  # These take the type of the array that they meet.


class Symbol(NDArrayOperatorsMixin):
    def __init__(self, graph: Graph, numbers: Numbers, dtype: DType) -> None:
        self.graph, self.numbers, self.dtype = graph, numbers, dtype
        self.shape, self.ndim = numbers.shape, numbers.ndim

    @classmethod
    def of(cls, graph: Graph, value: Any, dtype: DType | None = None) -> "Symbol":
        """A symbol or a constant, as a symbol of a type."""
        if isinstance(value, Symbol):
            return value if dtype is None or dtype == value.dtype else value.astype(dtype)
        values = np.asarray(value, dtype)
        if values.shape[-1:] not in ((), (1,)):
            raise TypeError("a constant cannot differ from row to row")
        numbers = np.array([graph.constant(each, values.dtype) for each in values.flat], np.intp)
        return Symbol(graph, numbers.reshape(values.shape or 1), values.dtype)

    def each(self, dtype: DType, node: Callable[..., int], *others: "Symbol") -> "Symbol":
        """A node for each place along the leading axes, which are broadcast."""
        grids = [self.numbers, *(other.numbers for other in others)]
        shape = self.shape
        if any(other.shape != shape for other in others):
            places = np.broadcast(*grids)
            shape, numbers = places.shape, [node(*map(int, place)) for place in places]
        else:
            numbers = list(map(node, *(grid.ravel().tolist() for grid in grids)))
        return Symbol(self.graph, np.array(numbers, np.intp).reshape(shape), dtype)

    def _with(self, numbers: Numbers) -> "Symbol":
        return Symbol(self.graph, numbers, self.dtype)

    # Arithmetic

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, **options: Any) -> Any:
        if method == "reduce":
            return self._reduced(ufunc, **options)
        if method != "__call__":
            return NotImplemented
        return self._called(ufunc, given, **options)

    def _called(
        self, ufunc: np.ufunc, given: Sequence[Any], out: Any = None, dtype: DTypeLike | None = None
    ) -> "Symbol":
        graph = self.graph
        if dtype is not None:
            given = [Symbol.of(graph, each, np.dtype(dtype)) for each in given]
        weak = _common(given) if any(type(each) in _WEAK for each in given) else None
        symbols = [Symbol.of(graph, v, weak if type(v) in _WEAK else None) for v in given]
        (*wanted, made), loop = loop_of(ufunc, tuple(each.dtype for each in symbols))
        first, *others = map(Symbol.of, [graph] * len(symbols), symbols, wanted)
        result = first.each(
            made, lambda *n: graph.add(Node(Op.UFUNC, made, n, 0, 0, ufunc, loop)), *others
        )
        if out is None:
            return result
        if not isinstance(out[0], Symbol):  # As in `zeros += symbol`, which binds the name anew.
            return result.astype(out[0].dtype)
        out[0][...] = result
        return out[0]

    def _reduced(self, ufunc: np.ufunc, axis: int = 0) -> Any:
        return reduce(ufunc, self._along(axis)).copy()

    def _along(self, axis: int) -> list[Any]:
        if not 0 <= axis < self.ndim - 1:
            raise TypeError("rows cannot be reduced")
        return list(self._with(np.moveaxis(self.numbers, axis, 0)))

    def __pow__(self, power: Any) -> Any:
        return np.square(self) if type(power) is int and power == 2 else np.power(self, power)

    def any(self, axis: int | None = None) -> Any:
        return True if axis is None else self._reduced(np.logical_or, axis)

    def all(self, axis: int | None = None) -> Any:
        return False if axis is None else self._reduced(np.logical_and, axis)

    def max(self, axis: int) -> Any:
        return self._reduced(np.maximum, axis)

    def min(self, axis: int) -> Any:
        return self._reduced(np.minimum, axis)

    def sum(self, axis: int) -> Any:
        zero = np.zeros(1, self.dtype).sum()  # Of the type that NumPy sums in.
        return reduce(np.add, self._along(axis), zero)

    def astype(self, dtype: DTypeLike, copy: bool = True) -> "Symbol":
        wanted = np.dtype(dtype)
        return self.each(wanted, lambda number: self.graph.cast(number, wanted))

    def view(self, dtype: DTypeLike) -> "Symbol":
        wanted = np.dtype(dtype)
        if {wanted.kind, self.dtype.kind} - set("biu") or wanted.itemsize != self.dtype.itemsize:
            raise TypeError("only whole numbers of one size can be viewed as each other")
        return self.astype(wanted)

    def __array_function__(self, function: Any, _: Any, given: Any, options: Any) -> Any:
        own = _FUNCTIONS.get(function)
        return NotImplemented if own is None else own(self.graph, *given, **options)

    # The leading axes

    def copy(self) -> "Symbol":
        return self._with(self.numbers.copy())

    def reshape(self, *shape: int) -> "Symbol":
        return self._with(self.numbers.reshape(*shape[:-1], 1))

    def swapaxes(self, first: int, second: int) -> "Symbol":
        return self._with(self.numbers.swapaxes(first, second))

    @property
    def T(self) -> "RowsFirst":
        return RowsFirst(self)

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator["Symbol"]:
        return (self[place] for place in range(len(self)))

    # The rows

    def nonzero(self) -> tuple["Chosen"]:
        return (Chosen(self.graph, self.astype(_BOOL).numbers, _BOOL),)

    def take(self, rows: "Symbol", axis: int = -1) -> "Symbol":
        if axis not in (-1, self.ndim - 1):
            raise TypeError("only rows can be taken")
        return self[..., rows]

    def __getitem__(self, key: Any) -> "Symbol":
        leading, rows = self._split(key)
        if rows is None or rows.dtype == _BOOL:  # Chosen rows are worked out with all the others.
            return self._with(leading if rows is None else leading.copy())
        spread = self._with(leading.reshape(leading.shape[:-1] + (1,) * rows.ndim))
        return spread.each(self.dtype, self.graph.gathered, rows.astype(INDEX))

    def __setitem__(self, key: Any, value: Any) -> None:
        leading, rows = self._split(key)
        value = Symbol.of(self.graph, value, self.dtype)
        if rows is not None and rows.dtype != _BOOL:
            raise TypeError("a row cannot write to another")
        if rows is not None:
            value = _where(self.graph, rows, value, self._with(leading))
        leading[...] = value.numbers

    def _split(self, key: Any) -> tuple[Numbers, "Symbol | None"]:
        """A view of the nodes that a key names, and its choice of rows."""
        *leading, rows = key if isinstance(key, tuple) else (key,)
        if not isinstance(rows, Symbol):
            leading, rows = [*leading, rows], None
        # With two rows, a key that reaches into them shows itself.
        probe = np.empty((*self.shape[:-1], 2), np.bool_)[tuple(leading)]
        if probe.shape[-1:] != (2,) or probe.base is None:
            raise TypeError(f"cannot trace the index {key!r}")
        return self.numbers[tuple(leading)], rows

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a symbol has no values; see `stack` and `look_up`")

    def __bool__(self) -> NoReturn:
        raise TypeError("a traced function cannot branch on a row")


class Chosen(Symbol):
    """The rows that `nonzero` finds, as a mask."""

    def __getitem__(self, key: Any) -> "Chosen":
        return Chosen(self.graph, (self & key).numbers, _BOOL)


class RowsFirst:
    """A column of a table that has several values in each row."""

    def __init__(self, transposed: Symbol) -> None:
        self.T = transposed


def _common(given: Sequence[Any]) -> DType:
    return np.result_type(*(each.dtype if isinstance(each, Symbol) else each for each in given))


def _where(graph: Graph, condition: Any, yes: Any, no: Any) -> Symbol:
    dtype = _common([yes, no])
    sides = (Symbol.of(graph, side, dtype) for side in (yes, no))
    return Symbol.of(graph, condition, _BOOL).each(dtype, graph.where, *sides)


def _stack(graph: Graph, arrays: Sequence[Any]) -> Symbol:
    dtype = _common(arrays)
    return Symbol(graph, np.array([Symbol.of(graph, a, dtype).numbers for a in arrays]), dtype)


def _full_like(graph: Graph, like: Symbol, value: Any, dtype: DTypeLike | None = None) -> Symbol:
    wanted = np.dtype(dtype or like.dtype)
    return Symbol(graph, np.full(like.shape, graph.constant(value, wanted), np.intp), wanted)


def _select(graph: Graph, conditions: list[Any], choices: list[Any], otherwise: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        otherwise = _where(graph, condition, choice, otherwise)
    return otherwise


def _interp(graph: Graph, x: Symbol, xs: Sequence[float], ys: Sequence[float]) -> Symbol:
    (x0, x1), (y0, y1) = xs, ys
    between = (y1 - y0) / (x1 - x0) * (x - x0) + y0
    return _where(graph, x >= x1, y1, _where(graph, x <= x0, y0, between))


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.interp: _interp,
    np.stack: _stack,
    np.full_like: _full_like,
    np.zeros_like: lambda graph, like, dtype=None: _full_like(graph, like, 0, dtype),
    np.empty_like: lambda graph, like, dtype=None: _full_like(graph, like, 0, dtype),
    np.count_nonzero: lambda graph, symbol: symbol.any(),
}
