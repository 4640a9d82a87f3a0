"""Each explanation, and the most dangerous case that looks like it, on positions made by hand."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.airspace.airfields import Airfields
from monitor.config import Settings
from monitor.encounters.grades import Limits
from monitor.encounters.verdict import AlertContext, judge
from monitor.geodesy import coordinates, distance_nm, surface_point
from monitor.reports import NAMESAKE, NON_ICAO, Source
from monitor.tracking.positions import Positions
from monitor.units import FPS_PER_KT, FT_PER_NM

AIRFIELDS = Airfields(Settings().airspace.chart)
LIGHT, AIRLINER, HELICOPTER, GLIDER = 0xA1, 0xA3, 0xA7, 0xB1
TIME_S = np.arange(-200.0, 121.0)  # The two meet at 0.
RADAR_MINIMA = AlertContext(Limits(3.0, 799.5))


def runway(name):
    return next(row for row in range(len(AIRFIELDS.runways)) if AIRFIELDS.runways.name(row) == name)


SEATTLE = runway("KSEA 16L")  # 16R lies 2,500 ft to its right.
GROUND_FT = 430.0


def flown(ahead_ft, right_ft=0.0, altitude_ft=3000.0, address=1, at=None, **columns):
    """From the threshold of a runway, along it and to its right; or else over the open sea."""
    if at is None:
        start_nm = surface_point(np.array(0.0), np.array(-30.0))
        ahead, right = np.array([0, 0, 1.0]), np.array([0.5, 0.75**0.5, 0])
    else:
        start_nm, ahead, right = (
            v[:, at] for v in (AIRFIELDS.start_nm, AIRFIELDS.ahead, AIRFIELDS.right)
        )
    along_ft, across_ft = np.broadcast_arrays(ahead_ft + 0 * TIME_S, right_ft)
    point_nm = (
        start_nm[:, None] + (np.outer(ahead, along_ft) + np.outer(right, across_ft)) / FT_PER_NM
    )
    latitude_deg, longitude_deg = coordinates(point_nm)
    return Positions.of(
        time_s=TIME_S,
        address=address,
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        altitude_ft=altitude_ft,
        **columns,
    )


def at_kt(speed_kt):
    return TIME_S * speed_kt * FPS_PER_KT


def via(*points):
    """Linear between pairs of a time and a value."""
    return np.interp(TIME_S, points[::2], points[1::2])


def heard(positions, first_s=-np.inf, last_s=np.inf, every_s=1):
    time_s = positions.time_s
    return positions.take((time_s >= first_s) & (time_s <= last_s) & (time_s % every_s == 0))


def verdict(a, b, context=None):
    return judge(a, b, -60, 40, AIRFIELDS, context)


def told(a, b, context=None):
    found = verdict(a, b, context)
    return found.explanation or found.grade


def circling(phase_deg, radius_ft=300.0):
    angle = np.radians(TIME_S * 15 + phase_deg)
    return radius_ft * np.sin(angle), radius_ft * np.cos(angle)


@pytest.mark.parametrize("seed", range(20))
def test_the_closest_point_agrees_with_brute_force(seed):
    random = np.random.default_rng(seed)
    angle, speed_kt, meets_s = (
        random.uniform(0.5, 3),
        random.uniform(80, 450),
        random.uniform(-1, 1),
    )
    run_ft = at_kt(speed_kt) - meets_s * speed_kt * FPS_PER_KT
    a = heard(flown(at_kt(120)), every_s=random.integers(1, 6))
    b = flown(run_ft * np.cos(angle) + random.uniform(0, 6000), run_ft * np.sin(angle), address=2)
    fine_s = np.arange(-60, 40, 0.002)
    a_nm, b_nm = (
        surface_point(*(np.interp(fine_s, p.time_s, v) for v in (p.latitude_deg, p.longitude_deg)))
        for p in (a, b)
    )
    apart_nm, closest = distance_nm(a_nm, b_nm), verdict(a, b).closest
    assert closest.horizontal_nm == pytest.approx(apart_nm.min(), abs=5e-4)
    assert closest.time_s == pytest.approx(fine_s[apart_nm.argmin()], abs=0.05)
    assert verdict(b, a).closest.horizontal_nm == pytest.approx(closest.horizontal_nm, abs=1e-4)


@pytest.mark.parametrize("last_s", [-1, 0, 20, 120])
@pytest.mark.parametrize("closing_kt", [3, 5, 10, 20, 60])
@pytest.mark.parametrize("address", [2, 2 | NON_ICAO])
def test_a_slow_overtake_on_one_path_is_a_near_collision(closing_kt, last_s, address):
    a, b = flown(at_kt(90)), flown(at_kt(90 + closing_kt), 20, 3020, address)
    assert told(heard(a, last_s=last_s), heard(b, last_s=last_s)) == "near_collision"


def test_one_that_sinks_onto_another_at_one_speed_is_a_near_collision():
    a, b = flown(at_kt(80)), flown(at_kt(80) + 20, 0, via(-200, 3900, 0, 3000), 2)
    assert told(heard(a, last_s=0), heard(b, last_s=0)) == "near_collision"


def test_strangers_that_merge_on_final_and_fly_on_are_no_formation():
    along_ft, altitude_ft = at_kt(70) - 15_000, GROUND_FT + 800 - at_kt(70) * 0.052
    a = flown(along_ft, 0, altitude_ft, at=SEATTLE)
    b = flown(along_ft - 120, via(-200, -8000, -5, 0), altitude_ft, 2, SEATTLE)
    found = verdict(a, b)
    assert found.grade == "near_collision"
    assert [(each.phase, each.leg) for each in found.states] == [("approach", "final")] * 2


@pytest.mark.parametrize("last_s", [5, 120])
def test_a_wingman_is_company_until_both_are_lost(last_s):
    a, b = flown(at_kt(120)), flown(at_kt(120) - 100, 100 + 20 * np.sin(TIME_S / 9), address=2)
    assert told(heard(a, last_s=last_s), heard(b, last_s=last_s)) == "formation"


def test_a_wingman_may_join_and_may_cross_under():
    leader = flown(at_kt(120))
    assert (
        told(leader, flown(at_kt(120) + via(-200, -6000, -10, -150), 100, address=2)) == "formation"
    )
    assert told(leader, flown(at_kt(120) - 30, via(-15, 200, 15, -200), 2980, 2)) == "formation"


def test_airliners_that_merge_and_fly_on_are_no_formation():
    b = flown(at_kt(250) + via(-200, -9000, -10, -150), 100, address=2, category=AIRLINER)
    assert told(flown(at_kt(250)), b) == "near_collision"


def test_a_formation_can_collide():
    a, closing_ft = flown(at_kt(120)), via(-25, 400, 0, 10)
    found = verdict(heard(a, last_s=0), heard(flown(at_kt(120), closing_ft, address=2), last_s=0))
    assert found.grade == "near_collision"
    assert "Both tracks end" in found.evidence
    assert "formation" in found.evidence
    assert told(a, flown(at_kt(120), closing_ft + 60, via(0, 3000, 30, 500), 2)) == "near_collision"


def test_a_formation_does_not_excuse_a_later_pass_at_speed():
    b = flown(at_kt(120), via(-100, 200, -40, 8000, 40, -8000), 3100, 2)
    assert told(flown(at_kt(120)), b) == "near_collision"


def test_a_glider_behind_an_aeroplane_is_on_tow():
    tug, glider = (
        flown(at_kt(65), category=LIGHT),
        flown(at_kt(65) - 180, address=2, category=GLIDER),
    )
    assert told(tug, glider) == "tow"


@pytest.mark.parametrize("category", [GLIDER, -1])
def test_gliders_share_a_thermal_unless_they_end_together_or_one_falls(category):
    a = flown(*circling(0), category=category)
    assert told(a, flown(*circling(60), address=2, category=category)) == "thermal"
    closing = circling(via(-25, 120, 0, 3))
    b = flown(*closing, address=2, category=category)
    assert told(heard(a, last_s=0), heard(b, last_s=0)) == "near_collision"
    b = flown(*closing, via(0, 3000, 30, 1000), 2, category=category)
    assert told(a, b) == "near_collision"


def test_a_glider_that_flies_through_a_thermal_is_no_company():
    b = flown(300 + 0 * TIME_S, at_kt(90), address=2, category=GLIDER)
    assert told(flown(*circling(90), category=GLIDER), b) == "near_collision"


@pytest.mark.parametrize(
    ("other_kt", "aside_ft"), [(-12, 150), (22, 10)], ids=["head-on", "overtake"]
)
def test_paragliders_that_meet_slowly_are_no_gaggle(other_kt, aside_ft):
    a, b = (
        flown(at_kt(14), category=0xB4),
        flown(at_kt(other_kt), aside_ft, address=2, category=0xB4),
    )
    assert told(a, b) == "near_collision"


@pytest.mark.parametrize("lag_s", [0, 2, 9])
def test_a_relayed_copy_is_one_aircraft_round_a_turn_too(lag_s):
    angle = np.radians(3 * TIME_S)
    real = flown(2900 * np.sin(angle), 2900 * np.cos(angle))
    copy = heard(real, -20, 10, every_s=5)
    copy = replace(copy, time_s=copy.time_s + lag_s, address=copy.address + 1 | NON_ICAO)
    copy.source[:] = Source.TISB
    assert told(real, copy) == "same_aircraft"


def test_one_address_is_one_aircraft_unless_both_fly_their_own_ways():
    a = flown(at_kt(100))
    assert told(a, flown(0.0, address=1 | NAMESAKE)) == "same_aircraft"
    assert told(a, flown(-at_kt(100), address=1 | NAMESAKE)) == "near_collision"


def landing(right_ft, category=-1):
    """It crosses the threshold at 0, and stops 2,000 ft down the runway."""
    along_ft = np.where(TIME_S < 0, at_kt(60), 2000 - 2000 * (1 - TIME_S.clip(0, 40) / 40) ** 2)
    altitude_ft = GROUND_FT + via(-200, 1000, 5, 0)
    return flown(along_ft, right_ft, altitude_ft, at=SEATTLE, category=category)


@pytest.mark.parametrize("category", [-1, LIGHT, GLIDER])
def test_a_landing_past_a_parked_aircraft_is_routine_and_one_onto_it_is_not(category):
    parked = flown(300.0, 0, GROUND_FT, 2, SEATTLE, category=category)
    found = verdict(landing(150, category), parked)
    assert (found.grade, found.explanation) == ("routine", "on_ground")
    assert [each.phase for each in found.states] == ["landing", "standing"]
    assert told(landing(20, category), parked) == "near_collision"
    assert told(landing(150, category), parked, AlertContext(on_runway=True)) == "near_collision"


@pytest.mark.parametrize("category", [-1, HELICOPTER])
def test_one_that_hovers_is_not_on_the_ground(category):
    hovering = flown(-6000.0, 150, GROUND_FT + 300, 2, SEATTLE, category=category)
    assert judge(landing(0), hovering, -90, 0, AIRFIELDS).grade == "near_collision"
    level = flown(-6000.0, at_kt(80), GROUND_FT + 350, at=SEATTLE)
    assert told(heard(level, last_s=1), heard(hovering, last_s=1)) == "near_collision"


def arrival(right_ft, address=1, behind_ft=0.0):
    along_ft = at_kt(150) - 40_000 - behind_ft
    return flown(along_ft, right_ft, GROUND_FT - along_ft * 0.052, address, SEATTLE)


def test_arrivals_that_join_their_own_finals_are_routine():
    joins = arrival(via(-200, 27_000, 0, 2500), 2)
    found = verdict(arrival(0), joins, RADAR_MINIMA)
    assert (found.grade, found.explanation) == ("routine", "parallel_approach")
    assert "KSEA 16L and KSEA 16R" in found.evidence


@pytest.mark.parametrize(("nearest_ft", "grade"), [(900, "close_pass"), (400, "near_collision")])
@pytest.mark.parametrize("first_ft", [27_000, 2500], ids=["flies through", "leaves"])
def test_a_blunder_towards_the_other_final_keeps_its_grade(first_ft, nearest_ft, grade):
    blunder = arrival(via(-200, first_ft, -20, 2500, 0, nearest_ft, 30, 2500), 2)
    assert told(arrival(0), blunder, RADAR_MINIMA) == grade


@pytest.mark.parametrize(
    ("behind_nm", "word"), [(2.5, "successive_approach"), (1.2, "separation_lost")]
)
def test_one_may_follow_another_on_final_but_not_catch_it_up(behind_nm, word):
    assert told(arrival(0), arrival(0, 2, behind_nm * FT_PER_NM), RADAR_MINIMA) == word


def test_two_that_fly_parallel_away_from_a_final_have_lost_separation():
    assert (
        told(flown(at_kt(250)), flown(at_kt(250), 9000, address=2), RADAR_MINIMA)
        == "separation_lost"
    )


def test_nothing_is_measured_across_a_gap():
    a, b = flown(at_kt(120)), flown(-at_kt(120), address=2)
    found = verdict(a, b.take(np.abs(TIME_S) >= 15))
    assert found.grade == "clear"
    assert found.closest.is_cut_short
    assert found.closest.horizontal_nm == pytest.approx(1.0, abs=0.01)
    assert "too poor" in found.evidence
    assert verdict(heard(a, last_s=-30), heard(b, first_s=-20)) is None


def test_tracks_that_end_just_before_they_meet_are_measured_where_they_end():
    a, b = flown(at_kt(120)), flown(-at_kt(120), address=2)
    found = verdict(heard(a, last_s=-3), heard(b, last_s=-3))
    assert (found.grade, found.closest.time_s) == ("near_collision", -3)
    assert found.closest.horizontal_nm == pytest.approx(0.2, abs=0.01)
    assert "may have collided" in found.evidence


def test_a_row_a_minute_shows_a_meeting_but_cannot_tell_company():
    a = heard(flown(at_kt(120)), every_s=60)
    found = verdict(a, heard(flown(-at_kt(120), 100, address=2), every_s=60))
    assert (found.grade, found.closest.time_s) == ("near_collision", 0)
    assert "60 s apart" in found.evidence
    assert verdict(a, heard(flown(at_kt(120), 100, address=2), every_s=60)) is None


def test_a_wild_altitude_makes_no_near_collision_and_hides_none():
    a = flown(at_kt(120))
    for usual_ft, wild_ft, grade in (5000, 3000, "clear"), (3000, 5000, "near_collision"):
        assert told(a, flown(-at_kt(120), 0, np.where(TIME_S == 0, wild_ft, usual_ft), 2)) == grade


@pytest.mark.parametrize("seed", range(40))
def test_any_scraps_of_positions_give_a_verdict_or_none(seed):
    random = np.random.default_rng(seed)

    def scraps(address):
        walk_ft = random.normal(0, random.choice([0, 5, 200]), (3, len(TIME_S))).cumsum(1)
        positions = flown(*walk_ft[:2], GROUND_FT + walk_ft[2], address, SEATTLE)
        positions.category[:] = random.choice([-1, LIGHT, HELICOPTER, GLIDER, 0xC2])
        positions.on_ground[:] = random.random(len(TIME_S)) < random.choice([0, 0.5, 1])
        positions.altitude_ft[random.random(len(TIME_S)) < random.choice([0, 0.5, 1])] = np.nan
        positions.time_s += random.uniform(0, 1, len(TIME_S))
        return positions.take(random.random(len(TIME_S)) < random.choice([0.02, 0.2, 1]))

    found = verdict(scraps(1), scraps(2), AlertContext(Limits(3.0, 800), bool(seed % 2), -50))
    assert found is None or (found.evidence.endswith(".") and -60 <= found.closest.time_s <= 40)
