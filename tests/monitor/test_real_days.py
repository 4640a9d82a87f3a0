"""The `default` profile on real recordings: the figures of docs/tuning.md."""

import json
from datetime import datetime
from functools import lru_cache

import numpy as np
import pytest

from monitor.airspace.surfaces import Surfaces
from monitor.coverage import Coverage
from monitor.geodesy import length
from replay.recordings import Recording
from tests.support.commands import replay
from tests.support.engine import Run
from tests.support.needs import sample

LIGHT_AIRCRAFT = ("low-level/watsonville.csv.gz", "low-level/monterey.csv.gz")


@lru_cache(maxsize=1)
def run_of(name):
    return Run(Recording([sample(name)]).chunks())


def evaluated(names, *options):
    done = replay("evaluate", *map(sample, names), *options, "--json")
    return json.loads(done.stdout)["variants"][0]


def alerted_pairs(run):
    return run.alerted_pairs(None)


def test_an_en_route_morning_is_quiet():
    run = run_of("swiss-morning.csv.gz")
    assert len(np.unique(run.tracks.address)) == 542
    assert len(alerted_pairs(run)) <= 2
    assert run.raised("separation") == []


def test_a_terminal_hour_is_quiet():
    run = run_of("paris-terminal.csv.gz")
    assert run.events == []
    assert run.counts.suppressed["parallel_runways"] > 5


def test_a_receiver_beside_an_airport_is_quiet():
    run = run_of("helsinki")
    assert run.counts.messages > 720_000
    assert run.events == []


@pytest.mark.parametrize(
    ("names", "most_pairs"), [(LIGHT_AIRCRAFT, 12), (["low-level/black-rock.csv.gz"], 3)]
)
def test_few_pairs_are_alerted_at_low_level(names, most_pairs):
    assert 0 < sum(len(alerted_pairs(run_of(name))) for name in names) <= most_pairs


def test_a_gliding_competition_gives_about_one_alert_a_pair():
    run = run_of("low-level/gliders.csv.gz")
    assert 0 < len(run.raised()) <= 281
    assert len(alerted_pairs(run)) <= 204
    assert Coverage.of(run.counts).main_reason == "circling_together"


def alerted_encounters(run):
    return {event.encounter_id for event in run.raised()}


def test_detroit_is_quiet_and_the_near_collision_at_ann_arbor_is_warned():
    run = run_of("busy/detroit.csv.gz")
    assert len(alerted_encounters(run)) <= 6
    [event] = run.raised("collision")
    assert "2018-03-24T15:02:00Z" < event.time <= "2018-03-24T15:02:29Z"


def test_san_francisco_is_quiet_and_so_are_its_side_by_side_approaches():
    run = run_of("busy/san-francisco.csv.gz")
    assert len(alerted_encounters(run)) <= 12
    assert run.counts.suppressed["parallel_runways"] > 50
    for event in run.raised():
        are_arriving = [
            37.4 < each.latitude < 37.65
            and -122.4 < each.longitude < -122.0
            and each.ground_speed_kt > 120
            and each.vertical_rate_fpm < 300
            for each in event.aircraft
        ]
        assert not all(are_arriving), event.summary


def test_an_airfield_that_is_heard_only_on_the_landing_roll_is_unwatched():
    surfaces = Surfaces()
    for step in run_of("busy/san-francisco.csv.gz").steps:
        surfaces.note(step.activity)
    assert surfaces.unwatched()["KHWD"] == "surface_not_heard"


def test_los_angeles_is_quiet():
    assert 0 < len(alerted_encounters(run_of("busy/los-angeles.csv.gz"))) <= 3


@pytest.mark.parametrize(
    ("name", "most_alerts"),
    [
        ("on-the-ground", 0),
        ("altitude-swap", 0),
        ("duplicate-track", 0),
        ("level-off", 1),
        ("formation", 5),
    ],
)
def test_radar_pairs_that_are_in_no_danger(name, most_alerts):
    assert len(run_of(f"radar-pairs/{name}.csv.gz").raised()) <= most_alerts


@pytest.mark.parametrize(
    ("name", "closest"), [("close-pass", "20:48:51"), ("loss-of-separation", "21:57:50")]
)
def test_radar_pairs_that_come_close_are_warned_30_s_ahead(name, closest):
    first = run_of(f"radar-pairs/{name}.csv.gz").raised()[0]
    closest_s = datetime.fromisoformat(f"{first.time[:11]}{closest}Z").timestamp()
    assert 30 <= closest_s - first.time_s < 200


# For each band: how many meetings there are, and the least share that is warned 13 s and 20 s
# ahead, or 15 s ahead on a runway.
MEETINGS = {
    LIGHT_AIRCRAFT: {
        "under_1600_ft": (83, 1.0, 0.987),
        "over_1600_ft": (319, 0.996, 0.99),
        "runway": (5, 0.6),
    },
    ("paris-terminal.csv.gz",): {
        "under_1600_ft": (19, 1.0, 1.0),
        "over_1600_ft": (142, 1.0, 1.0),
        "runway": (34, 1.0),
    },
    ("busy/detroit.csv.gz",): {
        "under_1600_ft": (34, 0.97, 0.94),
        "over_1600_ft": (121, 0.99, 0.958),
    },
    ("busy/san-francisco.csv.gz",): {
        "under_1600_ft": (222, 0.977, 0.945),
        "over_1600_ft": (135, 1.0, 1.0),
        "runway": (5, 0.4),
    },
    ("helsinki",): {"over_1600_ft": (4, 1.0, 1.0), "runway": (9, 1.0)},
    ("low-level/black-rock.csv.gz",): {"over_1600_ft": (71, 1.0, 1.0)},
    ("low-level/gliders.csv.gz",): {"over_1600_ft": (200, 0.8, 0.675)},
}


@pytest.mark.parametrize("names", MEETINGS, ids=lambda names: names[0])
def test_meetings_are_warned_early_and_graded_as_near_collisions(names):
    drawn = 200 if "gliders" in names[0] else 1000
    figures = evaluated(names, "--meetings", drawn)["meetings"]
    bands = figures["bands"]
    assert figures["airborne"]["near_collision_share"] >= 0.95
    for band, (meetings, *least) in MEETINGS[names].items():
        warned = [share for key, share in bands[band].items() if key.startswith("warned_")]
        assert bands[band]["meetings"] == meetings
        assert np.greater_equal(warned, least).all(), (band, warned)


@pytest.mark.parametrize(
    ("name", "options", "losses", "least_warned", "most_nuisance", "most_skill"),
    [
        ("swiss-shuffled.csv.gz", "--seeds 0", 117, (0.99, 0.94, 0.87), 0.054, 0.63),
        (
            "swiss-morning.csv.gz",
            "--no-as-recorded --seeds 2 --window 14400",
            210,
            (0.99, 0.94, 0.88),
            0.104,
            0.66,
        ),
        (
            "paris-terminal.csv.gz",
            "--no-as-recorded --seeds 3 --window 1200 --local-minima",
            40,
            (0.95, 0.55, 0.25),
            0.224,
            0.69,
        ),
    ],
    ids=["fixed-draw", "en-route", "terminal"],
)
def test_losses_of_separation_are_warned_early(
    name, options, losses, least_warned, most_nuisance, most_skill
):
    variant = evaluated([name], *options.split())
    figures = variant["shuffled"] or variant["as_recorded"]
    warned = [figures[f"warned_{seconds}_s"] for seconds in (0, 30, 60)]
    assert figures["scored_losses"] == losses
    assert np.greater_equal(warned, least_warned).all(), warned
    assert figures["nuisance_share"] <= most_nuisance
    assert figures["forecast_skill"] <= most_skill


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
