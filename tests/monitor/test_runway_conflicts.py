"""Landings and take-offs on a runway that is not clear, and routine use of one."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.airspace.surfaces import Surfaces
from monitor.reports import Reports
from monitor.units import M_PER_NM, NM_PER_DEG
from replay.simulation import AIRFIELD_ENCOUNTERS, airfield, airfield_encounter
from replay.simulation.airfields.route import JET, LIGHT, Route, on_final
from tests.support.airfields import fly, fly_routes
from tests.support.engine import Run, states

CONFLICTS = [name for name, case in AIRFIELD_ENCOUNTERS.items() if case.alert == "runway"]
ROUTINE = [
    "holding-short", "rolling-up", "lining-up-behind", "crossing-behind",
    "parallel-taxiway", "departure-ahead", "fading-out",
]  # fmt: skip
DAYS = [("KMDW 31C", 980), ("KLGA 13", 1013), ("KWVI 20", 1040)]


@pytest.fixture(scope="module")
def days():
    return {day: fly(CONFLICTS + ROUTINE, *day) for day in DAYS}


@pytest.mark.parametrize("name", CONFLICTS)
def test_each_conflict_is_warned_of_in_time(days, name):
    for day, flown in days.items():
        assert flown[name].warning_s("runway") >= AIRFIELD_ENCOUNTERS[name].warning_s, day


@pytest.mark.parametrize("name", ROUTINE)
def test_routine_use_is_silent(days, name):
    for day, flown in days.items():
        assert flown[name].events == [], day


def test_a_caution_becomes_a_warning_and_reads_like_a_tower(days):
    caution, warning, *_ = days[DAYS[0]]["vehicle-on-runway"].events
    assert (caution.level, caution.severity, caution.runway) == ("occupied", "caution", "KMDW 31C")
    assert (warning.level, warning.severity, warning.cause) == ("imminent", "warning", "occupied")
    assert caution.summary.startswith("Runway occupied at KMDW 31C: ")
    assert "on final for runway 31C, vehicle " in caution.summary


def test_it_holds_through_a_go_around_until_the_danger_is_past(days):
    flown = days[DAYS[0]]["go-around"]
    assert len(flown.raised("runway")) == 1
    assert 0 < flown.end_s("runway") < 30


def test_with_no_ground_flags_it_stays_up_through_an_overrun():
    flown = fly(["overrun"], *DAYS[0], ground_flag=False)["overrun"]
    assert flown.warning_s("runway") >= 15
    assert flown.end_s("runway") > 0


def test_a_sparse_table_with_no_speeds_on_the_ground_still_alerts():
    def without_speeds(reports):
        for column in (reports.ground_speed_kt, reports.track_deg):
            column[reports.on_ground == 1] = np.nan
        return reports

    for change in (None, without_speeds):
        flown = fly(CONFLICTS[:6], *DAYS[0], as_table=True, change=change)
        assert [name for name in CONFLICTS[:6] if not flown[name].raised("runway")] == []


@pytest.mark.parametrize("east_m", [-50, 50])
def test_a_runway_that_is_listed_40_m_out(east_m):
    def moved(reports):
        reports.longitude_deg += east_m / M_PER_NM / NM_PER_DEG / np.cos(np.radians(41.8))
        return reports

    flown = fly(["lined-up", "holding-short"], *DAYS[0], as_table=True, change=moved)
    assert flown["lined-up"].warning_s("runway") >= 20
    assert flown["holding-short"].events == []


def test_an_occupant_that_fades_out_is_said_to_be_lost_and_not_gone():
    def fading(reports):
        is_silent = (reports.on_ground == 1) & (reports.time_s > reports.time_s.min() + 92)
        return reports.take(~is_silent)

    flown = fly(["lined-up"], *DAYS[0], as_table=True, change=fading)["lined-up"]
    assert flown.events[-1].reason == "track_lost"


@pytest.mark.parametrize("is_heard", [True, False])
def test_an_airfield_whose_surface_is_not_heard_is_unwatched(is_heard):
    traffic = states(airfield_encounter("holding-short", airfield("KMDW 31C")))
    surfaces = Surfaces()
    for step in Run(traffic if is_heard else traffic.take(traffic.on_ground != 1)).steps:
        surfaces.note(step.activity)
    cause = None if is_heard else "surface_not_heard"
    assert surfaces.unwatched() == ({} if is_heard else {"KMDW": cause})
    assert surfaces.causes_at(traffic.time_s[-1]) == {"KMDW": cause}


def test_a_crowd_on_a_runway_is_thinned_and_reported():
    landing = states(airfield_encounter("lined-up", airfield("KMDW 31C"), cpa_s=6, after_s=1))
    copies = [replace(landing, address=landing.address + 16 * number) for number in range(12)]
    run = Run(Reports.concat(copies), "engine.crowd_tracks=2")
    assert run.counts.unwatched_ms["crowded_out"] > 0


@pytest.mark.parametrize(
    ("place", "craft", "aside_ft", "is_warned"),
    [
        ("KMDW 31C", JET, 150, True),
        ("KMDW 31C", JET, 250, False),
        ("KMDW 31C", LIGHT, 150, False),
    ],
)
def test_one_that_stands_under_the_wing_of_an_airliner(place, craft, aside_ft, is_warned):
    routes = [on_final(craft, 50).land().now_after(600), Route(LIGHT, 0).at(600, -aside_ft, 90)]
    assert (fly_routes(routes, airfield(place)).warning_s("runway") >= 20) == is_warned


@pytest.mark.parametrize("taxi_kt", [12, 20, 30])
def test_a_fast_taxi_that_stops_at_the_holding_point_is_silent_and_one_that_does_not_is_warned(
    taxi_kt,
):
    flown = fly(["rolling-up", "taxi-across-landing"], *DAYS[0], taxi_kt=taxi_kt)
    assert flown["rolling-up"].events == []
    assert flown["taxi-across-landing"].warning_s("runway") >= 10


def test_a_landing_behind_one_that_will_have_turned_off_is_silent():
    earlier = on_final(JET, 50).land().now(-5)
    assert (
        fly_routes([on_final(JET, 50).land().now_after(0), earlier], airfield("KMDW 31C")).events
        == []
    )


def test_one_that_flies_along_the_runway_above_a_landing_is_not_in_its_way():
    routes = [on_final(LIGHT, 50).land().now_after(300), Route(LIGHT, 45).at(600, 0, 0, 900)]
    assert fly_routes(routes, airfield("KWVI 20")).raised("runway") == []
