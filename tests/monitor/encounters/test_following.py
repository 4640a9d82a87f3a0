"""Encounter records, from simulated flights through the whole engine."""

import csv
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as replace_fields

from monitor.config import Settings
from monitor.encounters import passage
from monitor.encounters.closest import Together, closest_point
from monitor.encounters.lines import encounter_line
from monitor.encounters.paths import Path
from monitor.encounters.places import Places
from monitor.encounters.record import CSV_COLUMNS, Encounter, csv_row, epoch_s
from monitor.encounters.stored import group_events, interrupted
from monitor.engine import Engine
from monitor.reports import Reports
from replay.recordings import Recording
from replay.simulation import (
    DEFAULT_START_S,
    airfield,
    airfield_encounter,
    encounter,
    outcome,
    traffic,
)
from tests.support.engine import CPA_S, Run, between, chunk_of, frames, states
from tests.support.needs import sample


def ended(run):
    return [each for each in run.encounters if each.event == "ended"]


@pytest.fixture(scope="module")
def head_on():
    return Run(frames(encounter("head-on", miss_nm=0.3, vertical_ft=100, cpa_s=CPA_S + 0.5)))


def test_a_head_on_pass_is_one_encounter_with_its_closest_point_between_cycles(head_on):
    assert [each.event for each in head_on.encounters] == ["opened", "worsened", "ended"]
    assert [each.seq for each in head_on.encounters] == [1, 2, 3]
    assert all(len(encounter_line(each)) < 125 for each in head_on.encounters)
    record = head_on.encounters[-1]
    assert {event.encounter_id for event in head_on.events} == {record.encounter_id}
    assert record.closest_horizontal_nm == pytest.approx(0.3, abs=0.005)
    assert record.closest_vertical_ft == pytest.approx(100, abs=15)
    assert epoch_s(record.closest_time) == pytest.approx(DEFAULT_START_S + CPA_S + 0.5, abs=0.15)
    assert (record.grade, record.severity, record.end_reason) == ("close_pass", "warning", "passed")
    assert record.warning_s == pytest.approx(head_on.warning_s(), abs=1)
    assert record.first_warning_time == head_on.encounters[1].time
    assert (record.manoeuvre_a, record.manoeuvre_b) == ("none", "none")
    assert record.place.endswith(record.airfield)


@pytest.mark.parametrize(
    ("name", "shape", "grade"),
    [
        ("crossing", {"miss_nm": 0.05, "vertical_ft": 150}, "near_collision"),
        ("overtaking", {"miss_nm": 0.02}, "near_collision"),
        ("crossing", {"miss_nm": 0.05, "vertical_ft": 300}, "close_pass"),
        ("crossing", {"miss_nm": 2.0}, "separation_lost"),
        ("emergency", {}, "declared"),
    ],
)
def test_grades_follow_the_distances(name, shape, grade):
    [record] = ended(Run(states(encounter(name, **shape), 4)))
    assert record.grade == grade


@pytest.mark.parametrize("qnh_hpa", [980, 1040])
@pytest.mark.parametrize("name", ["go-around", "go-around-over-crossing", "overrun"])
def test_a_runway_conflict_is_measured_to_the_ground_at_any_pressure(name, qnh_hpa):
    plans = airfield_encounter(name, airfield("KMDW 31C", qnh_hpa), cpa_s=60)
    [record], truth = ended(Run(frames(plans))), outcome(plans)
    assert (record.airfield, record.runway) == ("KMDW", "KMDW 31C")
    assert record.closest_horizontal_nm == pytest.approx(truth.horizontal_nm, abs=0.02)
    assert record.closest_vertical_ft == pytest.approx(truth.vertical_ft, abs=40)
    assert (record.manoeuvre_a == "went around") == name.startswith("go-around")


@pytest.mark.parametrize(
    ("miss_nm", "company_from_s", "grade"),
    [(0.06, 20, "company"), (0.01, 20, "near_collision"), (0.06, 70, "near_collision")],
)
def test_company_a_little_later_excuses_no_narrow_miss(miss_nm, company_from_s, grade):
    tracks = Run(states(encounter("crossing", miss_nm=miss_nm, cpa_s=30, after_s=30))).tracks
    paths = [Path.of(tracks.take(tracks.address == each)) for each in np.unique(tracks.address)]
    company_s = DEFAULT_START_S + 30 + company_from_s + np.arange(100.0)
    assert closest_point(*paths, together=Together(company_s)).grade == grade


def test_a_formation_is_no_near_collision():
    run = Run(states(encounter("formation", miss_nm=0.03)), keeps_passes=True)
    assert {each.grade for each in ended(run) + run.passes} <= {"company"}


@pytest.mark.parametrize("name", ["acas-ra", "acas-ra-air-air"])
def test_an_advisory_belongs_to_the_encounter_that_caused_it(name):
    [record] = ended(Run(frames(encounter(name, cpa_s=100, after_s=60))))
    assert "acas_ra" in record.kinds
    assert {record.manoeuvre_a, record.manoeuvre_b} == {"climbed", "descended"}


def test_the_closest_point_may_come_long_after_the_last_alert():
    first, second = encounter("head-on", miss_nm=0.5)
    [leg] = second.legs
    climb = replace(leg, vertical_rate_fpm=2000, level_off_ft=37_000, selected_altitude_ft=37_000)
    legs = replace(leg, duration_s=130), replace(climb, duration_s=230)
    run = Run(states([first, replace(second, legs=legs)]))
    [record] = ended(run)
    assert epoch_s(record.closest_time) > run.events[-1].time_s + 60
    assert (record.grade, record.manoeuvre_b) == ("resolved", "climbed")
    assert record.closest_horizontal_nm == pytest.approx(0.5, abs=0.02)
    assert record.closest_vertical_ft == pytest.approx(2000, abs=30)


@pytest.mark.parametrize(("silent_s", "grade"), [(2, "near_collision"), (30, "unknown")])
def test_tracks_that_end_on_a_collision_course_are_never_resolved(silent_s, grade):
    pair, bystander = states(encounter("head-on")), states(encounter("emergency", address=7))
    bystander.squawk[:], bystander.emergency[:] = 1000, -1
    bystander.latitude_deg += 5
    reports = Reports.concat([pair.take(between(pair, 0, CPA_S - silent_s + 1)), bystander])
    [record] = ended(Run(reports))
    assert record.grade == grade


def test_heights_of_two_kinds_never_clear_a_pair():
    reports = states(encounter("head-on", miss_nm=0.1, vertical_ft=600))
    own = reports.address == reports.address[0]
    reports.gnss_altitude_ft[:] = np.where(own, reports.altitude_ft, np.nan)
    reports.altitude_ft[own] = np.nan
    run = Run(reports, keeps_passes=True)
    [record] = ended(run) + run.passes
    assert record.vertical_uncertain
    assert record.grade in ("unknown", "separation_lost")


def test_a_pass_with_no_alert_is_kept_on_request():
    reports = states(encounter("vertically-separated", miss_nm=0.4), 5)
    [record] = Run(reports, keeps_passes=True).passes
    assert (record.grade, record.kinds, record.closest_vertical_ft) == ("clear", (), 1000)
    assert record.closest_horizontal_nm == pytest.approx(0.4, abs=0.01)
    assert Run(reports).passes == []


@pytest.mark.parametrize("seed", [3, 4])
def test_records_depend_on_neither_chunks_nor_passes(seed):
    reports = states(traffic(20, duration_s=400, radius_nm=20, seed=seed, separated=False), 5)
    whole, chunks, rest = Run(reports, keeps_passes=True), [], reports
    for cut_s in DEFAULT_START_S + np.sort(np.random.default_rng(seed).uniform(0, 380, 40)):
        head, rest = rest.split_after(cut_s)
        chunks.append(chunk_of(head, cut_s))
    cut = Run([*chunks, chunk_of(rest)], keeps_passes=True)
    assert len(ended(whole)) > 2
    assert (cut.encounters, cut.passes) == (whole.encounters, whole.passes)
    assert Run(reports).encounters == whole.encounters


def test_a_long_encounter_is_measured_in_parts_with_the_same_result(monkeypatch):
    reports = states(encounter("overtaking", miss_nm=0.3, cpa_s=300, after_s=300), 5)
    whole = Run(reports)
    monkeypatch.setattr(passage, "_LONGEST_TRAIL_S", 120.0)
    assert ended(Run(reports)) == ended(whole)


def test_an_open_encounter_can_be_listed_and_ended_after_a_crash():
    engine, reports = Engine(Settings()), states(encounter("head-on"))
    list(engine.push(chunk_of(reports.take(between(reports, 0, 160)))))
    [record] = engine.active_encounters()
    assert {alert.encounter_id for alert in engine.active_alerts()} == {record.encounter_id}
    assert (record.event, record.grade, record.end_time) == ("opened", "unknown", None)
    last = interrupted(record, record.time)
    assert (last.event, last.seq, last.end_reason) == ("ended", 2, "crash")


def test_stored_events_group_as_they_did_live(head_on):
    later = Run(states(encounter("head-on", start_s=DEFAULT_START_S + 600), 5))
    events = head_on.events + later.events
    found = list(group_events((replace_fields(e, encounter_id=None) for e in events), Places()))
    records = [each for each in found if isinstance(each, Encounter)]
    assert [each for each in found if each not in records] == events
    assert [each.closest_from for each in records] == ["events", "events"]
    assert {each.grade for each in records} <= {"near_collision", "close_pass", "separation_lost"}


def test_a_callsign_stays_text_in_a_spreadsheet(head_on):
    row = csv_row(replace_fields(head_on.encounters[-1], callsign_a="=1+1"))
    assert row[CSV_COLUMNS.index("callsign_a")] == "'=1+1"


def test_closest_points_agree_with_the_reference_losses():
    by_pair = defaultdict(list)
    for record in ended(Run(Recording([sample("swiss-shuffled.csv.gz")]).chunks())):
        by_pair[record.icao24_a, record.icao24_b].append(record.closest_horizontal_nm)
    with sample("reference/swiss-shuffled-losses.csv").open() as file:
        errors_nm = [
            min(abs(nm - float(loss["min_horizontal_nm"])) for nm in by_pair[pair] or [99])
            for loss in csv.DictReader(file)
            if loss["scored"] == "True" and (pair := (loss["icao24_a"], loss["icao24_b"]))
        ]
    assert np.mean(np.array(errors_nm) <= 0.1) >= 0.97
