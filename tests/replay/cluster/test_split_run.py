import logging
import os
import pickle
import shutil
import signal
from functools import partial
from itertools import islice
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.config import load_settings
from monitor.counts import Counts
from monitor.encounters.paths import LOOKBACK_S
from monitor.engine import Engine
from monitor.reports import Chunk, Reports
from replay.cli import app
from replay.cluster import backlog, segments, tasks
from replay.cluster.head_start import HeadStart
from replay.cluster.reading import read_on
from replay.cluster.split_run import Surveying, split_run
from replay.cluster.workers import Workers, cluster
from replay.recordings import Recording
from replay.simulation import DEFAULT_START_S, encounter, traffic
from tests.support.engine import Run, chunk_of, in_pieces, states
from tests.support.mode_s import assert_identical
from tests.support.needs import sample
from tests.support.studies import write_states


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

    def map(self, function, items):
        return (pickle.loads(pickle.dumps(function(pickle.loads(pickle.dumps(i))))) for i in items)

    @property
    def warm_ups(self):
        return sum(isinstance(task.before, segments.Segment) for task in self.tasks)


def split(chunks, workers, profile=None):
    settings = load_settings(profile=profile)
    engine = Engine(settings)
    return told_in(list(split_run(engine, settings, chunks, workers, all_tracks=False)), engine)


def told_in(steps, engine):
    events = [event for step in steps for event in step.events]
    return events, [each for step in steps for each in step.encounters], engine.counts


def told(run):
    return run.events, run.encounters, run.counts


@pytest.fixture(scope="module")
def busy_hour():
    plans = traffic(12, duration_s=3600, radius_nm=40, seed=5, separated=False)
    return states(plans + encounter("formation", after_s=3000), 10)


@pytest.fixture(scope="module")
def dask_cluster():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    ) as started:
        yield started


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


def test_tracks_come_back_only_around_the_time_of_their_pair():
    reports, settings = states(encounter("head-on", cpa_s=3000, after_s=9000), 5), load_settings()
    whole = segments.Segment()
    whole.add([chunk_of(reports)])
    scenes = (
        tasks.Task(tasks.Brief(settings, False), tasks.State.first(settings), whole).run().scenes
    )
    kept_s = np.concatenate([scene.tracks.time_s[1:-1] for scene in scenes[:-1]])
    paired_s = np.concatenate([scene.pairs.time_s for scene in scenes])
    assert kept_s[0] == paired_s[0] - LOOKBACK_S
    assert paired_s[-1] < kept_s[-1] < DEFAULT_START_S + 7000


def test_an_aircraft_that_is_forgotten_within_a_segment_gets_its_tracks_back(monkeypatch):
    monkeypatch.setattr(tasks, "_SILENT_S", -1e6)
    monkeypatch.setattr(segments, "WARM_UP_S", 1e6)  # One segment,
    reports = states(encounter("head-on", after_s=600))
    chunks = list(in_pieces(reports, DEFAULT_START_S + np.arange(7, 800, 7)))
    monkeypatch.setattr(segments, "_PACKED_ROWS", 1)
    monkeypatch.setattr(segments, "_CHUNK_ROWS", 1)  # of many scenes.
    run, forgets = tasks.Task.run, []
    monkeypatch.setattr(
        tasks.Task, "run", lambda task: forgets.append(task.may_forget) or run(task)
    )
    assert split(chunks, InThisProcess()) == told(Run(chunks))
    assert forgets == [True, False]


def test_only_a_short_recording_begins_with_short_segments():
    def lengths(duration_s):
        times_s = DEFAULT_START_S + np.arange(0.0, duration_s, 60)
        return [each.warm_ups for each in segments.segments([chunk_of(Reports.of(time_s=times_s))])]

    assert lengths(3600)[:4] == [1, 1, 2, 2]
    assert lengths(86_400)[:4] == [16, 16, 32, 32]


@pytest.mark.parametrize("steps_here", [0, 1, 2, 3, 5, 99])
def test_workers_take_over_from_the_command_after_any_step(busy_hour, steps_here, monkeypatch):
    monkeypatch.setattr("monitor.tracking.spans._MOST_CYCLES", 400)  # Several steps in a chunk.
    chunks = list(in_pieces(busy_hour, DEFAULT_START_S + np.array([700, 1300, 2800])))
    settings, workers, surveyed = load_settings(), InThisProcess(), []
    engine, serial = Engine(settings), Run(chunks)
    run = HeadStart(engine, settings, chunks, Surveying(lambda s: len(s.tracks), surveyed.append))
    steps = list(islice(run.steps_here(), steps_here))
    if len(steps) == steps_here:
        steps += run.steps_on(workers)
    assert told_in(steps, engine) == told(serial)
    assert sum(surveyed) == len(serial.tracks)
    assert bool(workers.tasks) == (steps_here < len(serial.steps))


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
    reports, _ = busy_hour.split_after(DEFAULT_START_S + 900)
    workers = InThisProcess()
    assert split([chunk_of(reports)], workers) == told(Run(reports))
    assert workers.warm_ups


def test_tracks_coast_to_the_end_of_a_recording_that_falls_silent():
    reports, _ = states(encounter("head-on", cpa_s=200)).split_after(DEFAULT_START_S + 170)
    chunks = [Chunk(DEFAULT_START_S + 260, reports=reports)]
    serial = Run(chunks)
    assert split(chunks, InThisProcess()) == told(serial)
    assert "track_lost" in {event.reason for event in serial.events}


def test_a_recording_of_several_runs(busy_hour):
    first, second = busy_hour.split_after(DEFAULT_START_S + 1351)
    chunks = [Chunk(DEFAULT_START_S + 1355, reports=first, ends_run=True), chunk_of(second)]
    events, *_ = split(chunks, InThisProcess())
    assert events == Run(chunks).events
    assert DEFAULT_START_S + 1355 in {event.time_s for event in events if event.reason == "stopped"}


@pytest.mark.parametrize("place", ["local", "dask"])
@pytest.mark.parametrize(
    ("name", "profile"), [("swiss-shuffled.csv.gz", None), ("helsinki", "classic")]
)
def test_a_killed_worker_costs_only_time(request, place, name, profile):
    def start(function, item):
        job = Workers.start(workers, function, item)
        if len(workers._running) > 1 and not killed:
            if scheduler:
                busy = workers._pool._sent_to[job.future]
                killed.append(workers._pool._client.run(os.getpid, workers=[busy])[busy])
            else:
                killed.append(workers._pool._workers[0].process.pid)
            os.kill(killed[0], signal.SIGKILL)
        return job

    scheduler = None
    if place == "dask":
        scheduler = request.getfixturevalue("dask_cluster").scheduler_address
    recording, killed = Recording([sample(name)]), []
    serial = Run(recording.chunks(), profile=profile)
    with cluster(2, scheduler) as workers:
        workers.start = start
        assert split(recording.chunks(), workers, profile) == told(serial)
    assert killed
    assert len(serial.events) > 20


def test_workers_read_files_with_the_same_rows_counts_and_notes(busy_hour, tmp_path):
    for number, part in enumerate(busy_hour.split_after(DEFAULT_START_S + 1800)):
        with write_states(tmp_path / f"{number}.csv", part).open("a") as file:
            file.write("noon,1,2,3,4,5,6,abcdef,X\n")
    serial, shared, readers = Recording([tmp_path]), Recording([tmp_path]), []

    def read_ahead(parts):
        for part in read_on(InThisProcess(), parts):
            readers.append(part.read.__name__)
            yield part

    shared.read_ahead = read_ahead
    rows = (Reports.concat([chunk.reports for chunk in each.chunks()]) for each in (serial, shared))
    assert_identical(*rows)
    assert readers == ["replay", "replay"]
    assert (shared.rejected, shared.notes) == (serial.rejected, serial.notes)
    assert serial.rejected.total() == 2


def test_the_commands_use_a_running_scheduler(dask_cluster, tmp_path, capsys):
    def output_of(*arguments):
        out = tmp_path / "out"
        app(
            [*map(str, arguments), *("--out", str(out)) * (arguments[0] != "evaluate")],
            standalone_mode=False,
        )
        files = {path.name: path.read_bytes() for path in out.glob("*")}
        shutil.rmtree(out, ignore_errors=True)
        return files, capsys.readouterr().out

    start_s = DEFAULT_START_S + 12 * 3600 - 900  # A quarter of an hour before midnight.
    plans = traffic(8, duration_s=1800, radius_nm=30, seed=1, start_s=start_s)
    plans += encounter("overtaking", start_s=start_s, cpa_s=910, after_s=400, latitude_deg=45)
    early, late = states(plans, 10).split_after(start_s + 900)
    tables = write_states(tmp_path / "1.csv", early), write_states(tmp_path / "2.csv", late)
    scheduler = "--scheduler", dask_cluster.scheduler_address
    for command, *flags in (
        ("run", "--tracks", "--pairs"),
        ("evaluate", "--seeds", 2, "--json"),
        ("events",),
        ("report", "--set", "analysis.encounters=1"),
    ):
        files, printed = output_of(command, *tables, *flags)
        assert output_of(command, *tables, *flags, *scheduler) == (files, printed)
    for name in ("encounters.csv", "proximate_events.csv"):
        assert files[name].count(b"f00001,f00002") == 1
