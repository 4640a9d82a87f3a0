"""The `airprox-replay` command."""

import atexit
import gc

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
from replay.memory import tune_memory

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


def main() -> None:
    tune_memory()
    atexit.register(gc.freeze)  # Spares the last collections, which walk every module.
    run_command(app, "airprox-replay")
