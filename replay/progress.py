"""A progress bar on standard error, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

ShowProgress = Callable[[float], None]


def no_progress(_share_done: float) -> None:
    """For callers that show nothing."""


@contextmanager
def progress_bar(label: str) -> Iterator[ShowProgress]:
    """Yields a function that takes the share done, from 0 to 1."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(label, total=1.0)
        yield lambda share_done: progress.update(task, completed=share_done)
