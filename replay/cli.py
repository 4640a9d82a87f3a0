"""The `airprox-replay` command."""

import atexit
import gc
import signal
import sys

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
    runways,
    serve,
    simulate,
    view,
)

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
app.command("runways")(runways.runways)
app.add_typer(risk.app, name="risk")


def _exit_on_signal(number: int, _frame: object) -> None:
    """Unwinds as Ctrl-C does, so that workers end and unfinished files are removed."""
    if not isinstance(sys.exception(), SystemExit):  # `timeout` sends its signal twice.
        sys.exit(128 + number)


def main() -> None:
    for number in signal.Signals:
        # Under nohup, SIGHUP is ignored and must stay so.
        if number.name in ("SIGTERM", "SIGHUP") and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _exit_on_signal)
    # The collector's defaults walk every module many times, which adds a ninth to a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    run_command(app, "airprox-replay")
