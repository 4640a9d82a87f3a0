"""Worker processes on this machine, each served by a thread of the command."""

import gc
import multiprocessing
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from replay.cluster.parcels import Parcel
from replay.cluster.pool import WorkerLostError, answer
from replay.memory import tune_memory


class LocalPool:
    """Calls wait in one queue, so that none is stuck behind a slow one while a worker is free."""

    def __init__(self, size: int, folder: Path) -> None:
        self.size, self.folder = size, folder
        self._workers: list[_Worker] = []
        self._free = SimpleQueue[_Worker]()
        self._threads = ThreadPoolExecutor(size)
        self._replacing, self._is_closed = threading.Lock(), False

    def start(self) -> None:
        method = "fork" if _can_fork() else "spawn"
        for _ in range(self.size):
            self._free.put(self._add(method))

    def submit(self, call: Parcel) -> Future[Parcel]:
        return self._threads.submit(self._run, call)

    def wait(self, futures: Collection[Future[Parcel]]) -> None:
        wait(futures, return_when=FIRST_COMPLETED)

    def result(self, future: Future[Parcel]) -> Parcel:
        return future.result()

    @contextmanager
    def one_resting(self) -> Iterator[None]:
        may_go_on = threading.Event()
        try:
            self._threads.submit(may_go_on.wait)  # It keeps the thread that would serve a worker.
            yield
        finally:
            may_go_on.set()

    def close(self) -> None:
        """At once, whatever the workers are doing."""
        with self._replacing:
            self._is_closed = True
        for worker in self._workers:
            worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def _add(self, method: str) -> "_Worker":
        inherited = [worker.pipe for worker in self._workers] if method == "fork" else []
        with _interrupts_held(method):
            self._workers.append(_Worker(method, self.folder, inherited))
        return self._workers[-1]

    def _run(self, call: Parcel) -> Parcel:
        worker = self._free.get()
        try:
            worker.pipe.send(call)
            reply: Parcel | Exception = worker.pipe.recv()
        except (EOFError, OSError):
            worker = self._replaced(worker)
            raise WorkerLostError from None
        finally:
            self._free.put(worker)
        if isinstance(reply, Exception):
            raise reply
        return reply

    def _replaced(self, lost: "_Worker") -> "_Worker":
        """If no process can be started, the lost one stays, and the next call tries again."""
        with self._replacing, suppress(OSError):
            if not self._is_closed:
                fresh = self._add("spawn")
                self._workers.remove(lost)
                lost.close()
                return fresh
        return lost


class _Worker:
    def __init__(self, method: str, folder: Path, inherited: Sequence[Connection]) -> None:
        context: Any = multiprocessing.get_context(method)
        self.pipe, far_end = context.Pipe()
        unwanted = [*inherited, self.pipe] if method == "fork" else []
        self.process = context.Process(target=_serve, args=(far_end, folder, unwanted), daemon=True)
        with far_end:
            self.process.start()

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _can_fork() -> bool:
    """A fork has all that the command has imported and loaded, but also the locks that its other
    threads hold. The system libraries of macOS do not bear it at all."""
    return sys.platform == "linux" and threading.active_count() == 1


def _serve(pipe: Connection, folder: Path, unwanted: Sequence[Connection]) -> None:
    """The life of a worker. It ends with the command, since only that holds the other end."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # A collection would copy the command's pages, and finalise what is the command's.
    tune_memory()
    for other in unwanted:
        other.close()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_reply(pipe.recv(), folder))


def _reply(call: Parcel, folder: Path) -> Parcel | Exception:
    try:
        return answer(call, folder)
    except Exception as error:
        error.add_note(f"On a worker:\n{traceback.format_exc()}")
        return error


@contextmanager
def _interrupts_held(method: str) -> Iterator[None]:
    """A process begun in this block leaves Ctrl-C to the command, even while it starts."""
    if sys.platform == "win32":
        yield
        return
    if method == "spawn":
        resource_tracker.ensure_running()  # First, since it unblocks the signals.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@contextmanager
def local_pool(size: int) -> Iterator[LocalPool]:
    with tempfile.TemporaryDirectory(prefix="airprox-") as folder:
        pool = LocalPool(size, Path(folder))
        try:
            pool.start()
            yield pool
        finally:
            pool.close()
