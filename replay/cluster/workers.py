"""Jobs on a pool of workers, which outlive the loss of a worker."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, Protocol, TypeVar

from replay.cluster.parcels import Parcel
from replay.cluster.pool import Pool, WorkerLostError, answer

T = TypeVar("T")
R = TypeVar("R")


class Mapper(Protocol):
    """The built-in `map`, or that of `Workers`."""

    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]: ...


_TRIES = 3
_MOST_AHEAD = 8  # Results for each worker that may wait for a slow one before them.


class Job(Generic[R]):
    """`result` is None until it has been collected."""

    def __init__(self, call: Parcel) -> None:
        self.call: Parcel | None = call
        self.result: R | None = None
        self.future: Any = None
        self.tries = 0


class Workers:
    """Takes work only as workers come free, so that a long input is never all in memory."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._running: list[Job[Any]] = []
        self._chores: Iterator[object] | None = None
        self._lent_core = ExitStack()

    @property
    def size(self) -> int:
        """How many jobs can run at once."""
        return self._pool.size

    def has_room(self) -> bool:
        return len(self._running) < self.size

    def start(self, function: Callable[[T], R], item: T) -> Job[R]:
        job = Job[R](Parcel((function, item), self._pool.folder))
        self._send(job)
        return job

    @contextmanager
    def meanwhile(self, chores: Iterator[object]) -> Iterator[None]:
        """In this block the command takes a chore in place of waiting, on one worker's core."""
        self._chores = chores
        self._lent_core.enter_context(self._pool.one_resting())
        try:
            yield
        finally:
            self._end_chores()

    def wait(self) -> None:
        """Until a job can be collected, or for the length of a chore."""
        if self._chores:
            try:
                next(self._chores)
            except StopIteration:
                self._end_chores()
        elif self._running:
            self._pool.wait([job.future for job in self._running])

    def collect(self) -> None:
        """Fetches the results that are ready, and sends a lost worker's job to another."""
        for job in [job for job in self._running if job.future.done()]:
            assert job.call
            self._running.remove(job)
            try:
                result = self._pool.result(job.future)
            except WorkerLostError:
                if job.tries <= _TRIES:
                    self._send(job)
                    continue
                result = answer(job.call)
            job.result = result.open()
            result.discard()
            job.call.discard()
            job.call = job.future = None  # Frees the memory, here and on the worker.

    def map(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
        """The results in order. None of them may be None.

        The first jobs begin at once. Each worker has one waiting, so that it never idles while the
        next item is being made.
        """
        waiting = (Parcel((function, item), self._pool.folder) for item in items)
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

    def _end_chores(self) -> None:
        self._chores = None
        self._lent_core.close()

    def _send(self, job: Job[Any]) -> None:
        assert job.call
        job.future = self._pool.submit(job.call)
        job.tries += 1
        self._running.append(job)


@contextmanager
def cluster(jobs: int, scheduler: str | None) -> Iterator[Workers | None]:
    """The Dask cluster at `scheduler`, or `jobs` processes on this machine; None for one job."""
    if scheduler is None and jobs == 1:
        yield None
        return
    from replay.cluster.local import local_pool
    from replay.cluster.remote import dask_pool

    with local_pool(jobs) if scheduler is None else dask_pool(scheduler) as pool:
        yield Workers(pool)
