"""What a traced function works out for one row. Each operation is held once."""

from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

DType = np.dtype[Any]
INDEX = np.dtype(np.intp)
SCALAR = -1  # The lane of an array with no axes, which is the same in every row.


class Op(IntEnum):
    LOAD = 0
    TAKE = 1
    SEARCH = 2
    CAST = 3
    WHERE = 4
    UFUNC = 5
    STORE = 6
    CONSTANT = 7


class Node(NamedTuple):
    op: Op
    dtype: DType
    sources: tuple[int, ...] = ()
    slot: int = 0  # The array that is read,
    lane: int = 0  # and the place along its leading axes.
    detail: Any = (
        None  # The ufunc, the cast's name, the type that is searched, or a constant's bytes.
    )
    number: int = 0  # The ufunc's loop, or the side of a search.


class Graph:
    """Nodes go by their numbers, and each comes after its sources."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._gathered: dict[tuple[int, int], int] = {}

    def add(self, node: Node) -> int:
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def constant(self, value: object, dtype: DType) -> int:
        return self.add(Node(Op.CONSTANT, dtype, detail=np.array(value, dtype).tobytes()))

    def cast(self, number: int, dtype: DType) -> int:
        node = self.nodes[number]
        if node.dtype == dtype:
            return number
        if node.op == Op.CONSTANT:
            return self.constant(np.frombuffer(node.detail, node.dtype).astype(dtype), dtype)
        return self.add(Node(Op.CAST, dtype, (number,), detail=_cast_name(node.dtype, dtype)))

    def where(self, condition: int, yes: int, no: int) -> int:
        if (node := self.nodes[condition]).op == Op.CONSTANT:
            return yes if any(node.detail) else no
        if yes == no:
            return yes
        return self.add(Node(Op.WHERE, self.nodes[yes].dtype, (condition, yes, no)))

    def gathered(self, number: int, index: int) -> int:
        """The value in another row: the same sums, on arrays that are read at that row."""
        if (number, index) not in self._gathered:
            node = self.nodes[number]
            if node.op == Op.LOAD and node.lane != SCALAR:
                node = node._replace(op=Op.TAKE, sources=(index,))
            else:
                node = node._replace(sources=tuple(self.gathered(n, index) for n in node.sources))
            self._gathered[number, index] = self.add(node)
        return self._gathered[number, index]


@cache
def _cast_name(source: DType, target: DType) -> str:
    return f"{source} {target}"


@cache
def loop_of(ufunc: np.ufunc, given: tuple[DType, ...]) -> tuple[tuple[DType, ...], int]:
    """The types that NumPy would work in, with that of the result last, and the loop for them."""
    dtypes = ufunc.resolve_dtypes((*given, None))
    codes = "".join(dtype.char for dtype in dtypes)
    if any(dtype.kind not in "biufc" for dtype in dtypes):
        raise TypeError(f"{ufunc.__name__} is not on numbers")
    return dtypes, ufunc.types.index(f"{codes[:-1]}->{codes[-1]}")
