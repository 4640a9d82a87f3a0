"""A Dask cluster on this machine, whose workers are ready about as soon as the command is."""

import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

_CONFIG = {
    "distributed.scheduler.work-stealing": False,
    # Dask's watch on itself takes a sixth of a core at its usual pace.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "2s",
    "distributed.admin.tick.cycle": "30s",
    "distributed.admin.system-monitor.interval": "30s",
    "distributed.scheduler.active-memory-manager.start": False,
}


def prepare_workers(modules: Sequence[str] = ()) -> str:
    """Says how workers can be started. On Linux they are forked from one process, which begins
    now, on another core, to import these modules."""
    if sys.platform == "linux":
        from multiprocessing import forkserver, resource_tracker

        multiprocessing.set_forkserver_preload(["replay.cluster.ancestor", *modules])
        resource_tracker.ensure_running()  # First, since it unblocks the signals.
        with suppress(OSError), _as_inherited():  # TMPDIR may be too long a path for a socket.
            forkserver.ensure_running()
            return "forkserver"
    return "spawn"


@contextmanager
def _as_inherited() -> Iterator[None]:
    """A process begun in this block imports what this one does, and leaves Ctrl-C to it."""
    wanted = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    earlier = {name: os.environ[name] for name in wanted if name in os.environ}
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name in wanted:
            del os.environ[name]
        os.environ.update(earlier)
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@contextmanager
def local_cluster(jobs: int) -> Iterator[Any]:
    import dask
    from distributed import LocalCluster

    method = {"distributed.worker.multiprocessing-method": prepare_workers()}
    with (
        dask.config.set(_CONFIG | method),
        LocalCluster(
            n_workers=jobs,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as started,
    ):
        yield started
