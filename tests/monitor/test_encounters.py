"""Simulated encounters through the whole engine, as real Mode S frames where that matters."""

from dataclasses import replace

import numpy as np
import pytest

from replay.simulation import DEFAULT_START_S, Leg, Plan, encounter, outcome
from tests.support.engine import CPA_S, Run, between, frames, states

PLACES = [(47, 8), (0, 180), (-33, -70), (89.98, 10), (-90, 0), (65, -179.99)]


@pytest.mark.parametrize("profile", ["default", "classic"])
@pytest.mark.parametrize("name", ["head-on", "crossing", "overtaking"])
def test_a_conflict_anywhere_gives_one_early_alert(name, profile):
    for latitude_deg, longitude_deg in PLACES:
        plans = encounter(name, latitude_deg=latitude_deg, longitude_deg=longitude_deg, after_s=20)
        run = Run(frames(plans), profile=profile)
        assert run.warning_s() >= 110, (latitude_deg, longitude_deg)


@pytest.mark.parametrize("name", ["vertically-separated", "laterally-separated"])
def test_separated_pairs_are_silent_anywhere(name):
    for latitude_deg, longitude_deg in PLACES:
        plans = encounter(name, latitude_deg=latitude_deg, longitude_deg=longitude_deg, after_s=20)
        run = Run(frames(plans))
        assert len(run.tracks) > 500
        assert run.events == []


def test_an_alert_is_raised_escalated_and_cleared_once():
    run = Run(frames(encounter("head-on")))
    assert run.story("conflict") == [
        ("raised", "predicted"),
        ("changed", "current"),
        ("cleared", "resolved"),
    ]
    assert run.story("separation") == [("raised", "lost"), ("cleared", "resolved")]
    assert [level for _, level in run.story("well_clear")] == [
        "corrective",
        "warning",
        "lost",
        "resolved",
    ]
    conflict = [event for event in run.events if event.kind == "conflict"]
    assert [event.seq for event in conflict] == [1, 2, 3]
    assert len({event.id for event in run.events}) == len(run.raised())
    first = conflict[0]
    assert first.time_s + first.time_to_cpa_s == pytest.approx(DEFAULT_START_S + CPA_S, abs=1)
    assert first.time_to_cpa_s - first.time_to_loss_s == pytest.approx(20, abs=0.5)
    assert first.predicted_horizontal_nm < 0.1


def test_an_advisory_is_counted_and_emitted_only_on_request():
    traffic = states(encounter("vertically-separated"))
    assert Run(traffic).counts.alerts == {("well_clear", "advisory"): 1}
    assert Run(traffic, "alerts.min_severity=info").story("well_clear")[0] == ("raised", "advisory")


@pytest.mark.parametrize("capture_s", [0.01, 16])
@pytest.mark.parametrize("table", [frames, states, lambda plans: states(plans, 10)])
def test_levelling_at_the_selected_altitude_is_silent(table, capture_s):
    own, climber = encounter("level-off")
    legs = tuple(replace(leg, capture_s=capture_s) for leg in climber.legs)
    assert Run(table([own, replace(climber, legs=legs)])).events == []


def test_the_classic_profile_alerts_on_that_level_off():
    assert Run(frames(encounter("level-off")), profile="classic").raised("conflict")


def test_a_level_bust_alerts_before_separation_is_lost():
    plans = encounter("level-bust")
    [alert] = Run(frames(plans)).raised("conflict")
    assert alert.time_s < outcome(plans, minimum_ft=800).loss_s


def test_a_selected_altitude_beyond_the_traffic_alerts_early():
    assert Run(frames(encounter("climb-through"))).warning_s() >= 80


def test_a_climb_with_no_selected_altitude_still_alerts_before_the_loss():
    plans = encounter("climb-through", sends_selected_altitude=False)
    [alert] = Run(frames(plans)).raised("conflict")
    assert alert.time_s < outcome(plans, minimum_ft=800).loss_s - 30


def test_a_turn_into_traffic_alerts_sooner_when_turns_are_followed():
    level = {"latitude_deg": 47.0, "speed_kt": 450.0, "track_deg": 0.0}
    straight = Plan(address=1, longitude_deg=8.0, legs=(Leg(150),), **level)
    legs = (Leg(60), Leg(30, turn_dps=-1.5), Leg(60))
    traffic = states([straight, Plan(address=2, longitude_deg=8.2, legs=legs, **level)])
    followed, ignored = Run(traffic), Run(traffic, "prediction.use_turns=false")
    assert followed.warning_s() > ignored.warning_s()


def test_a_near_loss_needs_no_confirmation_and_a_far_one_does():
    near, far = (states(encounter("head-on", cpa_s=cpa_s), 10) for cpa_s in (80, 135))
    assert Run(near).raised("conflict")[0].time_s == near.time_s[0] + 10
    waits = Run(near, "alerts.urgent_s=0")
    assert waits.raised("conflict")[0].time_s == near.time_s[0] + 20
    assert Run(far).raised("conflict")[0].time_s == far.time_s[0] + 20


def test_hovering_at_a_threshold_and_then_closing_gives_one_alert():
    level = {"latitude_deg": 0.0, "track_deg": 0.0}
    traffic = states(
        [
            Plan(address=1, longitude_deg=0.0, legs=(Leg(400),), **level),
            Plan(address=2, longitude_deg=0.05, altitude_ft=35_800, legs=(Leg(400),), **level),
        ]
    )
    rows = np.flatnonzero(traffic.address == 2)
    traffic.altitude_ft[rows] = 35_800 + 50 * np.sin(np.arange(len(rows)) / 4)
    traffic.altitude_ft[rows[300:]] -= np.arange(len(rows) - 300) * 4
    run = Run(traffic)
    assert len(run.raised("conflict")) == len(run.raised("separation")) == 1
    assert len(run.raised("probability")) == 1


def test_a_lost_track_clears_its_alert_with_that_reason():
    traffic = states(encounter("overtaking"))
    run = Run(traffic.take(~between(traffic, 150, 1e9, 0xF00002)))
    assert run.story("conflict")[-1] == ("cleared", "track_lost")
    gone = [event for event in run.events if event.kind == "conflict"][-1].aircraft[1]
    assert gone.position_age_s > 30
    assert gone.callsign == "SIM2"


def test_open_alerts_are_cleared_when_the_input_ends():
    run = Run(states(encounter("head-on", after_s=1)))
    assert {event.reason for event in run.events if event.event == "cleared"} == {"stopped"}
    assert sum(event.event == "cleared" for event in run.events) == len(run.raised())


@pytest.mark.parametrize("name", ["vertically-separated", "overtaking"])
def test_turbulence_between_adjacent_levels_is_silent(name):
    traffic = states(encounter(name, vertical_ft=1000, sends_selected_altitude=False))
    phase = traffic.time_s * 2 * np.pi / 30 + (traffic.address % 2) * np.pi
    traffic.altitude_ft += 30 * np.sin(phase)
    traffic.vertical_rate_fpm = 377 * np.cos(phase)
    assert Run(traffic).events == []


def test_a_gentle_capture_of_the_likely_level_is_silent():
    own, climber = encounter("level-off", sends_selected_altitude=False)
    legs = (Leg(360, vertical_rate_fpm=1000, level_off_ft=34_000, capture_s=8),)
    assert Run(frames([own, replace(climber, altitude_ft=30_500, legs=legs)])).events == []


@pytest.mark.parametrize(
    ("qnh_hpa", "offset_ft"), [(1000, 0), (985, 0), (1030, 0), (1030, -457), (np.nan, -457)]
)
def test_a_selected_altitude_is_read_by_the_setting_that_the_traffic_uses(qnh_hpa, offset_ft):
    traffic = states(encounter("level-off", altitude_ft=12_000, latitude_deg=30, longitude_deg=-40))
    traffic.qnh_hpa[:] = qnh_hpa
    traffic.altitude_ft += offset_ft
    assert Run(traffic).events == []
