"""The `default` profile on real recordings."""

import json

import numpy as np

from monitor.geodesy import length
from replay.recordings import Recording
from tests.support.commands import replay
from tests.support.engine import Run
from tests.support.needs import sample


def run_of(name):
    return Run(Recording([sample(name)]).chunks())


def test_an_en_route_morning_is_quiet():
    run = run_of("swiss-morning.csv.gz")
    assert len(np.unique(run.tracks.address)) == 542
    assert len(run.alerted_pairs("conflict")) <= 6
    assert run.raised("separation") == []


def test_a_terminal_hour_is_quiet():
    run = run_of("paris-terminal.csv.gz")
    assert len(run.alerted_pairs("conflict", "separation")) <= 3
    assert ("well_clear", "lost") not in run.counts.alerts
    assert run.counts.suppressed["parallel_runways"] > 5


def test_a_receiver_beside_an_airport_is_quiet():
    run = run_of("helsinki")
    assert run.counts.messages > 720_000
    assert run.events == []


def test_real_conflicts_are_warned_early():
    done = replay("evaluate", sample("swiss-shuffled.csv.gz"), "--seeds", 0, "--json")
    figures = json.loads(done.stdout)["variants"][0]["as_recorded"]
    assert figures["scored_losses"] == 117
    assert figures["warned_30_s"] >= 0.92
    assert figures["warned_60_s"] >= 0.86
    assert figures["nuisance_share"] <= 0.10
    assert figures["forecast_skill"] <= 0.75


def test_tracks_from_frames_continue_those_of_the_receivers_own_decoding():
    """The Beast capture begins some seconds after the SBS one ends, and has no clock."""
    sbs, beast = run_of("tampa/sbs.txt").tracks, run_of("tampa/beast.bin").tracks
    before = sbs.take((sbs.time_s == sbs.time_s[-1]) & sbs.is_confirmed & (sbs.position_age_s < 10))
    after = beast.take((beast.time_s == beast.time_s[0] + 12) & beast.is_confirmed)
    _, a, b = np.intersect1d(before.address, after.address, return_indices=True)
    before, after = before.take(a), after.take(b)
    assert len(before) >= 10
    velocity_kt = (before.velocity_kt + after.velocity_kt).T / 2
    moved_nm = (after.point_nm - before.point_nm).T
    gap_h = np.median(length(moved_nm) / length(velocity_kt))
    assert length(moved_nm - velocity_kt * gap_h).max() < 0.15
    climbed_ft = (before.vertical_rate_fpm + after.vertical_rate_fpm) / 2 * gap_h * 60
    assert np.nanmax(np.abs(after.altitude_ft - before.altitude_ft - climbed_ft)) < 150
