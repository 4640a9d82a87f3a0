"""Samples and programs that a test needs: it skips without them, but fails in CI."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / os.environ.get("AIRPROX_SAMPLES", "../shared/data")


def missing(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"CI must provide {what}")
    pytest.skip(f"needs {what}")


def sample(name):
    path = SAMPLES / name
    if not path.exists():
        missing(f"the sample {name} in the folder that AIRPROX_SAMPLES names")
    return path


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if path is None:
        missing(f"the program {name}")
    return path
