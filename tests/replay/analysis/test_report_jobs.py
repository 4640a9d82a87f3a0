"""The report's two passes over a recording, side by side."""

import sys
from itertools import islice, zip_longest

import pytest

from monitor.config import load_settings
from replay.cli import app
from replay.cluster.workers import Workers
from replay.recordings import Recording
from replay.simulation import encounter, traffic
from tests.support.commands import replay
from tests.support.engine import states
from tests.support.needs import sample
from tests.support.studies import write_states


def report(out, *arguments):
    app(["report", *map(str, arguments), "--out", str(out)], standalone_mode=False)
    return {path.name: path.read_bytes() for path in out.iterdir()}


@pytest.fixture(scope="module")
def hour(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hour")
    plans = traffic(6, duration_s=3600, radius_nm=30, seed=1) + encounter("head-on", cpa_s=2000)
    arguments = write_states(folder / "hour.csv", states(plans, 10)), "--set=analysis.encounters=1"
    return arguments, report(folder / "serial", *arguments)


@pytest.mark.parametrize("chores", [0, 1, None], ids=["none", "some", "all"])
def test_the_report_is_the_same_however_much_the_command_replays(
    hour, chores, tmp_path, monkeypatch
):
    meanwhile = Workers.meanwhile

    def at_once(workers, given):
        list(islice(given, chores))
        return meanwhile(workers, iter(()))

    monkeypatch.setattr(Workers, "meanwhile", at_once)
    arguments, serial = hour
    assert report(tmp_path, *arguments, "--jobs", 2) == serial


def test_two_passes_side_by_side_count_and_show_progress_as_one_alone_does():
    paths, settings = [sample("helsinki"), sample("paris-terminal.csv.gz")], load_settings()
    alone, shared = Recording(paths), Recording(paths)
    shown = [], [], []
    alone.sort()
    shared.sort()
    rows = [len(chunk.frames) + len(chunk.reports) for chunk in alone.chunks(shown[0].append)]
    both = zip_longest(shared.reports(settings, shown[1].append), shared.chunks(shown[2].append))
    assert [len(chunk.frames) + len(chunk.reports) for _, chunk in both] == rows
    assert shown[0] == shown[1] == shown[2]
    assert (shared.rejected_by_readers, shared.notes) == (alone.rejected, alone.notes)
    assert shared.rejected > alone.rejected


def test_the_lack_of_the_drawing_library_shows_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = replay("report", tmp_path / "missing.csv", "--out", tmp_path / "out", status=2)
    assert "matplotlib is not installed" in done.stderr
