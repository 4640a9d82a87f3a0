"""Runs a function of arrays as one compiled call."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.kernels.arguments import Assembly, Maker, Trace
from monitor.kernels.graph import INDEX, Node, Op
from monitor.kernels.program import tape_of
from monitor.kernels.symbols import Symbol
from monitor.kernels.tables import repeat_each

try:
    from monitor.kernels import _tape
except ImportError:  # It was installed without a compiler.
    IS_COMPILED = False
else:
    IS_COMPILED = True

P = ParamSpec("P")
R = TypeVar("R")
Array = NDArray[Any]
Job = Callable[[], object]

_MOST_TAPES = 16  # Of one function: each set of settings has its own.
_PLAIN_CALLS = 2  # Tracing takes milliseconds, which a short command would not win back.
_trace: ContextVar[Trace | None] = ContextVar("trace", default=None)
_postponed: ContextVar[list[Job] | None] = ContextVar("postponed", default=None)


def fused(function: Callable[P, R]) -> Callable[P, R]:
    """For a function in which each row of the result comes from that row of the arguments.

    It may read other arrays at an index, and choose rows by a mask or with `nonzero`. It must
    change nothing. Arguments that are not arrays, or tuples or objects of arrays, are constants.
    """
    if not IS_COMPILED:
        return function
    kernel = Kernel(function)

    @wraps(function)
    def call(*arguments: P.args, **named: P.kwargs) -> R:
        if named or _trace.get():
            return function(*arguments, **named)
        result: R = kernel.run(arguments)
        return result

    return call


@contextmanager
def postponed_tracing() -> Iterator[list[Job]]:
    """For work that cannot wait. It gives the tracing to do later, and NumPy serves until then."""
    token = _postponed.set(jobs := list[Job]())
    try:
        yield jobs
    finally:
        _postponed.reset(token)


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._tapes: list[tuple[object, Maker]] = []
        self._misses, self._is_traceable = 0, True

    def run(self, arguments: tuple[Any, ...]) -> Any:
        for tape, assemble in self._tapes:
            if (arrays := _tape.play(tape, arguments)) is not False:
                return self.function(*arguments) if arrays is None else assemble(arrays)
        self._misses += 1
        if self._is_traceable and self._misses > _PLAIN_CALLS:
            self._misses = 0
            if (jobs := _postponed.get()) is not None:
                jobs.append(partial(self._catch_up, arguments))
            elif (new := self._learn(arguments)) and (arrays := _tape.play(new[0], arguments)):
                return new[1](arrays)
        return self.function(*arguments)

    def _catch_up(self, arguments: tuple[Any, ...]) -> None:
        if all(_tape.play(tape, arguments) is False for tape, _ in self._tapes):
            self._learn(arguments)

    def _learn(self, arguments: tuple[Any, ...]) -> tuple[object, Maker] | None:
        token = _trace.set(trace := Trace())
        try:
            assembly = Assembly(trace.graph, self.function(*trace.stand_in(arguments)))
            trace.check_unchanged()
            tape = _tape.load(*tape_of(trace, assembly.arrays)), assembly.maker()
        except Exception as error:  # NumPy can still run it, or say what is wrong.
            self._is_traceable = False
            cause = f"{self.function.__qualname__} is not compiled: {error}"
            warnings.warn(cause, RuntimeWarning, stacklevel=1)
            return None
        finally:
            _trace.reset(token)
        self._tapes = [tape, *self._tapes[: _MOST_TAPES - 1]]
        return tape


# NumPy does not hand these calls to a symbol, so a fused function has to use them in this form.


def stack(*arrays: Any) -> Array:
    """As `np.array([a, b])`."""
    return np.stack(arrays) if _trace.get() else np.array(arrays)


def look_up(table: Array, index: Any) -> Array:
    """As `table.take(index)`, for a table that is not an argument."""
    source: Any = table
    if type(index) is Symbol and (trace := _trace.get()):
        source = trace.table(table)
    found: Array = source.take(index)
    return found


def place_among(ordered: Array, values: Any, *, is_right: bool = False) -> Array:
    """As `ordered.searchsorted(values)`, for 64-bit numbers."""
    if not (trace := _trace.get()):
        return np.asarray(ordered.searchsorted(values, "right" if is_right else "left"))
    graph, dtype = trace.graph, ordered.dtype
    table = graph.nodes[trace.table(ordered).numbers.item()]
    if table.op != Op.LOAD or dtype not in (np.float64, np.int64) or values.dtype != dtype:
        raise TypeError("only a given array of 64-bit numbers can be searched")
    search = Node(Op.SEARCH, INDEX, (), table.slot, table.lane, dtype, is_right)
    places: Array = values.each(INDEX, lambda n: graph.add(search._replace(sources=(n,))))
    return places


def filled(rows: int, *values: Array) -> list[Any]:
    """Arrays whose rows can be set, each from an array of one row. As `np.full`."""
    if trace := _trace.get():
        return [Symbol.of(trace.graph, each) for each in values]
    return repeat_each(values, rows)
