"""What the workers of this machine and those of a Dask cluster have in common."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Protocol

from replay.cluster.parcels import Parcel


class WorkerLostError(Exception):
    """It went away before it had answered."""


class Pool(Protocol):
    """A call holds a function and its argument. The future of a call has a method `done`."""

    @property
    def size(self) -> int:
        """How many calls can run at once."""

    @property
    def folder(self) -> Path | None:
        """One that all the workers see."""

    def submit(self, call: Parcel) -> Any: ...

    def wait(self, futures: Collection[Any]) -> None:
        """Until one of them is done."""

    def result(self, future: Any) -> Parcel:
        """Raises what the function did, or WorkerLostError."""

    def one_resting(self) -> AbstractContextManager[None]:
        """Leaves a core to the command, if the workers share its machine."""


def answer(call: Parcel, folder: Path | None = None) -> Parcel:
    function, item = call.open()
    return Parcel(function(item), folder)
