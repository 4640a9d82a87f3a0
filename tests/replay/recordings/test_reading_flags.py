"""The flags and standard input, through `run`."""

import csv
import json

import pytest

from tests.support.commands import replay
from tests.support.recordings import HEADER, START_S, Read, saved, state_rows, table_text


def test_standard_input_with_flags_and_tracks_that_read_back(tmp_path):
    rows = [[f"15:13:{20 + int(row[0]) - START_S}", *row[1:]] for row in state_rows()]
    text = table_text(rows, HEADER.replace("altitude", "Hoehe")) + "junk\n"
    flags = ["--column", "altitude=Hoehe", "--unit", "altitude=ft", "--date", "2023-11-14"]
    flags += ["--time-zone", "-07:00", "--tracks"]
    done = replay("run", "-", "--out", tmp_path, *flags, input=text)
    assert "note: standard input: line 92: 'junk'" in done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["aircraft"], summary["rejected"]) == (3, {"bad_row": 1})

    tracks = list(csv.DictReader((tmp_path / "tracks.csv").read_text().splitlines()))
    read = Read(tmp_path / "tracks.csv")
    assert not read.rejected and not read.notes
    assert read.reports.time_s[-1] == START_S + 29
    for name in ("altitude_ft", "ground_speed_kt", "track_deg", "vertical_rate_fpm"):
        assert getattr(read.reports, name).tolist() == [float(row[name]) for row in tracks]


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--start", "yesterday"),
        ("--time-zone", "Europe/Atlantis"),
        ("--date-order", "myd"),
        ("--column", "height"),
        ("--column", "colour=Farbe"),
        ("--unit", "altitude=yards"),
    ],
)
def test_a_bad_flag_gives_one_line(tmp_path, flag, value):
    path = saved(tmp_path, table_text(state_rows()))
    done = replay("run", path, "--out", tmp_path / "out", flag, value, status=2)
    [line] = done.stderr.splitlines()
    assert f"{flag} {value}: " in line
