"""Jobs on a Dask cluster, which outlive the loss of a worker."""

import gc
import logging
import pickle
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Generic, Protocol, TypeVar

from monitor.errors import InputError

T = TypeVar("T")
R = TypeVar("R")


class Mapper(Protocol):
    """The built-in `map`, or that of `Workers`."""

    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]: ...


_TRIES = 3
_MOST_AHEAD = 8  # Results for each worker that may wait for a slow one before them.
_CONNECT_S = 10
_WAIT_FOR_WORKER_S = 60
# Dask's default gives freed memory back at once, so every NumPy temporary faults it in again.
_LOCAL_CONFIG = {
    "distributed.nanny.pre-spawn-environ": {
        "MALLOC_TRIM_THRESHOLD_": 1 << 30,
        "MALLOC_MMAP_THRESHOLD_": 32 << 20,
        "OPENBLAS_NUM_THREADS": 1,
    },
    "distributed.scheduler.work-stealing": False,
    # Dask's watch on itself takes a sixth of a core at its usual pace.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "2s",
    "distributed.admin.tick.cycle": "30s",
    "distributed.admin.system-monitor.interval": "30s",
    "distributed.scheduler.active-memory-manager.start": False,
}


class Job(Generic[R]):
    """`result` is None until it has been collected."""

    def __init__(self, call: "_Call") -> None:
        self.call: _Call | None = call
        self.result: R | None = None
        self.future: Any = None
        self.worker = ""
        self.tries = 0


class Workers:
    """Takes work only as workers come free, so that a long input is never all in memory."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._running: list[Job[Any]] = []
        self.size = 1  # How many jobs can run at once.

    def has_room(self) -> bool:
        return len(self._running) < self.size

    def start(self, function: Callable[[T], R], item: T) -> Job[R]:
        job = Job[R](_Call(function, item))
        self._send(job)
        return job

    def wait(self) -> None:
        """Until a job can be collected."""
        from distributed import wait

        if self._running:
            with suppress(CancelledError):
                wait([job.future for job in self._running], return_when="FIRST_COMPLETED")

    def collect(self) -> None:
        """Fetches the results that are ready, and sends a lost worker's job to another."""
        from distributed import KilledWorker

        for job in [job for job in self._running if job.future.done()]:
            assert job.call
            self._running.remove(job)
            try:
                result = job.future.result()
            except (CancelledError, KilledWorker, OSError):
                if job.tries <= _TRIES:
                    self._send(job)
                    continue
                result = job.call.run()
            job.result = pickle.loads(result)
            job.call = job.future = None  # Frees the memory, here and on the worker.

    def map(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
        """The results in order. None of them may be None.

        The first jobs begin at once. Each worker has one waiting, so that it never idles while the
        next item is being made.
        """
        waiting, jobs = (_Call(function, item) for item in items), deque[Job[R]]()

        def top_up() -> bool:
            """Says whether the items have run out."""
            while len(self._running) < 2 * self.size and len(jobs) < _MOST_AHEAD * self.size:
                if (call := next(waiting, None)) is None:
                    return True
                jobs.append(Job(call))
                self._send(jobs[-1])
            return False

        def results() -> Iterator[R]:
            while True:
                self.collect()
                if top_up() and not jobs:
                    return
                if jobs and (result := jobs[0].result) is not None:
                    jobs.popleft()
                    yield result
                else:
                    self.wait()

        top_up()
        return results()

    def _send(self, job: Job[Any]) -> None:
        """Straight to the least busy worker: the work is too large for the scheduler."""
        busy = Counter(other.worker for other in self._running)
        for _ in range(_TRIES):
            try:
                if not (threads := self._client.nthreads()):
                    self._client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
                    threads = self._client.nthreads()
                job.worker = min(threads, key=lambda name: busy[name] / threads[name])
                [work] = self._client.scatter(
                    [job.call], workers=[job.worker], direct=True, hash=False, timeout=5
                )
            except (OSError, ValueError, KeyError):
                continue  # The worker went away meanwhile.
            job.future, job.tries = self._client.submit(_Call.run, work, pure=False), job.tries + 1
            self._running.append(job)
            self.size = sum(threads.values())
            return
        raise InputError("the Dask cluster has no worker that answers")


class _Call:
    """Keeps Dask from looking inside the arguments."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function, self._item = function, item

    def run(self) -> bytes:
        """Pickled, because Dask would send each of many small arrays apart."""
        return pickle.dumps(self._function(self._item), pickle.HIGHEST_PROTOCOL)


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
        stack.enter_context(client)
        if scheduler is None:
            client.run(gc.set_threshold, *gc.get_threshold())
        yield Workers(client)
