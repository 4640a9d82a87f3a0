"""The `airprox-replay` command."""

import atexit
import ctypes
import gc
from contextlib import suppress

import typer

from monitor.flags import run_command
from replay.commands import (
    assess,
    calibrate,
    demo,
    evaluate,
    events,
    report,
    risk,
    run,
    serve,
    simulate,
    view,
)

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From glibc's malloc.h.

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)


@app.callback()
def _describe() -> None:
    """Push recordings through the Airprox engine, and study them."""


app.command("demo")(demo.demo)
app.command("run")(run.run)
app.command("view")(view.view)
app.command("serve")(serve.serve)
app.command("assess")(assess.assess)
app.command("simulate")(simulate.simulate)
app.command("evaluate")(evaluate.evaluate)
app.command("calibrate")(calibrate.calibrate)
app.command("events")(events.events)
app.command("report")(report.report)
app.add_typer(risk.app, name="risk")


def _keep_freed_memory() -> None:
    """glibc gives large blocks back at once, so each NumPy temporary would fault them in again."""
    with suppress(OSError, AttributeError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, 256 << 20)
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)


def main() -> None:
    gc.set_threshold(50_000)  # At Python's 700, a busy replay spends 6 % looking for cycles.
    _keep_freed_memory()
    atexit.register(gc.freeze)  # Spares the last collections, which walk every module.
    run_command(app, "airprox-replay")
