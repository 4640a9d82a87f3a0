"""The lifecycle alone, on verdicts written out a character to a cycle."""

import numpy as np
import pytest

from monitor.alerts.lifecycle import Alerts
from monitor.alerts.lines import event_line
from monitor.config import load_settings
from monitor.counts import Counts
from monitor.detection.pairs import PairMeasures
from monitor.detection.scene import Scene
from monitor.geodesy import surface_point
from monitor.tracking.tracks import Tracks

# Level A, level B, the hold test, and whether the data is new.
VERDICTS = {
    ".": (0, 0, 0, True),
    "h": (0, 0, 1, True),
    "a": (1, 0, 1, True),
    "b": (1, 1, 1, True),
    "s": (1, 1, 1, False),
    "C": (2, 2, 2, True),
}


def events_of(script, *overrides, callsign=b""):
    alerts = Alerts(load_settings(overrides=["alerts.hold_s=4", *overrides]), ["here"], Counts())
    events = []
    for second, mark in enumerate(script):
        first, level, hold, is_fresh = VERDICTS[mark]
        tracks = Tracks.of(
            time_s=second,
            address=[1, 2],
            point_nm=surface_point(np.zeros(2), np.array([0, 0.1])).T,
            altitude_ft=9000,
            is_fresh=is_fresh,
            callsign=callsign,
        )
        verdict = {"conflict_first": first, "conflict": level, "conflict_hold": hold}
        pairs = PairMeasures.of(
            time_s=second, address_a=1, address_b=2, is_fresh=is_fresh, **verdict
        )
        events += alerts.update(Scene([float(second)], tracks, pairs=pairs))
    return events


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("b..b..b", []),
        ("bb", [(1, "raised")]),
        ("b.b", [(2, "raised")]),
        ("ab", [(1, "raised")]),
        ("aaaaaaaaa", []),
        ("bsssss", []),
        ("bsssssb", [(6, "raised")]),
        ("hhhhh", []),
        ("bbhhhhhhhhh", [(1, "raised")]),
        ("bb....b....b", [(1, "raised")]),
        ("bb.....bb", [(1, "raised"), (6, "cleared"), (8, "raised")]),
        ("bbCbbCCbbbbb", [(1, "raised"), (6, "changed"), (11, "changed")]),
    ],
)
def test_confirmation_and_hysteresis(script, expected):
    assert [(event.time_s, event.event) for event in events_of(script)] == expected


def test_m_of_n_is_a_setting():
    [event] = events_of("b.b..b.bb", "alerts.confirm_passes=3", "alerts.confirm_tests=4")
    assert event.time_s == 8


def test_a_new_alert_on_the_same_pair_has_a_new_id():
    raised, cleared, again = events_of("bb.....bb")
    assert raised.id == cleared.id != again.id
    assert (raised.seq, cleared.seq, again.seq) == (1, 2, 1)


def test_a_callsign_cannot_control_the_terminal():
    [event] = events_of("bb", callsign=b"A\x1b[2J\nB\xff")
    assert event_line(event).isprintable()
