"""What the commands that can use several cores or machines share."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from replay.cluster.workers import Workers
    from replay.recordings import Recording

JobsOption = Annotated[
    int, typer.Option("--jobs", metavar="N", min=1, max=256, help="Use this many cores.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use a running Dask cluster.")
]


@contextmanager
def workers_for(
    recording: "Recording", jobs: int, scheduler: str | None
) -> Iterator["Workers | None"]:
    """They read its files too. None for one job."""
    from replay.cluster.reading import read_on
    from replay.cluster.workers import cluster

    with cluster(jobs, scheduler) as workers:
        if workers:
            recording.read_ahead = partial(read_on, workers)
        yield workers
