import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from monitor.errors import InputError
from monitor.geodesy import distance_nm, surface_point
from monitor.reports import format_address
from replay.simulation import DEFAULT_START_S, Leg, Plan, encounter, traffic
from tests.support.studies import event_rows, states, study_of

CPA_S = DEFAULT_START_S + 240


def box(folder, west, east, **properties):
    ring = [[west, 46], [east, 46], [east, 48], [west, 48], [west, 46]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    path = folder / "airspace.geojson"
    path.write_text(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))
    return path


def head_on_until(turn_s, turn_dps=1.5):
    """The second aircraft turns away at that time, and the first holds its course."""
    first, second = encounter("head-on", after_s=200)
    return [
        first,
        replace(second, legs=(Leg(turn_s), Leg(30, turn_dps=turn_dps), Leg(410 - turn_s))),
    ]


@pytest.mark.parametrize("place", [(47, 8), (-17, 180), (89.98, 0)])
@pytest.mark.parametrize(
    ("name", "geometry"),
    [("head-on", "opposite"), ("crossing", "crossing"), ("overtaking", "same_direction")],
)
def test_one_encounter_is_one_event_anywhere(tmp_path, place, name, geometry):
    plans = encounter(
        name, latitude_deg=place[0], longitude_deg=place[1], miss_nm=2, vertical_ft=300
    )
    study = study_of(tmp_path, states(plans))
    (event,) = event_rows(study)
    assert (event["kind"], event["geometry"], event["reacted"]) == ("actual", geometry, "none")
    assert event["min_horizontal_nm"] == pytest.approx(2, abs=0.03)
    assert event["min_horizontal_time"] == pytest.approx(CPA_S, abs=2)
    assert (event["min_vertical_ft"], event["vertical_geometry"]) == (300, "level")
    assert event["found_by_classic"]
    assert study.sampled.is_actual.tolist() == [True]


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"miss_nm": 5.05}, 0),
        ({"miss_nm": 4.95}, 1),
        ({"vertical_ft": 800}, 0),
        ({"vertical_ft": 775}, 1),
    ],
)
def test_the_minima_are_strict(tmp_path, options, count):
    assert len(study_of(tmp_path, states(encounter("crossing", **options))).actual) == count


def test_classic_has_no_altitude_tolerance(tmp_path):
    reports = states(encounter("crossing", vertical_ft=950))
    assert len(study_of(tmp_path, reports, profile="classic").actual) == 1


def test_a_turn_in_time_leaves_a_potential_event(tmp_path):
    study = study_of(tmp_path, states(head_on_until(60)))
    (event,) = event_rows(study)
    assert (event["kind"], event["reacted"], event["manoeuvre_b"]) == ("potential", "b", "turn")
    assert event["start_time"] == pytest.approx(CPA_S - 20, abs=3)  # 5 NM at 900 kt.
    assert event["averted_before_s"] == pytest.approx(155, abs=15)
    assert not len(study.sampled)  # It looks only 60 s ahead.
    assert not len(study_of(tmp_path, states(head_on_until(60)), "analysis.lookahead_s=100").events)


def test_a_turn_too_late_is_a_reaction_to_an_actual_event(tmp_path):
    (event,) = event_rows(study_of(tmp_path, states(head_on_until(222, turn_dps=3))))
    assert (event["kind"], event["reacted"], event["manoeuvre_b"]) == ("actual", "b", "turn")


def test_a_level_off_leaves_a_potential_event(tmp_path):
    (event,) = event_rows(study_of(tmp_path, states(encounter("level-off"))))
    assert (event["kind"], event["vertical_geometry"]) == ("potential", "evolving")
    assert {event["manoeuvre_a"], event["manoeuvre_b"]} == {"", "level_off"}


def test_nothing_is_projected_after_an_aircraft_has_left(tmp_path):
    reports = states(head_on_until(60))
    assert not len(study_of(tmp_path, reports.split_after(CPA_S - 40)[0]).events)


@pytest.mark.parametrize("plans", [encounter("head-on"), head_on_until(60)])
def test_the_airspace_bounds_events(tmp_path, plans):
    def count(*edges, **band):
        return len(study_of(tmp_path, states(plans), airspace=box(tmp_path, *edges, **band)).events)

    assert (count(7, 9), count(8.3, 9), count(7, 9, ceiling_ft=20_000)) == (1, 0, 0)


def test_a_parallel_approach_is_explained(tmp_path):
    study = study_of(tmp_path, states(encounter("parallel-approach"), 1.0))
    assert [row["explanation"] != "" for row in event_rows(study)] == [True]
    assert not len(study.actual)
    assert not len(study.sampled)


@pytest.mark.parametrize(("altitude_ft", "count"), [(9000, 0), (30_000, 1)])
def test_terminal_minima_apply_low_down(tmp_path, altitude_ft, count):
    plans = encounter("crossing", miss_nm=3.4, altitude_ft=altitude_ft, speed_kt=250)
    assert len(study_of(tmp_path, states(plans)).events) == count


def test_a_short_gap_is_bridged_and_shown(tmp_path):
    reports = states(encounter("crossing"))
    is_lost = (reports.address == reports.address[0]) & (np.abs(reports.time_s - CPA_S) < 30)
    (event,) = event_rows(study_of(tmp_path, reports.take(~is_lost)))
    assert (event["kind"], event["position_age_s"]) == ("actual", 30)


def test_an_unbridged_gap_does_not_double_a_flight_or_an_event(tmp_path):
    reports = states(encounter("overtaking"))
    study = study_of(tmp_path, reports.take(np.abs(reports.time_s - CPA_S) >= 50))
    assert (len(study.store.facts), study.traffic.flights, len(study.actual)) == (4, 2, 1)


@pytest.mark.parametrize(("seed", "latitude_deg"), [(2, -88)])
def test_actual_events_match_brute_force(tmp_path, seed, latitude_deg):
    plans = traffic(
        40,
        duration_s=240,
        latitude_deg=latitude_deg,
        longitude_deg=180,
        radius_nm=18,
        seed=seed,
        separated=False,
    )
    reports = states(plans, 1.0)
    each = {a: reports.take(reports.address == a) for a in np.unique(reports.address).tolist()}
    points = {a: surface_point(r.latitude_deg, r.longitude_deg) for a, r in each.items()}
    clear, possible = set(), set()
    for a, b in combinations(each, 2):
        _, i, j = np.intersect1d(each[a].time_s, each[b].time_s, return_indices=True)
        apart_nm = distance_nm(points[a][:, i], points[b][:, j])
        apart_ft = np.abs(each[a].altitude_ft[i] - each[b].altitude_ft[j])
        for found, slack in ((clear, -1), (possible, 1)):
            if ((apart_nm < 5 + 0.03 * slack) & (apart_ft < 800 + 30 * slack)).any():
                found.add((format_address(a), format_address(b)))
    rows = event_rows(study_of(tmp_path, reports, "airspace.automatic=false"))
    actual = {(row["icao24_a"], row["icao24_b"]) for row in rows if row["kind"] == "actual"}
    assert len(clear) > 10
    assert clear <= actual <= possible


def test_traffic_statistics(tmp_path):
    place = {"latitude_deg": 47.0, "longitude_deg": 7.0}
    through = Plan(address=1, legs=(Leg(1200),), **place)
    legs = (Leg(300), Leg(300, vertical_rate_fpm=1000))
    late = Plan(address=2, legs=legs, start_s=DEFAULT_START_S + 300, altitude_ft=20_000, **place)
    figures = study_of(tmp_path, states([through, late])).traffic
    assert (figures.flights, figures.entries, figures.exits, figures.peak_aircraft) == (2, 1, 1, 2)
    assert (figures.flight_hours, figures.mean_aircraft) == pytest.approx((0.5, 1.5))
    assert (figures.climbing_share, figures.descending_share) == pytest.approx((1 / 6, 0), abs=0.01)
    inside = study_of(tmp_path, states([through]), airspace=box(tmp_path, 8, 9)).traffic
    assert (inside.entries, inside.exits) == (1, 1)
    assert inside.flight_hours == pytest.approx(41 / 450, abs=0.003)  # A degree is 41 NM here.


def test_an_impossible_crowd_is_refused(tmp_path):
    plans = [
        Plan(address=n, legs=(Leg(20),), latitude_deg=47, longitude_deg=8) for n in range(1, 30)
    ]
    with pytest.raises(InputError, match=r"29 aircraft near 47\.0, 8\.0 .*analysis\.max_crowd"):
        study_of(tmp_path, states(plans), "analysis.max_crowd=20")
