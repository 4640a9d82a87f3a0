"""The workers of `--jobs`."""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from itertools import count

import pytest

from monitor.errors import InputError
from replay.cluster.workers import cluster
from replay.commands.reading import _date
from replay.simulation import encounter, traffic
from tests.support.commands import replay
from tests.support.engine import states
from tests.support.needs import ROOT
from tests.support.studies import write_states

# Runs the command as on a platform that cannot fork, or as on this one, and without Dask.
COMMAND = """
import sys
from replay.cli import main
from replay.cluster import local
if sys.argv.pop(1) == "spawned":
    local._can_fork = lambda: False
sys.modules["dask"] = sys.modules["distributed"] = None
main()
"""
# Says which workers it has, once each has answered, and then keeps them busy or leaves them idle.
WAITING = """
import multiprocessing, sys, time
from replay.cluster import local
from replay.cluster.workers import cluster
if sys.argv[1] == "spawned":
    local._can_fork = lambda: False
try:
    with cluster(2, None) as workers:
        list(workers.map(abs, range(4)))
        naps = workers.map(time.sleep, [600] * int(sys.argv[2]))
        print(*(each.pid for each in multiprocessing.active_children()), flush=True)
        list(naps), time.sleep(600)
except KeyboardInterrupt:
    sys.exit(130)
"""
both_ways = pytest.mark.parametrize("way", ["forked", "spawned"])


@both_ways
def test_local_workers_run_the_commands_own_code_and_clean_up(tmp_path, way):
    plans = traffic(6, duration_s=2400, radius_nm=30, seed=1) + encounter("head-on")
    table = write_states(tmp_path / "day.csv", states(plans, 10))
    replay("run", table, "--out", tmp_path / "serial")
    (scratch := tmp_path / "tmp").mkdir()
    (tmp_path / "replay").mkdir()  # Of another project, where the command is typed.
    (tmp_path / "replay/__init__.py").write_text("raise SystemExit('the wrong package')")
    done = subprocess.run(
        [sys.executable, "-P", "-c", COMMAND, way, "run", table, "--out", "shared", "--jobs", "2"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch), "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, "")
    serial, shared = ((tmp_path / out / "alerts.jsonl").read_text() for out in ("serial", "shared"))
    assert serial == shared != ""
    assert list(scratch.iterdir()) == []


def waiting(tmp_path, way, naps):
    command = subprocess.Popen(
        [sys.executable, "-c", WAITING, way, str(naps)],
        cwd=ROOT,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert len(command.stdout.readline().split()) == 2
    return command


@both_ways
def test_ctrl_c_ends_busy_workers_in_silence(tmp_path, way):
    command = waiting(tmp_path, way, naps=5)
    os.killpg(command.pid, signal.SIGINT)
    assert command.communicate(timeout=60) == ("", "")  # The workers held these pipes too.
    assert command.returncode == 130
    assert list(tmp_path.iterdir()) == []


@both_ways
def test_workers_end_when_the_command_is_killed(tmp_path, way):
    command = waiting(tmp_path, way, naps=0)
    command.kill()
    assert command.communicate(timeout=60) == ("", "")


def test_killed_workers_are_replaced():
    with cluster(2, None) as workers:
        killed = multiprocessing.active_children()
        for process in killed:
            process.kill()
        assert list(workers.map(abs, range(-9, 0))) == list(range(9, 0, -1))
        fresh = multiprocessing.active_children()
        assert len(fresh) == 2
        assert set(fresh).isdisjoint(killed)
    assert multiprocessing.active_children() == []


def test_the_command_runs_a_job_that_ends_every_worker():
    deadly = f"(os := __import__('os')).getpid() == {os.getpid()} or os._exit(1)"
    with cluster(2, None) as workers:
        assert list(workers.map(eval, ["1", deadly, "3"])) == [1, True, 3]


def test_an_error_on_a_worker_is_raised_by_the_command():
    with cluster(2, None) as workers, pytest.raises(InputError, match="--date noon: write it"):
        list(workers.map(_date, ["2026-01-06", "noon"]))


def test_large_jobs_go_through_the_pipes_when_the_folder_takes_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    texts = [bytes([ord("a") + number]) * 3_000_000 for number in range(6)]
    with cluster(2, None) as workers:
        next(tmp_path.iterdir()).rmdir()
        assert list(workers.map(bytes.upper, texts)) == [text.upper() for text in texts]


def test_a_worker_rests_until_the_command_has_done_its_chores(tmp_path):
    def chores():
        while not (tmp_path / "first").exists():
            yield
        for _ in range(20):
            yield time.sleep(0.01)
        begun.extend(path.name for path in tmp_path.iterdir())

    # The first job ends only once the second has run.
    first = f"cd {tmp_path}; touch first; until [ -e second ]; do sleep 0.01; done"
    begun = []
    with cluster(2, None) as workers, workers.meanwhile(chores()):
        assert list(workers.map(os.system, [first, f"touch {tmp_path}/second"])) == [0, 0]
    assert begun == ["first"]


def test_chores_end_with_their_block():
    chores = count()
    with cluster(2, None) as workers:
        with workers.meanwhile(chores):
            workers.wait()
        assert list(workers.map(abs, [-1, -2])) == [1, 2]
    assert next(chores) == 1


def test_a_command_with_another_thread_is_not_forked():
    has_pytest, may_end = "'pytest' in __import__('sys').modules", threading.Event()
    threading.Thread(target=may_end.wait).start()
    try:
        with cluster(2, None) as workers:
            assert list(workers.map(eval, [has_pytest])) == [False]
    finally:
        may_end.set()
