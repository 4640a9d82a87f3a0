"""Ghosts and company: what they silence, and the most dangerous case that each also covers."""

import numpy as np
import pytest

from monitor.airspace.applicability import Reason
from monitor.reports import Reports, Source
from replay.simulation import Leg, Plan
from tests.support.engine import Run, elapsed_s, states

LIGHT = {"altitude_ft": 3000, "track_deg": 90, "squawk": 7000}


def beside(address, north_nm, *legs, east_nm=0.0, speed_kt=100, **marks):
    place = {"latitude_deg": north_nm / 60, "longitude_deg": east_nm / 60}
    return Plan(address=address, speed_kt=speed_kt, legs=legs, **place, **LIGHT | marks)


def last_warning_s(run):
    """How long before the closest point the last collision alert came, which must still be up."""
    closest_s = run.pairs.time_s[np.argmin(run.pairs.horizontal_nm)]
    before = [e for e in run.events if e.kind == "collision" and e.time_s <= closest_s]
    assert before[-1].event != "cleared"
    return closest_s - [e for e in before if e.event == "raised"][-1].time_s


@pytest.mark.parametrize("seed", range(3))
def test_one_aircraft_under_two_plain_addresses_gives_no_alert(seed):
    real = states([beside(1, 0, Leg(60), Leg(30, turn_dps=3), Leg(60), speed_kt=250, squawk=1234)])
    twin = real.take(np.arange(0, len(real), 2))
    twin.address[:], twin.source[:], twin.time_s = 2, Source.MLAT, twin.time_s + 1.5
    twin.latitude_deg += np.random.default_rng(seed).normal(0, 0.02 / 60, len(twin))
    run = Run(Reports.concat([real, twin]))
    assert run.events == []
    assert run.pairs.suppressed[-1] == Reason.GHOST


@pytest.mark.parametrize("faster_kt", [5, 12, 25])
def test_a_relayed_overtake_that_begins_like_a_ghost_is_warned_of(faster_kt):
    legs = Leg(0.3 / faster_kt * 3600 + 20)
    traffic = states(
        [beside(1, 0, legs, east_nm=0.3), beside(2, 0, legs, speed_kt=100 + faster_kt)]
    )
    traffic.source[:] = Source.ADSR
    assert last_warning_s(Run(traffic)) >= 20


def test_two_that_converged_are_never_one():
    joins = Leg(110), Leg(5, turn_dps=-3), Leg(200)
    traffic = states([beside(1, 0, Leg(315)), beside(2, 0.83, *joins, track_deg=105)])
    traffic.source[:] = Source.TISB
    run = Run(traffic)
    assert len(run.raised("collision")) == 1
    assert Reason.GHOST not in run.pairs.suppressed


@pytest.mark.parametrize("turn_deg", [4, 30])
def test_company_that_has_had_its_alert_is_warned_when_one_breaks_into_the_other(turn_deg):
    jet = {"speed_kt": 250, "squawk": 1234, "altitude_ft": 9000}
    breaks = Leg(120), Leg(5, turn_dps=turn_deg / 5), Leg(190)
    run = Run(states([beside(1, 0, Leg(315), **jet), beside(2, 0.8, *breaks, **jet)]))
    assert [e.kind for e in run.raised() if e.time_s < run.tracks.time_s[0] + 120] == ["conflict"]
    assert last_warning_s(run) >= 18


def test_gliders_share_a_thermal_quietly_and_are_warned_when_they_meet_outside_it():
    glider = {"speed_kt": 50, "category": 0xB1}
    circles = Leg(144, turn_dps=15)
    away_and_back = Leg(60), Leg(12, turn_dps=15), Leg(80)
    one = beside(1, 0, circles, *away_and_back, **glider)
    other = beside(2, -0.106, circles, *away_and_back, **glider | {"track_deg": 270})
    run = Run(states([one, other]))
    times_s = [event.time_s - run.tracks.time_s[0] for event in run.raised()]
    assert sum(time_s < 150 for time_s in times_s) == 1
    late = run.pairs.take(elapsed_s(run.pairs) > 220)
    assert late.horizontal_nm.min() < 0.12
    assert late.collision.any()
