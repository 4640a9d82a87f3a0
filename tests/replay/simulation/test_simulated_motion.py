import numpy as np
import pytest

from monitor.errors import InputError
from monitor.geodesy import distance_nm, offset_nm, surface_point
from monitor.reports import Reports
from replay.simulation import (
    DEFAULT_START_S,
    ENCOUNTERS,
    Leg,
    Plan,
    encounter,
    outcome,
    to_reports,
    traffic,
)

PLACES = [(47, 8), (0, 180), (90, 0), (-90, 0), (89.9, -179.9), (-60, -70)]


def states(plans, interval_s=1.0, **options):
    return Reports.concat(list(to_reports(plans, interval_s, **{"noise": 0} | options)))


def points(reports):
    return surface_point(reports.latitude_deg, reports.longitude_deg)


def pair_of(plans):
    reports = states(plans)
    return [reports.take(reports.address == plan.address) for plan in plans]


def test_a_degree_of_the_equator_and_of_a_polar_meridian_have_their_wgs84_lengths():
    hour = (Leg(3600),)
    east = Plan(address=1, latitude_deg=0, longitude_deg=0, speed_kt=60.1077, legs=hour)
    north = Plan(
        address=2, latitude_deg=89.5, longitude_deg=0, track_deg=0, speed_kt=60.3099, legs=hour
    )
    a, b = pair_of([east, north])
    assert a.longitude_deg[-1] == pytest.approx(1, abs=1e-4)
    assert (b.latitude_deg[-1], abs(b.longitude_deg[-1])) == pytest.approx((89.5, 180), abs=1e-4)


@pytest.mark.parametrize(("latitude", "longitude"), [(47, 8), (0, 179.9), (-80, 10)])
def test_reported_velocity_is_the_rate_of_change_of_position(latitude, longitude):
    legs = (
        Leg(60, turn_dps=1.5),
        Leg(60, speed_kt=380),
        Leg(120, vertical_rate_fpm=-2000, level_off_ft=33_000, turn_dps=-1),
    )
    seen = states([Plan(address=1, latitude_deg=latitude, longitude_deg=longitude, legs=legs)])
    east_nm, north_nm = offset_nm(points(seen)[:, :-2], points(seen)[:, 2:])
    track = np.radians(seen.track_deg[1:-1])
    assert east_nm * 1800 == pytest.approx(seen.ground_speed_kt[1:-1] * np.sin(track), abs=6)
    assert north_nm * 1800 == pytest.approx(seen.ground_speed_kt[1:-1] * np.cos(track), abs=6)
    assert (seen.track_deg[60], seen.ground_speed_kt[120]) == pytest.approx((180, 380), abs=0.6)
    assert seen.vertical_rate_fpm.sum() / 60 == pytest.approx(-2000, abs=50)
    assert (seen.altitude_ft.min(), seen.vertical_rate_fpm[-1]) == (33_000, 0)


@pytest.mark.parametrize(("latitude", "longitude"), PLACES)
@pytest.mark.parametrize("name", ["head-on", "crossing", "overtaking", "turn"])
def test_encounters_meet_as_asked_anywhere(name, latitude, longitude):
    place = {"latitude_deg": latitude, "longitude_deg": longitude}
    plans = encounter(name, **place, cpa_s=150, miss_nm=2.5, vertical_ft=300, track_deg=33)
    a, b = pair_of(plans)
    apart_nm = distance_nm(points(a), points(b))
    assert apart_nm.argmin() == 150
    assert apart_nm.min() == pytest.approx(2.5, abs=0.005)
    assert distance_nm(points(a)[:, 150], surface_point(latitude, longitude)) < 0.005
    told = outcome(plans)
    assert told.cpa_s == pytest.approx(DEFAULT_START_S + 150, abs=0.3)
    assert (told.horizontal_nm, told.vertical_ft) == pytest.approx((2.5, 300), abs=0.005)
    assert told.loss_s == pytest.approx(a.time_s[apart_nm < 5][0], abs=1)


@pytest.mark.parametrize("cpa_s", [20, 100, 400])
@pytest.mark.parametrize("name", sorted(set(ENCOUNTERS) - {"emergency"}))
def test_only_the_separated_encounters_keep_separation(name, cpa_s):
    is_safe = name in ("vertically-separated", "laterally-separated", "level-off")
    assert (outcome(encounter(name, cpa_s=cpa_s)).loss_s is None) == is_safe


@pytest.mark.parametrize(
    ("name", "selected_ft", "top_ft"),
    [
        ("level-off", 34_000, 34_000),
        ("level-bust", 34_000, 35_000),
        ("climb-through", 38_000, 38_000),
    ],
)
def test_climbs_end_at_or_beyond_what_they_broadcast(name, selected_ft, top_ft):
    _, climber = pair_of(encounter(name))
    assert climber.vertical_rate_fpm[60] == pytest.approx(2000, abs=32)
    assert set(climber.selected_altitude_ft) == {selected_ft}
    assert climber.altitude_ft.max() == top_ft
    silent = states(encounter(name, sends_selected_altitude=False))
    assert np.isnan(silent.selected_altitude_ft).all()


def test_an_unknown_encounter_names_the_known_ones():
    with pytest.raises(InputError, match="head-on"):
        encounter("dogfight")


def test_traffic_is_steady_even_and_at_proper_levels():
    seen = states(traffic(300, duration_s=3600, seed=1), 60)
    counts = np.unique(seen.time_s, return_counts=True)[1]
    assert counts.min() >= 300
    assert counts.max() <= 303
    range_nm = distance_nm(points(seen), surface_point(47, 8)[:, None])
    for half in (seen.time_s < DEFAULT_START_S + 600, seen.time_s > DEFAULT_START_S + 3000):
        assert np.mean(range_nm[half] < 200 / np.sqrt(2)) == pytest.approx(0.5, abs=0.08)
    cruise = seen.take(seen.altitude_ft == seen.selected_altitude_ft)
    is_odd_level = cruise.altitude_ft % 2000 == 1000
    assert np.mean(is_odd_level == (cruise.track_deg < 180)) > 0.9
    assert 0.05 < np.mean(seen.vertical_rate_fpm != 0) < 0.3
    assert 0.02 < np.mean(seen.ground_speed_kt < 160) < 0.15


def pairs_in_loss(plans):
    seen, pairs = states(plans, 5), set()
    for time_s in np.unique(seen.time_s):
        now = seen.take(seen.time_s == time_s)
        apart_nm = distance_nm(points(now)[:, :, None], points(now)[:, None, :])
        is_lost = (apart_nm < 5) & (np.abs(now.altitude_ft[:, None] - now.altitude_ft) < 800)
        pairs |= {tuple(sorted(now.address[pair])) for pair in np.argwhere(np.triu(is_lost, 1))}
    return pairs


def test_traffic_is_separated_from_itself_and_from_an_encounter():
    known = encounter("crossing")
    assert len(pairs_in_loss(traffic(200, radius_nm=150, separated=False))) > 10
    assert pairs_in_loss(known + traffic(200, radius_nm=150, avoid=known)) == {(0xF00001, 0xF00002)}


def test_worldwide_traffic_covers_the_globe_evenly():
    seen = states(traffic(2000, duration_s=10, radius_nm=11_000), 10)
    assert len(seen) == 4000
    assert np.mean(np.abs(seen.latitude_deg) < 30) == pytest.approx(0.5, abs=0.04)
    assert np.mean(np.abs(seen.longitude_deg) < 90) == pytest.approx(0.5, abs=0.04)


def test_no_report_is_lost_or_doubled_between_chunks():
    plans = traffic(1000, duration_s=120, radius_nm=11_000, separated=False)
    chunks = list(to_reports(plans, 0.7))
    seen = Reports.concat(chunks)
    assert len(chunks) > 2
    assert (np.diff(seen.time_s) >= 0).all()
    assert set(np.unique(seen.time_s, return_counts=True)[1]) == {1000}
    assert np.diff(np.unique(seen.time_s)) == pytest.approx(0.7, abs=1e-5)


def test_nothing_to_fly_gives_nothing():
    assert traffic(0) == []
    assert list(to_reports([])) == []
