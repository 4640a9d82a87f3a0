from typer.testing import CliRunner

from replay.cli import app


def printed(*arguments):
    """Runs a command in this process, which saves its start-up time."""
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout
