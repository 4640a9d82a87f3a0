import json
import os
import signal

import pytest

from monitor.config import load_settings
from monitor.engine import Engine
from monitor.reports import Chunk
from replay.cluster import segments, split_run
from replay.cluster.workers import Workers, cluster
from replay.recordings import Recording
from replay.simulation import DEFAULT_START_S, encounter, traffic
from tests.support.commands import replay
from tests.support.engine import Run, chunk_of, states
from tests.support.needs import sample


class InThisProcess:
    map = staticmethod(map)


def split(chunks, workers, profile=None):
    settings = load_settings(profile=profile)
    engine = Engine(settings)
    steps = split_run.split_run(engine, settings, chunks, workers)
    return [event for step in steps for event in step.events], engine.counts


@pytest.fixture(scope="module")
def busy_hour():
    plans = traffic(12, duration_s=3600, radius_nm=40, seed=5, separated=False)
    return states(plans + encounter("formation", after_s=3000), 10)


@pytest.fixture(scope="module")
def workers():
    with cluster(2, None) as found:
        yield found


@pytest.mark.parametrize("profile", ["default", "classic"])
def test_alerts_span_the_splits(busy_hour, profile):
    serial = Run(busy_hour, profile=profile)
    assert len(list(segments.pieces([chunk_of(busy_hour)]))) > 1
    assert split([chunk_of(busy_hour)], InThisProcess, profile) == (serial.events, serial.counts)


def test_a_worker_that_has_not_caught_up_is_overruled(busy_hour, monkeypatch):
    monkeypatch.setattr(segments, "SEGMENT_S", 15.0)
    serial = Run(busy_hour)
    assert split([chunk_of(busy_hour)], InThisProcess) == (serial.events, serial.counts)


def test_a_recording_of_several_runs(busy_hour):
    first, second = busy_hour.split_after(DEFAULT_START_S + 1351)
    chunks = [Chunk(DEFAULT_START_S + 1355, reports=first, ends_run=True), chunk_of(second)]
    events, _ = split(chunks, InThisProcess)
    assert events == Run(chunks).events
    assert DEFAULT_START_S + 1355 in {event.time_s for event in events if event.reason == "stopped"}


@pytest.mark.parametrize(
    ("name", "profile"), [("swiss-shuffled.csv.gz", None), ("helsinki", "classic")]
)
def test_a_killed_worker_costs_only_time(workers, name, profile):
    class Sabotaged(Workers):
        killed = 0

        def _submit(self, function, item, running=()):
            future = super()._submit(function, item, running)
            if running and not self.killed:
                self.killed = self._client.run(os.getpid, workers=[future.worker])[future.worker]
                os.kill(self.killed, signal.SIGKILL)
            return future

    recording, sabotaged = Recording([sample(name)]), Sabotaged(workers._client)
    serial = Run(recording.chunks(), profile=profile)
    assert split(recording.chunks(), sabotaged, profile) == (serial.events, serial.counts)
    assert sabotaged.killed
    assert len(serial.events) > 20


def test_both_commands_use_a_running_scheduler(workers, tmp_path):
    table, scheduler = tmp_path / "t.csv", ("--scheduler", workers._client.scheduler.address)
    replay(
        "simulate",
        "--out",
        table,
        "--aircraft",
        8,
        "--radius",
        30,
        "--interval",
        10,
        "--duration",
        1800,
    )
    found = []
    for how in ((), scheduler):
        replay("run", table, "--out", tmp_path / "out", *how)
        scores = json.loads(replay("evaluate", table, "--seeds", 2, "--json", *how).stdout)
        found.append(((tmp_path / "out/alerts.jsonl").read_text(), scores))
    assert found[0][0]
    assert found[0] == found[1]
