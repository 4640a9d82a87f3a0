"""The `airprox-replay` command."""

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
    gc.set_threshold(50_000)  # At Python's 700, a busy replay spends 6 % looking for cycles.
    run_command(app, "airprox-replay")
