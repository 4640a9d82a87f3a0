"""A Dask cluster as an ordered, bounded `map` that outlives the loss of a worker."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from monitor.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

_TRIES = 3
_CONNECT_S = 10
_WAIT_FOR_WORKER_S = 60
# Dask's default gives freed memory back at once, so every NumPy temporary faults it in again.
_LOCAL_CONFIG = {
    "distributed.nanny.pre-spawn-environ": {
        "MALLOC_TRIM_THRESHOLD_": 1 << 30,
        "MALLOC_MMAP_THRESHOLD_": 32 << 20,
        "OPENBLAS_NUM_THREADS": 1,
    },
    "distributed.scheduler.work-stealing": False,  # It would move hundreds of megabytes.
    "distributed.worker.profile.enabled": False,
}


class Workers:
    def __init__(self, client: Any) -> None:
        self._client = client

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Takes items only as workers come free, so that a long input is never all in memory."""
        running: deque[tuple[T, Any]] = deque()
        for item in items:
            running.append((item, self._submit(function, item, running)))
            while running and (running[0][1].done() or len(running) > len(self._threads())):
                yield self._result(function, *running.popleft())
        while running:
            yield self._result(function, *running.popleft())

    def _threads(self) -> list[str]:
        """A worker's address for each task that it can run at once."""
        return [name for name, count in self._client.nthreads().items() for _ in range(count)]

    def _submit(self, function: Callable[[T], R], item: T, running: Iterable[Any] = ()) -> Any:
        """Sends the work straight to the least busy worker: it is too large for the scheduler."""
        busy = [future.worker for _, future in running if not future.done()]
        for _ in range(_TRIES):
            try:
                self._client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
                threads = self._threads()
                # Among equals, the one that began first will be free first.
                in_turn = [name for name in (*busy, *threads) if name in threads]
                worker = min(in_turn, key=lambda name: busy.count(name) / threads.count(name))
                [work] = self._client.scatter(
                    [_Call(function, item)], workers=[worker], direct=True, hash=False, timeout=5
                )
            except (OSError, ValueError, KeyError):
                continue  # The worker went away meanwhile.
            future = self._client.submit(_Call.run, work, pure=False)
            future.worker = worker
            return future
        raise InputError("the Dask cluster has no worker that answers")

    def _result(self, function: Callable[[T], R], item: T, future: Any) -> R:
        from distributed import KilledWorker

        for _ in range(_TRIES):
            try:
                result: R = future.result()
            except (CancelledError, KilledWorker, OSError):
                future = self._submit(function, item)
            else:
                return result
        return function(item)


class _Call:
    """Keeps Dask from looking inside the arguments."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function, self._item = function, item

    def run(self) -> Any:
        return self._function(self._item)


@contextmanager
def cluster(jobs: int, scheduler: str | None) -> Iterator[Workers | None]:
    """The cluster at `scheduler`, or a local one of `jobs` processes; None for one job."""
    if scheduler is None and jobs == 1:
        yield None
        return
    try:
        import dask
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError(
            "--jobs and --scheduler need the extra: pip install '.[cluster]'"
        ) from None
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_LOCAL_CONFIG))
        address = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = Client(address, timeout=_CONNECT_S, direct_to_workers=True)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None
        yield Workers(stack.enter_context(client))
