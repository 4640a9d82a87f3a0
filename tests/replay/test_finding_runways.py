"""Runways from the traffic, and what is said of those that are not watched."""

import csv
import json

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from tests.support.commands import replay
from tests.support.needs import sample
from tests.support.strips import LANDING, as_csv, flights, onto_lined_up


def lines_of(path):
    with path.open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["le_latitude_deg"]]


def ends(row):
    return [
        (float(row[f"{e}_latitude_deg"]), float(row[f"{e}_longitude_deg"])) for e in ("le", "he")
    ]


def summary_of(tmp_path, *arguments):
    printed = replay("run", *arguments, "--out", tmp_path).stdout
    return json.loads((tmp_path / "summary.json").read_text()), printed


def test_the_file_that_it_writes_makes_a_strip_watched(tmp_path):
    week, out = as_csv(flights(LANDING, 4), tmp_path / "week.csv"), tmp_path / "runways.csv"
    assert "4712N02818W 06/24   not listed" in replay("runways", week, "--out", out).stdout
    incident = as_csv(onto_lined_up(0), tmp_path / "incident.csv")
    summary, _ = summary_of(tmp_path, incident, "--set", f"airspace.runways={out}")
    assert (summary["alerts"]["runway"], summary["coverage"]["unwatched_airfields"]) == (1, [])


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("low-level/watsonville", ["KWVI 02"]),
        ("paris-terminal", ["LFPO 06", "LFPO 07"]),
        ("busy/san-francisco", ["KSFO 1L", "KSFO 1R", "KSFO 10L", "KSFO 10R"]),
        ("busy/detroit", ["KDTW 03L", "KDTW 03R", "KDTW 04L"]),
    ],
)
def test_real_runways_are_found_where_they_are(tmp_path, name, wanted):
    today, out = sample("runways-2026.csv"), tmp_path / "found.csv"
    replay("runways", sample(f"{name}.csv.gz"), "--out", out, "--set", f"airspace.runways={today}")
    listed, found = (
        {
            f"{row['airport_ident']} {row[f'{end}_ident']}": row
            for row in lines_of(path)
            for end in ("le", "he")
        }
        for path in (today, out)
    )
    assert set(found) <= set(listed)
    for runway in wanted:
        (start, end), own = ends(listed[runway]), ends(found[runway])
        course = Geodesic.WGS84.Inverse(*start, *end)["azi1"]
        assert abs((Geodesic.WGS84.Inverse(*own[0], *own[1])["azi1"] - course + 90) % 180 - 90) < 2
        for gap in (Geodesic.WGS84.Inverse(*start, *each) for each in own):
            assert abs(gap["s12"] * np.sin(np.radians(gap["azi1"] - course))) < 200 * 0.3048


@pytest.mark.parametrize(("name", "found"), [("gliders-day", ["EDKL"]), ("hang-gliders", [])])
def test_gliders_show_their_strip_and_no_ridge_or_field(tmp_path, name, found):
    replay("runways", sample(f"soaring/{name}.csv.gz"), "--out", tmp_path / "found.csv")
    assert [row["airport_ident"] for row in lines_of(tmp_path / "found.csv")] == found


def test_charles_de_gaulle_is_unwatched_and_orly_is_watched(tmp_path):
    summary, printed = summary_of(tmp_path, sample("paris-terminal.csv.gz"))
    causes = summary["coverage"]["airfield_causes"]
    assert (causes.get("LFPG"), causes.get("LFPO")) == ("surface_not_heard", None)
    assert "LFPG: aircraft were seldom or never heard on the ground; place an antenna" in printed


def test_the_report_says_that_hollisters_surface_and_arrivals_were_not_heard(tmp_path):
    replay("report", sample("low-level/monterey.csv.gz"), "--around", "KCVH,3", "--out", tmp_path)
    page = (tmp_path / "report.html").read_text().replace("\xa0", " ")
    assert "The runways of KCVH were not watched." in page
    assert "Arrivals at KCVH were seldom or never heard" in page
    assert "No runway conflict was found" not in page


@pytest.mark.parametrize(
    ("name", "airfield"),
    [("runway-new", "KORD"), ("klas-26r.csv", "KLAS"), ("water-unlisted", "PALH")],
)
def test_a_runway_that_the_list_lacks_is_unwatched_until_it_is_given(tmp_path, name, airfield):
    traffic, today = sample(f"faults/runways/{name}"), sample("runways-2026.csv")
    summary, _ = summary_of(tmp_path, traffic)
    assert summary["coverage"]["airfield_causes"] == {airfield: "runway_not_known"}
    summary, _ = summary_of(tmp_path, traffic, "--set", f"airspace.runways={today}")
    assert summary["alerts"]["runway"]
    assert not summary["coverage"]["unwatched_airfields"]


@pytest.mark.parametrize(
    ("name", "alerts"),
    [
        ("omdb-12r-lined-up.csv", {"runway": 1}),
        ("surface-as-readsb.jsonl", {"runway": 1}),
        ("heliport", {"collision": 1}),
        ("tug-taxies-back", {}),
    ],
)
def test_awkward_surfaces_give_their_alerts(tmp_path, name, alerts):
    summary, _ = summary_of(tmp_path, sample(f"faults/runways/{name}"))
    assert {kind: number for kind, number in summary["alerts"].items() if number} == alerts
    assert not alerts or summary["coverage"]["watched_share"] > 0.8
