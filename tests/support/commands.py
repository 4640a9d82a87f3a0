"""Runs the commands as a user would."""

import subprocess
import sys

from tests.support.needs import ROOT


def replay(*arguments, status=0, **options):
    command = [sys.executable, "-m", "replay", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done
