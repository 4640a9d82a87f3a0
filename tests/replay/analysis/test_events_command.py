import gzip
import json
from collections import defaultdict
from csv import DictReader

import numpy as np
import pytest

from replay.analysis.files import results_folder
from replay.simulation import encounter
from tests.support.commands import replay
from tests.support.needs import sample
from tests.support.studies import haversine_nm, read_rows, states, write_states


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    out = tmp_path_factory.mktemp("morning")
    replay("events", sample("swiss-morning.csv.gz"), "--out", out)
    return out


def numbers(rows, *names):
    return np.array([[float(row[name]) for name in names] for row in rows]).T


def on_segments(segments, name, time_s):
    starts_s, ends_s, starts, ends = numbers(
        segments, "start_time", "end_time", f"start_{name}", f"end_{name}"
    )
    row = np.searchsorted(starts_s, time_s, side="right") - 1
    return starts[row] + (ends - starts)[row] * (time_s - starts_s[row]) / (ends_s - starts_s)[row]


def test_segments_keep_equation_2_on_every_swiss_flight(morning):
    recorded, flights = defaultdict(list), defaultdict(lambda: defaultdict(list))
    with gzip.open(sample("swiss-morning.csv.gz"), "rt") as file:
        for row in DictReader(file):
            recorded[row["icao24"]].append(row)
    for row in read_rows(morning / "segments.csv"):
        flights[row["flight"], row["icao24"]][row["axis"]].append(row)
    checked = vertices = 0
    for (_, icao24), axes in flights.items():
        across, up = axes["horizontal"], axes["vertical"]
        raw = numbers(recorded[icao24], "timestamp", "latitude", "longitude", "altitude")
        is_covered = (raw[0] >= float(up[0]["start_time"])) & (raw[0] <= float(up[-1]["end_time"]))
        time_s, latitude, longitude, altitude_ft = raw[:, is_covered]
        place = (on_segments(across, name, time_s) for name in ("latitude", "longitude"))
        error_nm = haversine_nm(latitude, longitude, *place)
        error_ft = np.abs(on_segments(up, "altitude_ft", time_s) - altitude_ft)
        lengths_nm = haversine_nm(latitude[:-1], longitude[:-1], latitude[1:], longitude[1:])
        for errors, minimum in ((error_nm, 5), (error_ft, 1000)):
            assert errors.max() <= 0.1 * minimum
            assert np.average(errors[:-1], weights=lengths_nm) <= 0.05 * minimum
        checked, vertices = checked + len(time_s), vertices + len(across) + 1
    assert len(flights) == 704
    assert checked > 0.9995 * sum(map(len, recorded.values()))
    assert vertices <= 0.08 * checked


def test_the_swiss_morning_has_no_actual_event(morning):
    assert {row["kind"] for row in read_rows(morning / "proximate_events.csv")} == {"potential"}
    summary = json.loads((morning / "events_summary.json").read_text())
    assert (summary["traffic"]["flights"], summary["classic_method"]["actual"]) == (704, 0)


def test_the_shuffled_day_gives_the_reference_losses(tmp_path):
    replay("events", sample("swiss-shuffled.csv.gz"), "--out", tmp_path)
    truth = read_rows(sample("reference/swiss-shuffled-losses.csv"))
    found = defaultdict(list)
    for row in read_rows(tmp_path / "proximate_events.csv"):
        if row["kind"] == "actual":
            found[row["icao24_a"], row["icao24_b"]].append(row)
    assert set(found) == {(loss["icao24_a"], loss["icao24_b"]) for loss in truth}
    assert sum(map(len, found.values())) <= 1.03 * len(truth)
    for loss in truth:
        events = found[loss["icao24_a"], loss["icao24_b"]]
        nearest_nm = numbers(events, "min_horizontal_nm").min()
        assert nearest_nm == pytest.approx(float(loss["min_horizontal_nm"]), abs=0.02)


def test_a_bad_airspace_file_is_one_line_and_writes_nothing(tmp_path):
    path = write_states(tmp_path / "states.csv", states(encounter("head-on")))
    (tmp_path / "area.json").write_text('{"type": "Point", "coordinates": [8, 47]}')
    arguments = "--airspace", tmp_path / "area.json", "--out", tmp_path / "out"
    (line,) = replay("events", path, *arguments, status=2).stderr.splitlines()
    assert "area.json" in line
    assert not (tmp_path / "out").exists()


def test_an_interrupt_leaves_the_earlier_results_untouched(tmp_path):
    (tmp_path / "segments.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), results_folder(tmp_path) as folder:
        folder.write_csv("segments.csv", {"flight": [1]})
        folder.write("report.html", b"<html>")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "segments.csv": "earlier"
    }
