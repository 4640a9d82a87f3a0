import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from monitor.config import Settings
from monitor.engine import Engine
from monitor.reports import Chunk, Reports
from replay.simulation import DEFAULT_START_S, Leg, Plan, encounter, traffic
from tests.support.engine import Run, chunk_of, frames, in_pieces, states
from tests.support.mode_s import assert_identical
from tests.support.needs import ROOT


@pytest.mark.parametrize("overrides", [(), ("engine.cycle_s=0.7",), ("engine.max_tracks=23",)])
@pytest.mark.parametrize("table", [frames, states])
def test_chunking_changes_nothing(table, overrides):
    given = table(traffic(25, duration_s=150, radius_nm=25, seed=3, separated=False))
    whole = Run(given, *overrides)
    cuts_s = DEFAULT_START_S + np.sort(np.random.default_rng(1).uniform(0, 140, 60))
    cut = Run(in_pieces(given, cuts_s), *overrides)
    assert len(whole.events) > 3
    assert cut.events == whole.events
    assert cut.counts == replace(whole.counts, flight_s=pytest.approx(whole.counts.flight_s))
    assert_identical(cut.tracks, whole.tracks)


def test_a_cycle_sees_what_is_stamped_up_to_and_including_its_time():
    place = {"latitude_deg": 1.0, "longitude_deg": 1.0, "altitude_ft": 9000.0}
    run = Run(Reports.of(time_s=[100.0, 100.001], address=[1, 2], **place))
    assert list(zip(run.tracks.time_s, run.tracks.address, strict=True)) == [
        (100, 1),
        (101, 1),
        (101, 2),
    ]


def test_years_of_silence_are_skipped():
    early, late = (encounter("head-on", start_s=DEFAULT_START_S + s) for s in (0, 1e9))
    run = Run(Reports.concat([states(early), states(late)]))
    assert len(run.raised("conflict")) == 2
    assert run.counts.cycles < 800


def test_input_for_a_cycle_that_has_run_is_counted_as_late():
    engine, reports = Engine(Settings()), states(encounter("head-on"))
    assert list(engine.push(Chunk(DEFAULT_START_S + 1000))) == []
    assert list(engine.push(chunk_of(reports))) == []
    assert engine.counts.rejected == {"late": len(reports)}


def test_active_alerts_follow_the_last_cycle():
    engine, reports = Engine(Settings()), states(encounter("head-on"))
    head, _ = reports.split_after(DEFAULT_START_S + 160)
    events = [event for step in engine.push(chunk_of(head)) for event in step.events]
    active = {event.id: event for event in engine.active_alerts()}
    assert set(active) == {event.id for event in events}
    assert active[events[0].id].horizontal_nm == pytest.approx(20, abs=0.3)


def test_events_are_plain_json_with_no_nan():
    def refuse(name):
        raise AssertionError(name)

    events = Run(frames(encounter("acas-ra"))).events
    assert {event.kind for event in events} >= {"conflict", "well_clear", "acas_ra"}
    for event in events:
        record = json.loads(event.to_json(), parse_constant=refuse)
        assert record["schema"] == 1
        assert [a["icao24"] for a in record["aircraft"]] == ["f00001", "f00002"]
        assert "\n" not in record["summary"]


def test_a_crowd_is_thinned_and_reported_while_the_rest_is_watched():
    random = np.random.default_rng(0)
    crowd = [
        Plan(
            address=n + 1,
            latitude_deg=10 + random.normal(0, 0.01),
            longitude_deg=10 + random.normal(0, 0.01),
            track_deg=random.uniform(0, 360),
            legs=(Leg(6),),
        )
        for n in range(2000)
    ]
    run = Run(states(crowd + encounter("head-on", cpa_s=60, after_s=1)))
    assert run.counts.overloaded_cycles >= 6
    assert run.counts.rejected["crowded_out"] > 6000
    assert ("f00001", "f00002") in run.alerted_pairs("conflict")
    assert np.unique(run.pairs.time_s, return_counts=True)[1].max() < 2000


def test_the_monitor_imports_nothing_heavy():
    script = "import sys, monitor.cli, monitor.engine; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert not {"replay", "pyarrow", "matplotlib", "scipy"} & set(loaded)
