"""The `airprox-replay` command."""

import typer

from monitor.command_line import run_command
from replay.commands import assess, run, simulate

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)


@app.callback()
def _describe() -> None:
    """Push recordings through the Airprox engine, and study them."""


app.command("run")(run.run)
app.command("assess")(assess.assess)
app.command("simulate")(simulate.simulate)


def main() -> None:
    run_command(app, "airprox-replay")
