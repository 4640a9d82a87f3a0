"""Jobs on a Dask cluster, which outlive the loss of a worker."""

import tempfile
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from monitor.errors import InputError
from replay.cluster.local import local_cluster
from replay.cluster.parcels import Parcel
from replay.memory import tune_memory

T = TypeVar("T")
R = TypeVar("R")


class Mapper(Protocol):
    """The built-in `map`, or that of `Workers`."""

    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]: ...


_TRIES = 3
_MOST_AHEAD = 8  # Results for each worker that may wait for a slow one before them.
_CONNECT_S = 10
_RELIST_S = 2.0
_WAIT_FOR_WORKER_S = 60


class Job(Generic[R]):
    """`result` is None until it has been collected."""

    def __init__(self, call: Parcel) -> None:
        self.call: Parcel | None = call
        self.result: R | None = None
        self.future: Any = None
        self.worker = ""
        self.tries = 0


class Workers:
    """Takes work only as workers come free, so that a long input is never all in memory."""

    def __init__(self, client: Any, folder: Path | None = None) -> None:
        """`folder` is one that all the workers see."""
        self._client, self._folder = client, folder
        self._running: list[Job[Any]] = []
        self._threads: dict[str, int] = {}  # Of each worker.
        self._listed_s = 0.0
        self.size = 1  # How many jobs can run at once.

    def has_room(self) -> bool:
        return len(self._running) < self.size

    def start(self, function: Callable[[T], R], item: T) -> Job[R]:
        job = Job[R](Parcel((function, item), self._folder))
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
                result = _run(job.call, None)
            job.result = result.open()
            result.discard()
            job.call.discard()
            job.call = job.future = None  # Frees the memory, here and on the worker.

    def map(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
        """The results in order. None of them may be None.

        The first jobs begin at once. Each worker has one waiting, so that it never idles while the
        next item is being made.
        """
        waiting = (Parcel((function, item), self._folder) for item in items)
        jobs = deque[Job[R]]()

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
        """To the least busy worker. Work that is not in a file is too large for the scheduler."""
        busy, work = Counter(other.worker for other in self._running), job.call
        for tries in range(job.tries, job.tries + _TRIES):
            try:
                threads = self._listed(is_doubted=tries > 0)
                job.worker = min(threads, key=lambda name: busy[name] / threads[name])
                if not (work and work.is_file):
                    [work] = self._client.scatter(
                        [work], workers=[job.worker], direct=True, hash=False, timeout=5
                    )
            except (OSError, ValueError, KeyError):
                continue  # The worker went away meanwhile.
            job.future = self._client.submit(
                _run, work, self._folder, workers=[job.worker], allow_other_workers=True, pure=False
            )
            job.tries += 1
            self._running.append(job)
            self.size = sum(threads.values())
            return
        raise InputError("the Dask cluster has no worker that answers")

    def _listed(self, is_doubted: bool) -> dict[str, int]:
        """The threads of each worker."""
        if is_doubted or not self._threads or time.monotonic() > self._listed_s + _RELIST_S:
            self._threads, self._listed_s = self._client.nthreads(), time.monotonic()
        if not self._threads:
            self._client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
            self._threads = self._client.nthreads()
        return self._threads


def _run(call: Parcel, folder: Path | None) -> Parcel:
    function, item = call.open()
    return Parcel(function(item), folder)


@contextmanager
def cluster(jobs: int, scheduler: str | None) -> Iterator[Workers | None]:
    """The cluster at `scheduler`, or a local one of `jobs` processes; None for one job."""
    if scheduler is None and jobs == 1:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--jobs and --scheduler need the extra: pip install '.[cluster]'"
        ) from None
    with ExitStack() as stack:
        address, folder = scheduler, None
        if scheduler is None:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="airprox-")))
            address = stack.enter_context(local_cluster(jobs))
        try:
            client = Client(address, timeout=_CONNECT_S, direct_to_workers=True)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None
        stack.enter_context(client)
        if scheduler is None:
            client.run(tune_memory)
        yield Workers(client, folder)
