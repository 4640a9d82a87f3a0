import json
from dataclasses import replace

import numpy as np
import pytest

from monitor.airspace.regions import read_regions
from monitor.errors import InputError
from monitor.reports import NON_ICAO, Reports, Source
from replay.simulation import Leg, Plan, encounter
from tests.support.engine import Run, frames, states

FRANKFURT = {"latitude_deg": 50.033, "longitude_deg": 8.57}
NORTH_OF_FRANKFURT = {"latitude_deg": 50.233, "longitude_deg": 8.57}  # 12 NM.
# On the final of Frankfurt 07C, 8 NM out.
ON_FINAL = {"latitude_deg": 49.9893, "longitude_deg": 8.3397, "track_deg": 69.6}
OCEAN = {"latitude_deg": 30.0, "longitude_deg": -40.0}


def box(west, south, east, north, **properties):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def saved(folder, *features, encoding="utf-8"):
    path = folder / "regions.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding)
    return path


@pytest.mark.parametrize("track_deg", [0, 45, 90, 180])
def test_a_crossing_near_a_large_airport_still_alerts(track_deg):
    plans = encounter(
        "crossing", altitude_ft=5000, speed_kt=220, track_deg=track_deg, **NORTH_OF_FRANKFURT
    )
    run = Run(frames(plans))
    assert run.warning_s() >= 45
    assert run.raised("conflict")[0].region == "terminal"


@pytest.mark.parametrize(("altitude_ft", "alerts"), [(12_000, 0), (30_000, 1)])
def test_four_miles_is_enough_only_low_down(altitude_ft, alerts):
    run = Run(states(encounter("head-on", miss_nm=4, altitude_ft=altitude_ft, **OCEAN)))
    assert len(run.raised("separation")) == alerts


def test_parallel_approaches_are_recognised():
    final = states(encounter("parallel-approach", after_s=60, **ON_FINAL))
    run = Run(final)
    assert run.events == []
    assert run.counts.suppressed["parallel_runways"] > 0
    assert Run(states(encounter("parallel-approach", **OCEAN))).raised("conflict")


def test_catching_up_on_one_final_is_no_parallel_approach():
    place = {"latitude_deg": 50.033, "longitude_deg": 8.25, "altitude_ft": 4000, "speed_kt": 200}
    assert Run(states(encounter("overtaking", **place))).warning_s() > 60


def test_a_blunder_between_parallel_approaches_loses_well_clear():
    place = {"latitude_deg": 50.033, "longitude_deg": 8.38}
    run = Run(states(encounter("parallel-approach", angle_deg=20, miss_nm=0, **place)))
    assert ("changed", "lost") in run.story("well_clear")


@pytest.mark.parametrize(("miss_nm", "alerts"), [(0.45, 0), (0.1, 1)])
def test_the_well_clear_volume_is_smaller_at_an_airport(miss_nm, alerts):
    plans = encounter(
        "head-on", altitude_ft=1500, speed_kt=90, miss_nm=miss_nm, cpa_s=70, after_s=40, **FRANKFURT
    )
    assert len(Run(states(plans)).raised("well_clear")) == alerts


@pytest.mark.parametrize("flag", [1, -1])
def test_ground_traffic_is_silent_with_or_without_its_flag(flag):
    taxiing = states(encounter("head-on", altitude_ft=900, speed_kt=15, **FRANKFURT))
    taxiing.on_ground[:] = flag
    assert Run(taxiing).events == []


def test_a_wrong_ground_flag_hides_no_conflict():
    flying = states(encounter("head-on"))
    flying.on_ground[:] = 1
    assert Run(flying).warning_s() >= 110


@pytest.mark.parametrize("marks", [{"squawk": 7000}, {"squawk": 1200}, {"category": 0xA1}])
@pytest.mark.parametrize(("miss_nm", "kinds"), [(1.5, set()), (0.1, {"collision"})])
def test_light_aircraft_get_collision_alerts_and_not_radar_minima(marks, miss_nm, kinds):
    plans = encounter("crossing", altitude_ft=4500, speed_kt=120, miss_nm=miss_nm, **OCEAN)
    run = Run(frames([replace(plan, **marks) for plan in plans]))
    assert {event.kind for event in run.events} == kinds
    assert run.counts.suppressed["visual_rules"] > 0


def test_alerts_can_be_restricted_to_listed_aircraft():
    both = states(encounter("head-on") + encounter("head-on", address=0xA00001, **OCEAN))
    run = Run(both, 'alerts.only=["A00002"]')
    assert {a.icao24 for event in run.events for a in event.aircraft} == {"a00001", "a00002"}
    assert run.counts.suppressed["not_listed"] == len(run.raised())


def test_a_slow_overtake_is_no_formation():
    level = {"latitude_deg": 0.0, "legs": (Leg(400),)}
    ahead = Plan(address=1, longitude_deg=0.03, speed_kt=430, **level)
    run = Run(states([ahead, Plan(address=2, longitude_deg=0.0, speed_kt=450, **level)]))
    assert ("changed", "lost") in run.story("well_clear")


def test_a_lasting_formation_gives_one_alert():
    run = Run(frames(encounter("formation", after_s=600)))
    assert [(e.kind, e.event) for e in run.events] == [
        ("conflict", "raised"),
        ("conflict", "cleared"),
    ]


@pytest.mark.parametrize(("source", "address"), [(Source.TISB, NON_ICAO | 7), (Source.ADSR, 7)])
def test_a_late_and_noisy_rebroadcast_is_a_ghost(source, address):
    legs = (Leg(60), Leg(120, turn_dps=3), Leg(90, vertical_rate_fpm=3000))
    real = states([Plan(address=1, altitude_ft=12_000, speed_kt=280, legs=legs, **OCEAN)])
    ghost, random = real.take(np.arange(0, len(real), 3)), np.random.default_rng(0)
    ghost.address[:], ghost.source[:] = address, source
    ghost.time_s += 5.5
    ghost.latitude_deg += random.normal(0, 0.08 / 60, len(ghost))
    ghost.altitude_ft += 100
    run = Run(Reports.concat([real, ghost]))
    assert run.events == []
    assert run.counts.suppressed["ghost"] > 0


def test_a_tis_b_target_on_its_own_course_is_no_ghost():
    traffic = states(encounter("crossing"))
    traffic.source[traffic.address == 0xF00002] = Source.TISB
    assert Run(traffic).warning_s() >= 110


@pytest.mark.parametrize(
    ("rules", "miss_nm", "kinds"),
    [
        ({"horizontal_nm": 10}, 8, {"conflict", "separation", "probability"}),
        ({"horizontal_nm": 10, "ceiling_ft": 30_000}, 8, set()),
        ({"horizontal_nm": "2.5"}, 4, set()),
        ({"inhibit": True}, 0, set()),
        ({"inhibit": ["conflict", "probability"]}, 2, {"separation"}),
    ],
)
def test_a_region_has_its_own_rules(tmp_path, rules, miss_nm, kinds):
    path = saved(tmp_path, box(170, -10, -170, 10, name="Pacific", **rules), encoding="utf-16")
    plans = encounter("head-on", miss_nm=miss_nm, latitude_deg=0, longitude_deg=180)
    events = Run(states(plans), f"airspace.regions={path}").events
    assert {event.kind for event in events} == kinds
    assert {event.region for event in events} <= {"Pacific"}


def test_a_region_has_its_own_look_ahead_and_the_first_one_wins(tmp_path):
    path = saved(tmp_path, box(0, 40, 20, 50, lookahead_s=200), box(0, 40, 20, 50, lookahead_s=30))
    assert Run(states(encounter("head-on")), f"airspace.regions={path}").warning_s() > 200


def test_holes_and_polar_caps(tmp_path):
    holed, cap = box(0, 0, 10, 10), box(0, 0, 1, 1)
    holed["geometry"]["coordinates"] += box(4, 4, 6, 6)["geometry"]["coordinates"]
    cap["geometry"]["coordinates"] = [[[0, 80], [120, 80], [-120, 80], [0, 80]]]
    latitude, longitude = np.array([[2.0, 5, 11, 85, 89, 79], [2, 5, 5, -170, 20, 20]])
    found = [
        r.contains(latitude, longitude, np.zeros(6))
        for r in read_regions(saved(tmp_path, holed, cap))
    ]
    assert [np.flatnonzero(inside).tolist() for inside in found] == [[0], [3, 4]]


@pytest.mark.parametrize(
    ("feature", "cause"),
    [
        (box(0, 0, 1, 1, horizontal_nm=-1), "horizontal_nm"),
        (box(0, 0, 1, 1, floor_ft=9, ceiling_ft=3), "floor_ft must be below"),
        (box(0, 0, 1, 1, inhibit=["all"]), "inhibit"),
        (box(0, 0, 1, 1, horizontal_mn=3), "did you mean horizontal_nm"),
        (box(0, 0, 1, 100), "longitude, latitude"),
        ({"type": "Feature", "geometry": {"type": "Point", "coordinates": [0, 0]}}, "Polygon"),
    ],
)
def test_a_bad_region_is_named_with_its_cause(tmp_path, feature, cause):
    with pytest.raises(InputError, match=f"regions.geojson: feature 2: .*{cause}"):
        read_regions(saved(tmp_path, box(0, 0, 1, 1), feature))


def test_a_shallow_crossing_in_line_with_an_airport_is_no_intercept():
    place = {"latitude_deg": 50.033, "longitude_deg": 8.26, "altitude_ft": 5000, "speed_kt": 220}
    run = Run(states(encounter("crossing", angle_deg=30, **place)))
    assert run.warning_s() >= 45
    assert run.story("conflict")[-1] == ("cleared", "resolved")


def test_a_ghost_with_no_velocity_of_its_own():
    real = states([Plan(address=1, legs=(Leg(90), Leg(60, turn_dps=1.5)), **OCEAN)])
    ghost = real.take(np.arange(0, len(real), 2))
    ghost.address[:], ghost.source[:], ghost.time_s = NON_ICAO | 7, Source.TISB, ghost.time_s + 5
    ghost.ground_speed_kt[:] = ghost.track_deg[:] = np.nan
    ghost.latitude_deg += np.random.default_rng(1).normal(0, 0.03 / 60, len(ghost))
    assert Run(Reports.concat([real, ghost])).events == []


def test_mlat_of_another_transponder_is_no_ghost():
    light = {"latitude_deg": 0.0, "legs": (Leg(400),), "altitude_ft": 4500, "squawk": 7000}
    ahead = Plan(address=1, longitude_deg=0.012, speed_kt=90, **light)
    traffic = states([ahead, Plan(address=2, longitude_deg=0.0, speed_kt=100, **light)])
    traffic.source[traffic.address == 1] = Source.MLAT
    assert Run(traffic).story("collision")[:2] == [
        ("raised", "predicted"),
        ("changed", "near_miss"),
    ]


def test_a_valley_below_a_mountain_strip_is_no_airport():
    """Courchevel lies at 6,600 ft, and the valley beside it at under 3,000."""
    valley = {"latitude_deg": 45.44, "longitude_deg": 6.64, "speed_kt": 220}
    regions = [
        Run(states(encounter("head-on", altitude_ft=altitude_ft, **valley))).raised()[-1].region
        for altitude_ft in (4200, 7000)
    ]
    assert regions == ["terminal", "airport"]
