import gzip
from collections import Counter
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.feeds.formats.sbs import SbsParser
from monitor.reports import NON_ICAO, Reports, Source
from tests.support.mode_s import assert_identical, corrupt, random_pieces
from tests.support.needs import sample

NAMES = "callsign altitude speed track latitude longitude rate squawk alert emergency ident ground"


def line(kind="MSG,3", address="4CA541", when="2019/12/10,19:10:46.320", **values):
    rest = ",".join(str(values.get(name, "")) for name in NAMES.split())
    return f"{kind},1,1,{address},1,{when},2019/12/10,19:10:47.000,{rest}\r\n".encode()


def parse(*pieces, zone=UTC):
    parser = SbsParser(rejected := Counter(), zone)
    return Reports.concat([*map(parser.feed, pieces), parser.close()]), rejected


def test_every_field_is_read():
    reports, rejected = parse(
        line(altitude=35000, latitude=53.4, longitude=-6.2, ground=0),
        line("MSG,4", speed=456.9, track=360, rate="-2240H"),
        line("MSG,1", callsign="EIN5GV  "),
        line("MSG,6", squawk="0021", ground=0),
        line("MSG,3", altitude="35550H"),
        line("MSG,8", ground=-1, when="2019/12/10,19:12:00").rstrip(),
    )
    assert not rejected
    assert reports.time_s[0] == datetime(2019, 12, 10, 19, 10, 46, 320000, UTC).timestamp()
    assert (reports.address == 0x4CA541).all()
    assert (reports.latitude_deg[0], reports.longitude_deg[0]) == (53.4, -6.2)
    assert (reports.ground_speed_kt[1], reports.track_deg[1]) == (456.9, 0)
    assert reports.vertical_rate_fpm[1] == -2240
    assert (reports.callsign[2], reports.squawk[3]) == (b"EIN5GV", 21)
    np.testing.assert_array_equal(reports.altitude_ft[[0, 4]], [35000, np.nan])
    np.testing.assert_array_equal(reports.gnss_altitude_ft[[0, 4]], [np.nan, 35550])
    assert reports.on_ground.tolist() == [0, -1, -1, -1, -1, 1]
    assert reports.source[[0, 3]].tolist() == [Source.ADSB, Source.MODE_S]


def test_a_line_that_has_been_through_a_table_tool_reads_the_same():
    saved = line('"MSG",3.0', "10203", altitude="900.0", squawk="21.0", ground="-1.0")
    clean = line("MSG,3", "010203", altitude=900, squawk="0021", ground=-1)
    assert len(parse(clean)[0]) == 1
    assert_identical(parse(saved)[0], parse(clean)[0])


def test_airborne_positions_overrule_the_ground_flag_of_other_lines():
    aloft = line(altitude=18100, latitude=45, longitude=-20, ground=0)
    flagged = [line("MSG,5", altitude=18100, ground=-1), line("MSG,4", speed=170, ground=-1)]
    landed = line("MSG,2", latitude=45, longitude=-20)
    assert parse(*flagged, aloft, *flagged, landed)[0].on_ground.tolist() == [1, 1, 0, -1, -1, 1]


def test_a_line_with_no_time_takes_that_of_its_arrival():
    text = b"MSG,3,,,4CA541,,,,,,,35000,,,53.4,-6.2,,,0,0,0,0\n"
    assert SbsParser(Counter()).feed(text, 1234.5).time_s.tolist() == [1234.5]


def test_a_multilateration_line_and_its_reused_flags():
    text = line("MLAT,3", "~4CA541", latitude=53, longitude=-6, alert=5, emergency=120)
    reports, _ = parse(text.rstrip() + b",5,,120\n")
    assert (reports.address[0], reports.source[0]) == (0x4CA541 | NON_ICAO, Source.MLAT)
    assert reports.emergency[0] == -1


def test_heartbeats_and_lines_that_say_nothing_give_no_report_and_no_count():
    reports, rejected = parse(b"\r\n\nSTA,,1,1,4CA541,1,,,,,RM\n", line("MSG,8", ground=0))
    assert (len(reports), rejected) == (0, {})


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (line(altitude=35000)[:70] + b"\n", "malformed"),
        (line(altitude=35000)[:70] + line(altitude=1), "malformed"),
        (line(address="4E+10", altitude=1), "malformed"),
        (line(altitude="nan"), "malformed"),
        (line(altitude="1_000"), "malformed"),
        (line(altitude=1e9), "malformed"),
        (line(latitude=91, longitude=0), "malformed"),
        (line(latitude=50), "malformed"),
        (line(squawk=7800), "malformed"),
        (line("MSG,9", altitude=1), "malformed"),
        (b"\xff\xfe\x00\n", "malformed"),
        (line(when="2019/13/10,19:10:46.320", altitude=1), "bad_time"),
        (line(when="2019/12/10,19:10:nan", altitude=1), "bad_time"),
        (line(when="10/12/2019,19:10:46", altitude=1), "bad_time"),
        (line(callsign="A" * 2000), "line_too_long"),
    ],
)
def test_a_bad_line_is_counted_and_skipped(text, reason):
    reports, rejected = parse(line(altitude=100) + text + line(altitude=200))
    assert (reports.altitude_ft.tolist(), rejected) == ([100, 200], {reason: 1})


def test_a_callsign_keeps_its_text_but_no_control_characters():
    reports, _ = parse(line(callsign="<b>\x1b[2J\x00é"), line(callsign="é" * 40 + "x"))
    assert [text.decode() for text in reports.callsign] == ["<b>[2Jé", "é" * 16]


def test_local_time_goes_on_through_the_hour_that_comes_twice():
    times = ["01:59:59", "02:30:00", "02:59:59", "02:00:01", "02:59:59", "03:00:00"]
    lines = [line(when=f"2021/10/31,{time}", altitude=1) for time in times]
    lines.insert(4, line(when="2021/10/31,02:30:00", altitude=1))
    reports, _ = parse(*lines, zone=ZoneInfo("Europe/Paris"))
    midnight_s = datetime(2021, 10, 31, tzinfo=UTC).timestamp()
    assert (reports.time_s - midnight_s).tolist() == [-1, 1800, 3599, 3601, 5400, 7199, 7200]


def test_the_paris_recording_is_read_whole():
    text = gzip.decompress(sample("paris-2016.sbs.gz").read_bytes())
    reports, rejected = parse(text)
    with_position = [row for row in text.splitlines() if row.split(b",")[14]]
    assert np.count_nonzero(~np.isnan(reports.latitude_deg)) == len(with_position)
    assert not rejected


@pytest.mark.parametrize("seed", range(3))
def test_corrupted_text_gives_the_same_reports_and_counts_however_it_is_cut(seed):
    inserts = [b",", b"\r", b"\xff", b"9" * 1000, b"e99"]
    text = corrupt(sample("tampa/sbs.txt").read_bytes()[:20_000], seed, 150, inserts)
    whole, rejected = parse(text)
    assert len(whole) > 50
    reports, counts = parse(*(text[piece] for piece in random_pieces(len(text), seed, 400)))
    assert_identical(reports, whole)
    assert counts == rejected


@pytest.mark.parametrize(
    ("fault", "column"),
    [
        ({"squawk": 7789}, "squawk"),
        ({"ground": "False"}, "on_ground"),
        ({"altitude": 999_999}, "altitude_ft"),
        ({"latitude": 470}, "longitude_deg"),
    ],
)
def test_a_field_that_is_always_wrong_does_not_hide_its_aircraft(fault, column):
    text = line(**{"altitude": 9000, "latitude": 47, "longitude": 8} | fault)
    reports, rejected = parse(text * 3, text * 2)
    assert (len(reports), rejected) == (3, {"malformed": 2, "bad_value": 3})
    np.testing.assert_array_equal(getattr(reports, column), getattr(Reports.blank(3), column))
