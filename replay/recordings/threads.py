"""Lets a reader use the cores that `--jobs` names, while the workers still wait for its rows."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 4  # The rest of reading holds the interpreter, and keeps up with no more.


def map_ahead(function: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """As `map`, a few items ahead. It gains only if the function lets go of the interpreter."""
    if threads == 1:
        yield from map(function, items)
        return
    threads, begun = min(threads, _MOST_THREADS), deque[Future[R]]()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            begun.append(pool.submit(function, item))
            if len(begun) > 2 * threads:
                yield begun.popleft().result()
        yield from (future.result() for future in begun)
