from dataclasses import replace

import numpy as np
import pytest

from tests.support import track_files as write
from tests.support.recordings import Read, saved
from tests.support.track_files import MEETING_S, PLACE, Fix, along, crossing, raised

RUNWAY_FT = 1000  # By GNSS.
OFFSET_FT = 325
DOUBT = "vertical distance between them is uncertain"


def departure(start_s, place=PLACE, top_ft=1500):
    """Stands for 40 s, rolls for 20 s, and climbs at 750 ft/min. The heights are GNSS."""
    seconds = range(-40, 20 + round(top_ft / 12.5), 4)
    return [
        Fix(
            start_s + t,
            *along(place, 90, max(t, 0) / 60),
            RUNWAY_FT + max(t - 18, 0) * 12.5,
            60,
            90,
        )
        for t in seconds
    ]


def transponder(fixes):
    return [replace(f, feet=f.feet - OFFSET_FT if f.feet > RUNWAY_FT else 0) for f in fixes]


def offsets(tmp_path, logged, other, **options):
    logger = saved(tmp_path, write.gpx("LOG1", logged), "a")
    read = Read(logger, saved(tmp_path, other, "b"), **options)
    return read.reports.gnss_minus_baro_ft[read.reports.callsign == b"LOG1"], read.notes


@pytest.mark.parametrize(
    "other",
    [
        write.flightradar_csv("N2", transponder(departure(MEETING_S + 300))),
        write.igc("D-KABC", raised(departure(MEETING_S + 300), -OFFSET_FT)),
    ],
    ids=["no height on the ground", "standing"],
)
def test_a_shared_runway_gives_the_offset(tmp_path, other):
    found_ft, notes = offsets(tmp_path, departure(MEETING_S), other)
    np.testing.assert_allclose(found_ft, OFFSET_FT, 0, 15)
    assert "runway that they shared" in notes


@pytest.mark.parametrize(
    ("logged", "other"),
    [
        (departure(MEETING_S), departure(MEETING_S, along(PLACE, 0, 5))),
        (departure(MEETING_S), departure(MEETING_S + 4 * 3600)),
        (departure(MEETING_S, top_ft=6000), departure(MEETING_S + 60, top_ft=6000)),
        (
            [
                Fix(
                    MEETING_S + t,
                    *along(PLACE, 0, np.clip(t, -60, 0) / 60 + max(t - 60, 0) / 60),
                    1500 + 5 * max(t - 60, 0),
                )
                for t in range(-60, 160, 4)
            ],
            departure(MEETING_S),
        ),
    ],
    ids=["another airfield", "hours later", "far above it", "hovering over it"],
)
def test_otherwise_the_doubt_is_stated(tmp_path, logged, other):
    found_ft, notes = offsets(tmp_path, logged, write.flightradar_csv("N2", transponder(other)))
    assert np.isnan(found_ft).all() and DOUBT in notes


def test_the_flag_gives_the_offset(tmp_path):
    one, two = crossing()
    found_ft, notes = offsets(tmp_path, one, write.flightradar_csv("N2", two), gnss_offset_ft=-150)
    assert (found_ft == -150).all() and DOUBT not in notes


def test_two_loggers_leave_no_doubt(tmp_path):
    one, two = crossing()
    found_ft, notes = offsets(tmp_path, one, write.foreflight("N2", two))
    assert np.isnan(found_ft).all() and not notes


@pytest.mark.parametrize(("datum", "offset_ft"), [("GEO", 200), ("ELL", np.nan)])
def test_an_igc_log_gives_its_own_offset_if_its_height_is_above_the_sea(tmp_path, datum, offset_ft):
    text = write.igc("D-KABC", crossing()[0], header=f"HFALGALTGPS:{datum}\r\n")
    np.testing.assert_allclose(
        Read(saved(tmp_path, text)).reports.gnss_minus_baro_ft, offset_ft, 0, 4
    )
