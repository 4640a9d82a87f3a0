"""Takes a call's arguments apart into arrays and constants, and puts its result together."""

from collections.abc import Callable, Iterable
from enum import Enum, IntEnum
from functools import cached_property, partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.kernels.graph import SCALAR, Graph, Node, Op
from monitor.kernels.symbols import RowsFirst, Symbol

Maker = Callable[[Any], Any]


class Role(IntEnum):
    HOLDER = 0  # A tuple, a list or an object, whose parts have slots of their own.
    CONSTANT = 1
    ARRAY = 2
    TABLE = 3  # An array that is the same in every call.
    RESULT = 4


class Slot(NamedTuple):
    role: Role
    parent: int
    key: int | str | None  # Within the parent.
    expected: Any  # The type of a holder or of an array's values, or else the thing itself.
    shape: tuple[int, ...] | None = None  # Without the rows. For a sequence, its length.


class Trace:
    """The graph of one call, and what another call must match to use it."""

    def __init__(self) -> None:
        self.graph = Graph()
        self.slots: list[Slot] = []
        self._holders: list[tuple[object, dict[str, Any]]] = []

    def stand_in(self, value: Any, parent: int = -1, key: int | str | None = None) -> Any:
        """The same structure with a symbol for each array."""
        kind = type(value)
        if kind is np.ndarray:
            shape = value.shape[:-1] if value.ndim else None
            return self._symbol(value, self._add(Role.ARRAY, parent, key, value.dtype, shape))
        if isinstance(value, tuple | list):
            slot = self._add(Role.HOLDER, parent, key, kind, (len(value),))
            return _maker(value)([self.stand_in(v, slot, n) for n, v in enumerate(value)])
        if not _is_holder(value):
            hash(value)  # What can change between calls is no constant.
            self._add(Role.CONSTANT, parent, key, value)
            return value
        slot, parts = self._add(Role.HOLDER, parent, key, kind), _parts(value)
        for name, part in parts.items():
            if getattr(kind, "HAS_ROWS_FIRST", False) and np.ndim(part) == 2:
                wide = self._add(Role.HOLDER, slot, name, np.ndarray)
                parts[name] = self.stand_in(part.T, wide, "T").T
            else:
                parts[name] = self.stand_in(part, slot, name)
        self._holders.append((holder := _maker(value)(parts.values()), parts))
        return holder

    def table(self, values: NDArray[Any] | Symbol) -> Symbol:
        """To look things up in."""
        if isinstance(values, Symbol):
            return values
        for number, slot in enumerate(self.slots):
            if slot.expected is values:
                return self._symbol(values, number)
        return self._symbol(values, self._add(Role.TABLE, -1, None, values, values.shape[:-1]))

    def check_unchanged(self) -> None:
        for holder, parts in self._holders:
            if any(part is not parts.get(name) for name, part in _parts(holder).items()):
                raise TypeError("a fused function must not change its arguments")

    def _add(self, role: Role, *fields: Any) -> int:
        self.slots.append(Slot(role, *fields))
        return len(self.slots) - 1

    def _symbol(self, values: NDArray[Any], slot: int) -> Symbol:
        if values.dtype.kind not in "biufcS" or not values.dtype.isnative:
            raise TypeError(f"cannot trace an array of {values.dtype}")
        numbers = np.empty((*values.shape[:-1], 1), np.intp)
        for lane in range(numbers.size) if values.ndim else [SCALAR]:
            numbers.flat[lane] = self.graph.add(Node(Op.LOAD, values.dtype, (), slot, lane))
        numbers.flags.writeable = False
        return Symbol(self.graph, numbers, values.dtype)


class Assembly:
    """The arrays in a traced result, and how to make such a result of real ones."""

    def __init__(self, graph: Graph, result: Any) -> None:
        self._graph = graph
        self.arrays: list[Symbol] = []
        self._made: list[tuple[Maker, list[int]]] = []
        self._take_apart(result)
        # What each step makes is put after the arrays, whose number is known only now.
        self._steps = [
            (make, _getter([len(self.arrays) + ~at if at < 0 else at for at in places]))
            for make, places in self._made
        ]

    def maker(self) -> Maker:
        """Of the result, from its arrays. Most results are plain enough for a built-in."""
        if not self._made:
            return itemgetter(0)
        return self._made[0][0] if len(self._made) == 1 else self._nested

    def _nested(self, values: list[Any]) -> Any:
        for make, parts_of in self._steps:
            values.append(make(parts_of(values)))
        return values[-1]

    def _take_apart(self, value: Any) -> int:
        make: Maker
        if isinstance(value, Symbol | np.ndarray):
            self.arrays.append(Symbol.of(self._graph, value))
            return len(self.arrays) - 1
        if isinstance(value, RowsFirst):
            make, parts = lambda parts: parts[0].T, [value.T]
        elif isinstance(value, tuple | list):
            make, parts = _maker(value), list(value)
        elif _is_holder(value):
            make, parts = _maker(value), list(_parts(value).values())
        else:
            make, parts = lambda _: value, []
        self._made.append((make, list(map(self._take_apart, parts))))
        return -len(self._made)


def _is_holder(value: object) -> bool:
    """An object that equals only itself is taken to hold arrays. Settings compare by value."""
    return (
        hasattr(value, "__dict__")
        and type(value).__eq__ is object.__eq__
        and not (callable(value) or isinstance(value, Enum))
    )


def _parts(holder: object) -> dict[str, Any]:
    """Without what it has only cached, which it may not have the next time."""
    return {
        name: part
        for name, part in vars(holder).items()
        if not isinstance(getattr(type(holder), name, None), cached_property)
    }


def _maker(like: Any) -> Maker:
    """Makes another, of its parts in order."""
    kind = type(like)
    if kind in (tuple, list):
        return kind
    if isinstance(like, tuple):
        return partial(tuple.__new__, kind)
    return partial(_holder, kind, list(_parts(like)))


def _holder(kind: type, names: list[str], parts: Iterable[Any]) -> object:
    holder: object = object.__new__(kind)
    holder.__dict__ = dict(zip(names, parts, strict=True))
    return holder


def _getter(places: list[int]) -> Callable[[list[Any]], Any]:
    """`itemgetter` gives a sequence only for several places, or for a slice."""
    if len(places) > 1:
        return itemgetter(*places)
    return itemgetter(slice(places[0], places[0] + 1) if places else slice(0))
