"""The verdicts on real traffic, and on collisions staged from it: the figures of docs/tuning.md."""

from collections import Counter
from functools import cache

import pytest

from monitor.config import Settings
from replay.evaluation.meetings import find_meetings, outcomes
from replay.recordings import Recording
from tests.support.engine import Run
from tests.support.needs import sample

ORDINARY = (
    "busy/detroit",
    "busy/los-angeles",
    "busy/san-francisco",
    "low-level/black-rock",
    "low-level/monterey",
    "low-level/watsonville",
    "paris-terminal",
    "relay-aircraft",
)


@cache
def records(name):
    """Of the encounters, and of the passes with no alert."""
    run = Run(Recording([sample(f"{name}.csv.gz")]).chunks(), keeps_passes="soaring" not in name)
    return [each for each in run.encounters + run.passes if each.event == "ended"]


def graded(name, *grades):
    return [each for each in records(name) if each.grade in grades]


def test_ordinary_traffic_has_only_the_near_collision_at_ann_arbor():
    [record] = [each for name in ORDINARY for each in graded(name, "near_collision")]
    assert (record.airfield, record.closest_time[11:19]) == ("KARB", "15:02:59")


@pytest.mark.parametrize(("name", "airport"), [("detroit", "KDTW"), ("san-francisco", "KSFO")])
def test_arrivals_at_a_hub_get_no_grave_grade(name, airport):
    grave = graded(f"busy/{name}", "close_pass", "separation_lost")
    assert [each.summary for each in grave if each.airfield == airport] == []
    assert [each.summary for each in grave if each.grade == "separation_lost"] == []


@pytest.mark.parametrize(
    ("name", "allowed"),
    [
        ("close-pass", {"close_pass"}),
        ("loss-of-separation", {"close_pass"}),
        ("formation", {"company"}),
        ("duplicate-track", {"same_aircraft", None}),
        ("on-the-ground", {"routine", None}),
        ("helicopter-landing", {"routine", None}),
        ("altitude-swap", {None}),
        ("level-off", {"resolved", None}),
    ],
)
def test_radar_pairs_have_the_grades_of_their_readme(name, allowed):
    grades = {each.grade for each in records(f"radar-pairs/{name}") if each.kinds}
    assert (grades or {None}) <= allowed
    assert graded(f"radar-pairs/{name}", "near_collision") == []


def test_a_gliding_contest_has_few_near_collisions_and_none_on_the_ground():
    near = graded("soaring/gliders-day", "near_collision")
    assert len(near) <= 4
    assert all(min(each.ground_speed_kt_a, each.ground_speed_kt_b) > 20 for each in near)
    assert Counter(each.explanation for each in records("soaring/gliders-day"))["thermal"] > 100


def test_a_gliding_contest_has_a_dozen_alerted_encounters_for_each_glider():
    assert sum(bool(each.kinds) for each in records("soaring/gliders-day")) <= 310


def test_collisions_staged_from_a_gliding_contest_are_near_collisions():
    reports = Recording([sample("soaring/gliders-day.csv.gz")]).reports(Settings())
    meetings = [each for each in find_meetings(reports, 200, Settings()) if not each.runway]
    grades = [each.record and each.record.grade for each in outcomes(meetings, Settings()).values()]
    assert len(grades) == 200
    assert grades.count("near_collision") >= 192
