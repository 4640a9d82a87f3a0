import json
import os
import signal
from functools import partial
from random import Random
from types import SimpleNamespace

import pytest

from monitor.config import load_settings
from monitor.counts import Counts
from monitor.engine import Engine
from monitor.reports import Chunk
from replay.cluster import backlog, segments, tasks
from replay.cluster.split_run import split_run
from replay.cluster.workers import Workers, cluster
from replay.recordings import Recording
from replay.simulation import DEFAULT_START_S, encounter, traffic
from tests.support.commands import replay
from tests.support.engine import Run, chunk_of, states
from tests.support.needs import sample


class InThisProcess:
    """Workers whose jobs end in a random order."""

    def __init__(self, size=3, seed=0):
        self.size, self.running, self.random, self.tasks = size, [], Random(seed), []

    def has_room(self):
        return len(self.running) < self.size

    def start(self, function, task):
        self.tasks.append(task)
        self.running.append((SimpleNamespace(result=None), partial(function, task)))
        return self.running[-1][0]

    def wait(self):
        job, work = self.running.pop(self.random.randrange(len(self.running)))
        job.result = work()

    def collect(self):
        pass

    @property
    def warm_ups(self):
        return sum(isinstance(task.before, segments.Segment) for task in self.tasks)


def split(chunks, workers, profile=None):
    settings = load_settings(profile=profile)
    engine = Engine(settings)
    steps = list(split_run(engine, settings, chunks, workers, all_tracks=False))
    events = [event for step in steps for event in step.events]
    return events, [each for step in steps for each in step.encounters], engine.counts


def told(run):
    return run.events, run.encounters, run.counts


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
    serial, workers = Run(busy_hour, profile=profile), InThisProcess()
    assert split([chunk_of(busy_hour)], workers, profile) == told(serial)
    assert workers.warm_ups >= 2


def test_parked_aircraft_do_not_magnify_the_last_bits_of_a_split():
    recording, workers = Recording([sample("paris-terminal.csv.gz")]), InThisProcess()
    serial = Run(recording.chunks(), profile="classic")
    assert split(recording.chunks(), workers, "classic") == told(serial)
    assert workers.warm_ups


def test_an_alert_whose_tracks_were_left_out_gets_them(monkeypatch):
    monkeypatch.setattr(tasks, "_SILENT_S", -1e6)  # No worker hands its watch list on.
    plans = encounter("head-on", cpa_s=425, after_s=600) + encounter("emergency", address=7)
    reports = states(plans)
    serial = Run(reports)
    cleared_s = [event.time_s - DEFAULT_START_S for event in serial.events if event.reason]
    assert any(0 < time_s - segments.WARM_UP_S < 12 for time_s in cleared_s)
    assert split([chunk_of(reports)], InThisProcess()) == told(serial)


@pytest.mark.parametrize("size", [1, 2, 3, 8])
def test_every_segment_runs_once_in_bounded_memory(size, monkeypatch):
    def run(task):
        return tasks.Outcome(first, first, [], Counts())

    def source():
        for number in range(300):
            held.append(number - len(accepted))
            yield segments.Segment(until_s=number, size_bytes=backlog._LEAD_BYTES // 10)

    first, held, accepted, workers = tasks.State(b""), [], [], InThisProcess(size, seed=size)
    monkeypatch.setattr(tasks.State, "first", lambda settings: first)
    monkeypatch.setattr(tasks.Task, "run", run)
    monkeypatch.setattr("replay.cluster.split_run.segments", lambda chunks: source())
    monkeypatch.setattr(Engine, "raise_alerts", lambda *_: accepted.append(None) or ())
    split([], workers)
    assert sorted(task.segment.until_s for task in workers.tasks) == list(range(300))
    assert max(held) <= 10 * (size + 1) + 1
    assert size - 1 <= workers.warm_ups < 60


def test_a_worker_that_has_not_caught_up_is_overruled(busy_hour, monkeypatch):
    monkeypatch.setattr(segments, "WARM_UP_S", 15.0)
    serial = Run(busy_hour)
    assert split([chunk_of(busy_hour)], InThisProcess()) == told(serial)


def test_a_recording_of_several_runs(busy_hour):
    first, second = busy_hour.split_after(DEFAULT_START_S + 1351)
    chunks = [Chunk(DEFAULT_START_S + 1355, reports=first, ends_run=True), chunk_of(second)]
    events, *_ = split(chunks, InThisProcess())
    assert events == Run(chunks).events
    assert DEFAULT_START_S + 1355 in {event.time_s for event in events if event.reason == "stopped"}


@pytest.mark.parametrize(
    ("name", "profile"), [("swiss-shuffled.csv.gz", None), ("helsinki", "classic")]
)
def test_a_killed_worker_costs_only_time(workers, name, profile):
    class Sabotaged(Workers):
        killed = 0

        def start(self, function, item):
            job = super().start(function, item)
            if len(self._running) > 1 and not self.killed:
                self.killed = self._client.run(os.getpid, workers=[job.worker])[job.worker]
                os.kill(self.killed, signal.SIGKILL)
            return job

    recording, sabotaged = Recording([sample(name)]), Sabotaged(workers._client)
    serial = Run(recording.chunks(), profile=profile)
    assert split(recording.chunks(), sabotaged, profile) == told(serial)
    assert sabotaged.killed
    assert len(serial.events) > 20


def test_both_commands_use_a_running_scheduler(workers, tmp_path):
    table, scheduler = tmp_path / "t.csv", ("--scheduler", workers._client.scheduler.address)
    traffic = "--aircraft", 8, "--radius", 30, "--interval", 10, "--duration", 1800
    replay("simulate", "--out", table, *traffic)
    found = []
    for how in ((), scheduler):
        replay("run", table, "--out", tmp_path / "out", "--tracks", "--pairs", *how)
        scores = json.loads(replay("evaluate", table, "--seeds", 2, "--json", *how).stdout)
        found.append(({path.name: path.read_text() for path in tmp_path.glob("out/*")}, scores))
    assert found[0][0]["alerts.jsonl"]
    assert found[0] == found[1]
