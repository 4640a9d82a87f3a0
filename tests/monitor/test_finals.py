"""Arrivals that join their own finals are silent, and blunders between finals are not."""

import math

import pytest

from monitor.airspace.applicability import Case
from replay.simulation import airfield
from replay.simulation.airfields.route import JET, LIGHT, Route, on_final
from tests.support.airfields import fly, fly_routes
from tests.support.parallels import PARALLELS, TWINS, blunder_s

FLOWN = {"jets": {}, "light": {"light": True, "final_nm": 1.5}, "far-out": {"final_nm": 10}}
NOTICED_S = 5  # From when a blunder is 10 ft off the routine path.


@pytest.mark.parametrize("place", PARALLELS)
@pytest.mark.parametrize("kind", FLOWN)
def test_joining_the_other_final_is_silent_and_a_blunder_is_warned(place, kind):
    options = FLOWN[kind]
    flown = fly([*TWINS, *TWINS.values()], place, as_table=kind == "far-out", **options)
    for blunder, routine in TWINS.items():
        assert flown[routine].events == [], routine
        due_s = min(13, blunder_s(blunder, airfield(place), **options) - NOTICED_S)
        assert flown[blunder].warning_s("collision") >= due_s, blunder


@pytest.mark.parametrize("place", PARALLELS)
def test_catching_up_on_a_long_final_alerts_early(place):
    flown = fly(["catch-up-on-final"], place)["catch-up-on-final"]
    assert flown.warning_s("conflict") >= 100
    assert flown.warning_s("collision") >= 20


@pytest.mark.parametrize("place", ["KSFO 28L", "KDFW 17C 17L", "KATL 27L"])
def test_a_formation_that_changes_station_and_breaks_to_land_gives_one_alert_a_pair(place):
    raised = fly(["formation-break"], place)["formation-break"].raised()
    pairs = [tuple(each.icao24 for each in event.aircraft) for event in raised]
    assert 0 < len(pairs) == len(set(pairs))


def test_a_wingman_that_lands_onto_a_leader_who_has_stopped_is_warned():
    leader = on_final(LIGHT, 50).touch_down().go(15, to_kt=0).go(300).now(300)
    wingman = on_final(LIGHT, 50).touch_down().go(15).now(20)
    flown = fly_routes([leader, wingman], airfield("KWVI 20"))
    assert (flown.run.pairs.cases & Case.KEEPING_STATION).any()
    assert flown.raised("runway")


def arriving(x_nm, y_nm, heading_deg, height_ft=3000, speed_kt=190):
    return Route(JET, speed_kt).at(x_nm * 6076, y_nm * 6076, heading_deg, height_ft)


@pytest.mark.parametrize("place", ["KATL 27L", "KDFW 17C", "KIAH 26L", "KDTW 04L"])
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("headings_deg", [(90, 30), (170, 90), (60, 0)])
def test_two_arrivals_that_meet_away_from_the_finals_alert_early(place, side, headings_deg):
    routes = [arriving(-12, 5 * side, -side * heading) for heading in headings_deg]
    flown = fly_routes(routes, airfield(place), after_s=2)
    assert flown.warning_s("conflict") >= 55
    assert flown.warning_s("collision") >= 30


@pytest.mark.parametrize("place", ["KATL 27L", "KDFW 17C", "KSFO 28L"])
def test_opposite_bases_that_neither_turns_from_are_warned(place):
    routes = [arriving(-10, 0, heading) for heading in (90, -90)]
    assert fly_routes(routes, airfield(place), after_s=2).warning_s("collision") >= 13


@pytest.mark.parametrize("heading_deg", [-30, 30, 90])
def test_joining_the_only_final_on_top_of_another_alerts_early(heading_deg):
    straight_in = Route(JET, 160).at(-8 * 6076, 0, 0, 2500)
    flown = fly_routes(
        [straight_in, arriving(-8, 0, heading_deg, 2500)], airfield("KSAN 27"), after_s=2
    )
    assert flown.warning_s("conflict") >= 60


@pytest.mark.parametrize(("above_ft", "is_warned"), [(0, True), (700, False)])
def test_far_out_two_at_one_height_are_not_taken_to_have_a_final_each(above_ft, is_warned):
    """One crosses the northern finals, and the two meet on the southern."""
    routes = [arriving(-22, 0, 30, 5000), arriving(-22, 0, -60, 5000 + above_ft)]
    flown = fly_routes(routes, airfield("LFPG 26L"), after_s=2)
    assert (flown.warning_s("conflict") >= 60) == is_warned


def test_a_departure_that_drifts_is_not_taken_to_have_left_the_parallel_runway():
    def climbing(speed_kt, track_deg):
        return Route(JET, speed_kt, 1500).at(6 * 6076, 0, track_deg, 3500)

    flown = fly_routes([climbing(200, 0), climbing(250, 2)], airfield("EFHK 22R"), after_s=2)
    assert flown.warning_s("conflict") >= 55


def test_converging_finals_need_no_radar_minimum():
    field = airfield("KDFW 18R")
    # 13R begins 4,500 ft down 18R and 6,300 ft to its right, and points 41° to its left.
    angle, out_ft = math.radians(-41), 2.5 * 6076
    x_ft, y_ft = 2200 - out_ft * math.cos(angle), 8800 - out_ft * math.sin(angle)
    other = Route(JET, 135, JET.glide_fpm(135)).at(x_ft, y_ft, -41, 850)
    flown = fly_routes([on_final(JET, 850), other], field, after_s=30)
    assert flown.events == []
    assert flown.run.counts.suppressed["parallel_runways"] > 0


@pytest.mark.parametrize(("drift_deg", "warning_s"), [(0, 0), (2, 20)])
def test_parallel_finals_of_an_airport_with_no_listed_runway(tmp_path, drift_deg, warning_s):
    runways = tmp_path / "runways.csv"
    runways.write_text(
        "airport_ident,le_ident,le_latitude_deg,le_longitude_deg,he_ident,he_latitude_deg,"
        "he_longitude_deg,closed\nKDEN,08,39.87,-104.66,26,39.87,-104.62,1\n"
    )
    routes = [arriving(-8, 0, 0, 2500), arriving(-8, 0.4 * (drift_deg == 0), drift_deg, 2500)]
    flown = fly_routes(routes, airfield("KDEN 26"), overrides=[f"airspace.runways={runways}"])
    assert flown.warning_s("collision") >= warning_s
    assert bool(flown.events) == bool(warning_s)


@pytest.mark.parametrize(("out_nm", "height_ft"), [(4, 6500), (26, 3000)])
def test_two_that_are_too_high_or_too_far_for_the_finals_need_the_minimum(out_nm, height_ft):
    """They are abreast and in line with Chicago Midway's short parallels."""
    routes = [arriving(-out_nm, 0.15 * side, 0, height_ft, 190 + 30 * side) for side in (0, 1)]
    assert fly_routes(routes, airfield("KMDW 04R"), after_s=2).raised("conflict")


def test_one_that_will_catch_up_within_the_last_ten_miles_is_not_taken_to_be_spaced():
    leader = Route(JET, 120, JET.glide_fpm(120)).at(-5 * 6076, 0, 0, 1650)
    follower = Route(JET, 210, JET.glide_fpm(210)).at(-7.4 * 6076, 0, 0, 2400)
    assert fly_routes([leader, follower], airfield("KSAN 27"), 30, after_s=2).raised("conflict")
