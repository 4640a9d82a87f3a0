"""Things that are slow to build and too large to send, of which each worker keeps its own."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar
from uuid import uuid4

T = TypeVar("T")

_MOST_KEPT = 4  # A worker outlives the command that it served.
_of_thread = threading.local()


class Resident(Generic[T]):
    """It travels as its recipe, and is built once in each thread that asks for it."""

    def __init__(self, build: Callable[..., T], *arguments: Any) -> None:
        self._key, self._build, self._arguments = uuid4(), build, arguments

    def get(self) -> T:
        kept: dict[object, T] = vars(_of_thread).setdefault("kept", {})
        found = kept.pop(self._key) if self._key in kept else self._build(*self._arguments)
        kept[self._key] = found
        if len(kept) > _MOST_KEPT:
            del kept[next(iter(kept))]
        return found
