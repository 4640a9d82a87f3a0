import numpy as np
import pytest

from monitor.alerts.lines import advisory_text
from monitor.reports import Reports
from replay.simulation import Advisory, Leg, Plan, encounter
from tests.support.engine import Run, between, frames, states


@pytest.mark.parametrize("name", ["acas-ra", "acas-ra-comm-b"])
def test_a_coordinated_advisory_is_one_alert_with_both_aircraft(name):
    run = Run(frames(encounter(name)))
    assert run.story("acas_ra") == [("raised", "active"), ("cleared", "resolved")]
    [alert] = run.raised("acas_ra")
    assert [aircraft.icao24 for aircraft in alert.aircraft] == ["f00001", "f00002"]
    assert 20 <= run.warning_s("acas_ra") <= 30


def test_an_air_to_air_reply_cannot_name_the_threat():
    alerts = Run(frames(encounter("acas-ra-air-air"))).raised("acas_ra")
    told = {(len(alert.aircraft), alert.aircraft[0].icao24, alert.advisory) for alert in alerts}
    assert told == {(1, "f00001", "descend"), (1, "f00002", "climb")}


def test_an_emergency_is_one_alert():
    run = Run(frames(encounter("emergency")))
    assert run.story("emergency") == [("raised", "general"), ("cleared", "stopped")]
    assert "squawk 7700" in run.events[0].summary


@pytest.mark.parametrize(
    ("column", "value"), [("squawk", 7500), ("emergency", 1), ("ra_bits", Advisory().bits)]
)
def test_single_bad_frames_raise_nothing(column, value):
    traffic = states(encounter("laterally-separated")[:1])
    getattr(traffic, column)[[50, 200]] = value
    assert Run(traffic).events == []


def test_an_emergency_survives_one_bad_frame_and_ends_with_its_squawk():
    traffic = states(encounter("laterally-separated")[:1])
    traffic.squawk[between(traffic, 50, 150) & ~between(traffic, 90, 91)] = 7600
    traffic.squawk[between(traffic, 150, 200)] = 7700
    assert Run(traffic).story("emergency") == [
        ("raised", "radio_failure"),
        ("changed", "general"),
        ("cleared", "resolved"),
    ]


def test_an_aircraft_with_no_position_can_declare_and_fall_silent():
    heard = Reports.of(time_s=[*np.arange(0.0, 20, 4), 1000], address=5, squawk=7700)
    raised, cleared = Run(heard).events
    assert (raised.aircraft[0].icao24, raised.aircraft[0].latitude) == ("000005", None)
    assert cleared.reason == "track_lost"
    assert cleared.time_s < 200


@pytest.mark.parametrize(
    ("bits", "text"),
    [
        ((9, 10, 15), "climb"),
        ((9, 10, 11, 15), "descend"),
        ((9, 10, 11, 12, 15), "increase descent"),
        ((9, 10, 13, 15), "climb now (reversal)"),
        ((9, 10), "level off"),
        ((9,), "monitor vertical speed"),
        ((9, 10, 15, 27), None),
        ((23,), None),
    ],
)
def test_advisories_in_words(bits, text):
    assert advisory_text(sum(1 << (28 - bit) for bit in bits)) == text


def test_one_bad_threat_address_names_nobody():
    threats = [7, 0xBAD, 7, 7, 7]
    heard = Reports.of(time_s=np.arange(5.0), address=5, ra_bits=Advisory().bits, ra_threat=threats)
    assert {a.icao24 for event in Run(heard).events for a in event.aircraft} == {"000005", "000007"}


@pytest.mark.parametrize("gap_s", [0.4, 80])
def test_an_echo_or_a_distant_repeat_confirms_nothing(gap_s):
    assert Run(Reports.of(time_s=[0.0, gap_s], address=5, emergency=1, squawk=7700)).events == []


@pytest.mark.parametrize("gap_s", [30, 80])
def test_a_squawk_that_is_seldom_heard_alerts_the_third_time(gap_s):
    heard = Reports.of(time_s=np.arange(6.0) * gap_s, address=5, squawk=7700)
    assert [event.time_s for event in Run(heard).raised("emergency")] == [2 * gap_s]


@pytest.mark.parametrize(("gap_s", "squawks"), [(30, [7700, 7700, 7000] * 2), (120, [7700] * 6)])
def test_bad_replies_do_not_add_up_across_good_ones_or_long_silences(gap_s, squawks):
    assert Run(Reports.of(time_s=np.arange(6.0) * gap_s, address=5, squawk=squawks)).events == []


@pytest.mark.parametrize(
    ("starts_s", "names_from_s"),
    [((0, 6), (99, 6)), ((0, 6), (6, 6)), ((0, 0), (3, 3)), ((0, 6), (0, 99)), ((0, 0), (99, 0))],
)
@pytest.mark.parametrize("pair", [(5, 7), (7, 5)])
def test_an_advisory_first_heard_air_to_air_is_one_alert(pair, starts_s, names_from_s):
    halves = []
    for own, other, start_s, named_s in zip(pair, pair[::-1], starts_s, names_from_s, strict=True):
        time_s = np.arange(start_s, 20.0)
        threat = np.where(time_s >= named_s, other, -1)
        halves.append(
            Reports.of(time_s=time_s, address=own, ra_bits=Advisory().bits, ra_threat=threat)
        )
    run = Run(Reports.concat(halves))
    assert run.story("acas_ra") == [("raised", "active"), ("cleared", "stopped")]
    assert [aircraft.icao24 for aircraft in run.events[-1].aircraft] == ["000005", "000007"]


@pytest.mark.parametrize(("interval_s", "every"), [(20, 4), (60, 4), (120, 1)])
def test_a_sparse_squawk_is_one_emergency(interval_s, every):
    plan = Plan(address=5, latitude_deg=47, longitude_deg=8, legs=(Leg(1000),))
    rows = states([plan], interval_s)
    rows.squawk[:], rows.squawk[::every] = -1, 7600
    assert Run(rows).story("emergency") == [("raised", "radio_failure"), ("cleared", "stopped")]


def test_distress_of_version_3_is_an_emergency():
    heard = Reports.of(time_s=np.arange(5.0), address=5, emergency=7)
    assert [event.level for event in Run(heard).raised("emergency")] == ["general"]
