"""The workers of a running Dask cluster."""

import time
from collections import Counter
from collections.abc import Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

from monitor.errors import InputError
from replay.cluster.parcels import Parcel
from replay.cluster.pool import WorkerLostError, answer

_TRIES = 3
_CONNECT_S = 10
_RELIST_S = 2.0
_WAIT_FOR_WORKER_S = 60


class DaskPool:
    folder = None

    def __init__(self, client: Any) -> None:
        self._client = client
        self._sent_to: dict[Any, str] = {}  # The worker of each future that is not yet fetched.
        self._threads: dict[str, int] = {}  # Of each worker.
        self._listed_s = 0.0
        self.size = 1

    def submit(self, call: Parcel) -> Any:
        """Straight to the least busy worker, since a call is too large for the scheduler."""
        busy = Counter(self._sent_to.values())
        for _ in range(_TRIES):
            try:
                threads = self._listed()
                worker = min(threads, key=lambda name: busy[name] / threads[name])
                [sent] = self._client.scatter(
                    [call], workers=[worker], direct=True, hash=False, timeout=5
                )
            except (OSError, ValueError, KeyError):
                self._threads = {}  # The worker went away meanwhile.
                continue
            future = self._client.submit(
                answer, sent, workers=[worker], allow_other_workers=True, pure=False
            )
            self._sent_to[future], self.size = worker, sum(threads.values())
            return future
        raise InputError("the Dask cluster has no worker that answers")

    def wait(self, futures: Collection[Any]) -> None:
        from distributed import wait

        with suppress(CancelledError):
            wait(list(futures), return_when="FIRST_COMPLETED")

    def result(self, future: Any) -> Parcel:
        from distributed import KilledWorker

        del self._sent_to[future]
        try:
            result: Parcel = future.result()
        except (CancelledError, KilledWorker, OSError):
            self._threads = {}
            raise WorkerLostError from None
        return result

    def one_resting(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _listed(self) -> dict[str, int]:
        """The threads of each worker."""
        if not self._threads or time.monotonic() > self._listed_s + _RELIST_S:
            self._threads, self._listed_s = self._client.nthreads(), time.monotonic()
        if not self._threads:
            self._client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
            self._threads = self._client.nthreads()
        return self._threads


@contextmanager
def dask_pool(scheduler: str) -> Iterator[DaskPool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs the extra: pip install '.[cluster]'") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, direct_to_workers=True)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None
    with client:
        yield DaskPool(client)
