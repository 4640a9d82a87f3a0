"""deploy/install.py, run for real. It fetches packages, as `make test` itself does."""

import subprocess
import sys

import pytest

from tests.support.live import frame_schedule, urgent_pair
from tests.support.needs import ROOT, missing
from tests.support.servers import HOST, FakeReceiver, Feeder, Process, wait_for

AWAY_FROM_THE_CHECKOUT = {"PYTHONPATH": ""}


def install(folder):
    command = [sys.executable, ROOT / "deploy/install.py", folder]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("airprox")
    done = install(folder)
    if done.returncode and "connection" in done.stderr.lower():
        missing("a package index")
    assert done.returncode == 0, done.stderr
    return folder


def test_it_alerts_and_takes_under_150_mb(installed, tmp_path):
    with FakeReceiver() as receiver:
        command = [installed / "bin/airprox-monitor", "--source", receiver.url]
        command += ["--listen", f"{HOST}:0", "--data-dir", tmp_path]
        with Process(command, cwd=tmp_path, env=AWAY_FROM_THE_CHECKOUT) as monitor:
            receiver.wait_for_client()
            with Feeder(receiver.send, frame_schedule(urgent_pair())):
                wait_for(lambda: "raised" in monitor.output, "an alert")
            assert monitor.stop() == 0
    assert sum(path.lstat().st_blocks * 512 for path in installed.rglob("*")) < 150e6


def test_a_command_that_it_lacks_says_what_to_install(installed, tmp_path):
    command = [installed / "bin/airprox-replay", "report", "day.csv", "--out", "report"]
    done = subprocess.run(command, cwd=tmp_path, env=AWAY_FROM_THE_CHECKOUT, capture_output=True)
    assert done.returncode == 2 and b"pip install" in done.stderr


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").touch()
    assert "name a new folder" in install(tmp_path).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
