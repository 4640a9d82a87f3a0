"""Who is flying: what the state remembers, and the most dangerous case of each silence."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.airspace.flight_state import FlightState
from monitor.airspace.situations import Situations
from monitor.coverage import Coverage
from monitor.reports import Reports
from replay.recordings import Recording
from replay.simulation import DEFAULT_START_S, airfield, airfield_encounter, encounter
from replay.simulation.airfields.route import HELICOPTER, LIGHT, Route, on_final
from tests.support.airfields import fly_routes
from tests.support.engine import Run, elapsed_s, in_pieces, states
from tests.support.needs import sample

GLIDER, PARAGLIDER = replace(LIGHT, category=0xB1), replace(LIGHT, category=0xB4)
FAR_FT = 90_000  # From any airfield.
FIELD, STRIP = "KWVI 20", "SIQQ"  # The second has no listed runway.


def bare(table):
    """As a logger gives it."""
    table.on_ground[:] = table.category[:] = table.squawk[:] = -1


def without_flags(table):
    table.on_ground[:] = -1


def states_of(run, address=0xA00001):
    state = Situations.concat([step.situations for step in run.steps]).state
    return state[run.tracks.address == address]


@pytest.mark.parametrize("speed_kt", [10, 15, 20])
@pytest.mark.parametrize("height_ft", [50, 300, 1200, 6000])
@pytest.mark.parametrize("change", [None, bare], ids=["category", "none"])
def test_paragliders_that_meet_head_on_are_warned_at_any_height(speed_kt, height_ft, change):
    routes = [Route(PARAGLIDER, speed_kt).at(0, FAR_FT, each, height_ft) for each in (0, 180)]
    flown = fly_routes(routes, airfield("YSBK 11C"), change=change)
    assert flown.warning_s("collision") >= 20
    assert Coverage.of(flown.run.counts).is_good


@pytest.mark.parametrize("change", [None, bare], ids=["category", "none"])
def test_two_that_flew_in_are_still_flying_when_slow_and_low_over_an_airfield(change):
    routes = [Route(PARAGLIDER, 20).at(2000, 1500, each, 300) for each in (-70, 110)]
    assert fly_routes(routes, airfield(FIELD), 240, change).warning_s("collision") >= 20


def test_two_first_seen_like_that_with_no_category_are_unwatched():
    routes = [Route(PARAGLIDER, 12).at(2000, 1500, each, 300) for each in (0, 180)]
    flown = fly_routes(routes, airfield(FIELD), 60, bare)
    assert flown.events == []
    assert Coverage.of(flown.run.counts).main_reason == "unknown_state"


@pytest.mark.parametrize("craft", [PARAGLIDER, GLIDER, HELICOPTER])
@pytest.mark.parametrize("change", [None, bare], ids=["category", "none"])
def test_one_that_drifts_into_one_that_has_hung_still_for_minutes_is_warned(craft, change):
    hanging = Route(craft, 25).go(10, to_kt=0).go(300).at(0, FAR_FT, 0, 400)
    drifting = Route(craft, 25).go(10, to_kt=6).go(300).at(0, FAR_FT, 180, 400)
    flown = fly_routes([hanging, drifting], airfield("YSBK 11C"), 340, change)
    assert flown.warning_s("collision") >= 20


@pytest.mark.parametrize("change", [None, bare], ids=["category", "none"])
def test_a_helicopter_that_comes_down_to_a_hover_over_an_airfield_is_still_warned(change):
    hover = Route(HELICOPTER, 70, -500).go(20, to_kt=0, fpm=-500).go(60).at(2000, 1500, 0, 700)
    routes = [hover, Route(LIGHT, 90).at(2000, 1500, 90, 700)]
    assert fly_routes(routes, airfield(FIELD), 120, change).warning_s("collision") >= 20


@pytest.mark.parametrize("change", [without_flags, bare], ids=["category", "none"])
def test_a_landing_beside_a_parked_glider_is_silent(change):
    routes = [on_final(GLIDER, 50).roll_out().now_after(600), Route(GLIDER, 0).at(600, 150, 0, 0)]
    flown = fly_routes(routes, airfield(STRIP), 240, change)
    assert flown.events == []
    assert states_of(flown.run, 0xA00002)[-1] == FlightState.ON_GROUND


@pytest.mark.parametrize("change", [without_flags, bare], ids=["category", "none"])
def test_one_that_stood_is_on_the_ground_until_it_climbs_and_flies_until_it_lands(change):
    field = airfield(FIELD)
    leaving = Route(LIGHT, 0).at(100, 0, 0).go(10).roll().climb().now_after(1)
    run = fly_routes([leaving], field, 60, change, after_s=90).run
    state, speed_kt = states_of(run), run.tracks.speed_and_track()[0]
    height_ft = run.tracks.altitude_ft - run.tracks.altitude_ft[0]
    assert (state[(speed_kt > 40) & (height_ft <= 0)] == FlightState.ON_GROUND).all()
    assert (state[height_ft > 150] == FlightState.AIRBORNE).all()

    run = fly_routes([on_final(LIGHT, 50).land().now_after(1)], field, 60, change, after_s=80).run
    assert list(dict.fromkeys(states_of(run)[3:])) == [FlightState.AIRBORNE, FlightState.ON_GROUND]


def test_a_wreck_starts_no_alert_against_the_next_arrival():
    wreck = Route(LIGHT, 90).at(-3000, 0, 90, 300)
    wreck.heard_until_s = -32
    late = Route(LIGHT, 90).go(12, turn_deg=-90).go(3).at(-3000, 0, 0, 300)
    flown = fly_routes([wreck, late], airfield(FIELD))
    assert flown.events == []
    assert flown.run.counts.suppressed["silent_track"] > 0
    assert flown.run.counts.unwatched_ms["too_sparse"] > 0


def test_an_alert_that_is_up_stays_when_a_track_falls_silent():
    routes = [Route(LIGHT, 90).at(0, FAR_FT, each, 2000) for each in (0, 90)]
    routes[0].heard_until_s = -25
    assert fly_routes(routes, airfield("YSBK 11C")).warning_s("collision") >= 30


def test_tracks_that_are_always_thinned_are_not_taken_for_silent():
    run = Run(states(encounter("head-on"), 30))
    assert "silent_track" not in run.counts.suppressed
    assert run.warning_s() >= 90


@pytest.mark.parametrize("seed", range(3))
def test_the_state_is_the_same_however_the_input_is_cut(seed):
    field, random = airfield("KMDW 31C"), np.random.default_rng(seed)
    plans = airfield_encounter("overrun", field, ground_flag=False)
    again = airfield_encounter("lined-up", field, start_s=DEFAULT_START_S + 330 + 70 * seed)
    table = Reports.concat([states(plans), states(again)]).in_time_order()
    table.category[:] = -1
    cuts_s = DEFAULT_START_S + np.sort(random.uniform(0, elapsed_s(table)[-1], 40))
    whole, cut = Run(table), Run(in_pieces(table, cuts_s))
    assert len(set(states_of(whole, table.address.max()))) > 1
    for address in np.unique(table.address):
        assert np.array_equal(states_of(whole, address), states_of(cut, address))


@pytest.mark.parametrize(
    ("name", "alerts"),
    [
        ("logs/paragliders", 1),
        ("logs/paragliders-high", 1),
        ("runways/heliport", 1),
        ("runways/tug-taxies-back", 0),
    ],
)
def test_slow_flight_and_fast_taxiing_as_logged(name, alerts):
    run = Run(Recording([sample(f"faults/{name}")]).chunks())
    assert len(run.raised("collision")) == alerts
    assert Coverage.of(run.counts).is_good or not alerts


@pytest.mark.parametrize(("height_ft", "is_warned"), [(260, False), (60, True)])
def test_flying_over_one_that_may_be_standing_is_warned_only_when_low(height_ft, is_warned):
    routes = [Route(LIGHT, 0).at(2000, 1500, 0, 5), Route(LIGHT, 90).at(2000, 1500, 90, height_ft)]
    flown = fly_routes(routes, airfield(FIELD), 60, bare)
    assert states_of(flown.run)[-1] == FlightState.UNKNOWN
    assert bool(flown.raised("collision")) == is_warned
