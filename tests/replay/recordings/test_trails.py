"""Virtual Radar Server's snapshots, a minute apart, with the rest in their trails."""

import json
from dataclasses import replace

import numpy as np
import pytest

from monitor.config import Settings
from monitor.engine import Engine
from replay.recordings import Recording
from tests.support import track_files as write
from tests.support.recordings import Read, saved

SECONDS = range(-148, 96, 4)
LEVEL = write.straight(40, 4230, seconds=SECONDS)


def listed(icao, fixes, kind):
    last = fixes[-1]
    trail = []
    for fix in fixes:
        fourth = {"a": [500 * round(fix.feet / 500)], "s": [fix.knots], "": []}[kind]
        trail += [fix.latitude, fix.longitude, fix.time_s * 1000.0, *fourth]
    place = {"Lat": last.latitude, "Long": last.longitude, "PosTime": last.time_s * 1000}
    state = {"Alt": last.feet, "Gnd": last.feet == 0, "Spd": last.knots, "Trak": last.track}
    return {"Icao": icao, "Call": f"T{icao}", "TT": kind, "Cos": trail} | place | state


def archive(folder, *flights, kind="a", changed=None):
    """Each trail overlaps the one before."""
    for now_s in range(write.MEETING_S - 87, write.MEETING_S + 100, 60):
        aircraft = [
            listed(f"c5000{n}", [fix for fix in fixes if 0 <= now_s - fix.time_s < 70], kind)
            | (changed or {})
            for n, fixes in enumerate(flights)
        ]
        saved(folder, json.dumps({"acList": aircraft, "stm": now_s * 1000}), f"{now_s}.json")
    return folder


def climbing(fixes, rate_fpm):
    return [replace(f, feet=f.feet + rate_fpm * (f.time_s - write.MEETING_S) / 60) for f in fixes]


def encounters(folder):
    steps = Engine(Settings()).run(Recording([folder]).chunks())
    return [record for step in steps for record in step.encounters if record.event == "ended"]


@pytest.mark.parametrize("kind", ["a", "s", ""])
def test_every_position_is_read_once_with_an_unrounded_altitude(tmp_path, kind):
    read = Read(archive(tmp_path, LEVEL, kind=kind))
    assert read.reports.time_s.tolist() == [fix.time_s for fix in LEVEL]
    assert read.reports.latitude_deg.tolist() == [fix.latitude for fix in LEVEL]
    assert set(read.reports.altitude_ft) == {4230} and set(read.reports.callsign) == {b"Tc50000"}
    assert "rounded to 500 ft" in read.notes and "only every" not in read.notes
    assert not read.rejected


@pytest.mark.parametrize("rate_fpm", [-1500, 600])
def test_a_climb_is_smooth(tmp_path, rate_fpm):
    fixes = climbing(LEVEL, rate_fpm)
    found_ft = Read(archive(tmp_path, fixes)).reports.altitude_ft
    np.testing.assert_allclose(found_ft, [fix.feet for fix in fixes], atol=100)


def test_a_meeting_between_two_snapshots_is_found(tmp_path):
    other = write.straight(140, 4280, write.along(write.PLACE, 90, 0.05), seconds=SECONDS)
    [found] = encounters(archive(tmp_path, LEVEL, climbing(other, -500)))
    assert found.grade == "near_collision"
    assert found.closest_vertical_ft == pytest.approx(50, abs=30)


def test_aircraft_that_round_to_one_altitude_do_not_meet(tmp_path):
    assert not encounters(archive(tmp_path, LEVEL, write.straight(140, 3760, seconds=SECONDS)))


def test_a_landing_is_not_on_the_ground_before_its_time(tmp_path):
    fixes = [replace(f, feet=max(write.MEETING_S - f.time_s, 0) * 20) for f in LEVEL]
    reports = Read(archive(tmp_path, fixes)).reports
    assert (reports.on_ground[reports.time_s < write.MEETING_S - 15] == 0).all()
    assert (reports.on_ground[reports.time_s >= write.MEETING_S] != 0).all()
    assert reports.on_ground[-15:].tolist() == [1] * 15


@pytest.mark.parametrize("trail", [[1, 2, 3], "text", {"a": 1}, [10**400] * 4, [[1], 2, 3, 4]])
def test_a_damaged_trail_costs_only_itself(tmp_path, trail):
    read = Read(archive(tmp_path, LEVEL, changed={"Cos": trail}))
    assert len(read.reports) == 4 and read.rejected == {"malformed": 4}
