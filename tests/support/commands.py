"""Runs the commands as a user would."""

import contextlib
import io
import subprocess
import sys
from unittest import mock

import pytest

from monitor.flags import run_command
from replay.cli import app
from tests.support.needs import ROOT


def replay(*arguments, status=0, **options):
    command = [sys.executable, "-m", "replay", *map(str, arguments)]
    if status == 2 and not options:  # A refusal is nearly all start-up.
        done = _in_this_process(command[3:])
    else:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done


def _in_this_process(arguments):
    with (
        mock.patch.object(sys, "argv", ["airprox-replay", *arguments]),
        contextlib.chdir(ROOT),
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as error,
        pytest.raises(SystemExit) as stop,
    ):
        run_command(app, "airprox-replay")
    return subprocess.CompletedProcess(arguments, stop.value.code, out.getvalue(), error.getvalue())
