"""The flags of the commands that can use a Dask cluster."""

from typing import Annotated

import typer

JobsOption = Annotated[
    int, typer.Option("--jobs", metavar="N", min=1, max=256, help="Use a local Dask cluster.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use a running Dask cluster.")
]
