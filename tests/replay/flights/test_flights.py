from collections import Counter

import numpy as np
import pytest

from monitor.config import Settings
from monitor.reports import Reports
from replay.flights import split_flights, visits
from replay.recordings import Recording
from replay.simulation import traffic
from tests.support.needs import sample
from tests.support.studies import states


def northbound(count=200, step_s=1.0, **changes):
    time_s = 1e9 + step_s * np.arange(count)
    columns = {
        "time_s": time_s,
        "address": 0xABC123,
        "latitude_deg": 30 + (time_s - 1e9) * 0.002,
        "longitude_deg": -40.0,
        "altitude_ft": 30_000.0,
        "ground_speed_kt": 431.0,
        "track_deg": 0.0,
        "vertical_rate_fpm": 0.0,
    }
    return Reports.of(**columns | changes)


def cleaned(reports):
    removed = Counter()
    return split_flights([reports], removed=removed), removed


def test_values_from_separate_messages_are_joined():
    positions = northbound(ground_speed_kt=np.nan, track_deg=np.nan, vertical_rate_fpm=np.nan)
    velocities = Reports.of(
        time_s=positions.time_s[::5] + 0.5, address=0xABC123, ground_speed_kt=444, track_deg=3
    )
    identity = Reports.of(time_s=1e9 + 90.2, address=0xABC123, callsign=b"TST1", squawk=7000)
    (flight,), removed = cleaned(Reports.concat([positions, velocities, identity]).in_time_order())
    assert (len(flight), flight.callsign, flight.squawk, removed) == (200, "TST1", 7000, {})
    assert (flight.ground_speed_kt == 444).all()
    assert (flight.track_deg == 3).all()


def test_a_velocity_that_was_never_sent_is_derived():
    unknown = dict.fromkeys(("ground_speed_kt", "track_deg", "vertical_rate_fpm"), np.nan)
    (flight,), _ = cleaned(northbound(altitude_ft=9000 + 20 * np.arange(200), **unknown))
    assert flight.ground_speed_kt == pytest.approx(431, abs=1)
    assert flight.vertical_rate_fpm == pytest.approx(1200)


@pytest.mark.parametrize(("gap_s", "sizes"), [(80, [120]), (100, [50, 50])])
def test_only_long_gaps_split(gap_s, sizes):
    reports = northbound()
    flights, _ = cleaned(reports.take(np.r_[:50, 50 + gap_s : 200]))
    assert [len(flight) for flight in flights] == sizes


@pytest.mark.parametrize(
    ("column", "rows", "value", "reason"),
    [
        ("altitude_ft", [0], 5000, "altitude_spike"),
        ("altitude_ft", [70, 71, 72], 38_000, "altitude_spike"),
        ("latitude_deg", [0], 71.7, "position_leap"),
        ("longitude_deg", [90, 91, 199], 12.0, "position_leap"),
        ("on_ground", [198, 199], 1, "on_ground"),
    ],
)
def test_faults_are_removed_and_counted(column, rows, value, reason):
    reports = northbound(ground_speed_kt=150.0)
    getattr(reports, column)[rows] = value
    (flight,), removed = cleaned(reports)
    assert removed == {reason: len(rows)}
    assert flight.time_s.tolist() == np.delete(reports.time_s, rows).tolist()


def test_a_spike_between_sparse_reports_is_removed():
    reports = northbound(step_s=10.0)
    reports.altitude_ft[20] += 1000
    assert cleaned(reports)[1] == {"altitude_spike": 1}


def test_a_frozen_position_is_removed_but_one_repeat_is_not():
    reports = northbound()
    reports.latitude_deg[11] = reports.latitude_deg[10]
    reports.latitude_deg[150:] = reports.latitude_deg[150]
    (flight,), removed = cleaned(reports)
    assert (len(flight), removed) == (151, {"frozen_position": 49})


def test_a_ground_flag_at_cruising_speed_is_not_believed():
    assert len(cleaned(northbound(on_ground=1))[0][0]) == 200


def test_taxiing_without_the_flag_is_on_the_ground():
    at_heathrow = {"latitude_deg": 51.47 + 1e-5 * np.arange(200), "longitude_deg": -0.46}
    reports = northbound(altitude_ft=300.0, ground_speed_kt=15.0, **at_heathrow)
    assert cleaned(reports) == ([], {"on_ground": 200})


def test_gnss_height_is_converted_or_marked():
    gnss = {"altitude_ft": np.nan, "gnss_altitude_ft": 30_600.0}
    (converted,), _ = cleaned(northbound(gnss_minus_baro_ft=600.0, **gnss))
    (marked,), _ = cleaned(northbound(**gnss))
    assert (converted.altitude_ft[0], converted.is_gnss_altitude) == (30_000, False)
    assert (marked.altitude_ft[0], marked.is_gnss_altitude) == (30_600, True)


def test_chunking_does_not_matter(monkeypatch):
    reports = states(traffic(10, duration_s=3000, radius_nm=40, seed=2))
    whole = split_flights([reports])
    monkeypatch.setattr(visits, "_SORT_ROWS", 300)
    parts = split_flights(reports.take(slice(n, n + 77)) for n in range(0, len(reports), 77))
    assert len(whole) > 30
    assert [(f.address, f.time_s.tolist()) for f in parts] == [
        (f.address, f.time_s.tolist()) for f in whole
    ]


def test_clean_data_loses_next_to_nothing():
    removed = Counter()
    recording = Recording([sample("swiss-shuffled.csv.gz")])
    flights = split_flights(recording.reports(Settings()), removed=removed)
    assert len({flight.address for flight in flights}) == 704
    assert removed.total() < 0.0005 * sum(map(len, flights))
