from collections import Counter

import numpy as np
import pytest

from monitor.config import Settings
from monitor.config.analysis import AnalysisSettings
from monitor.reports import Reports, format_address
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


def at_an_airfield(height_ft, speed_kt, **changes):
    """Northbound over Salt Lake City, 4,227 ft up. The height is by pressure altitude."""
    speed_kt = np.broadcast_to(np.asarray(speed_kt, float), 200)
    place = {"latitude_deg": 40.77 + speed_kt.cumsum() / 216_000, "longitude_deg": -111.98}
    motion = {"altitude_ft": 4227 + np.asarray(height_ft), "ground_speed_kt": speed_kt}
    return northbound(**place | motion | changes)


@pytest.mark.parametrize("weather_ft", [-730, 0, 910])
@pytest.mark.parametrize("category", [-1, 0xA1])
def test_a_departure_without_the_flag_taxies_in_any_weather(weather_ft, category):
    speed_kt = np.r_[np.full(140, 12), np.linspace(15, 74, 20), np.full(40, 75)]
    height_ft = weather_ft + np.r_[np.zeros(160), 12 * np.arange(40)]
    (flight,), _ = cleaned(at_an_airfield(height_ft, speed_kt, category=category))
    assert len(flight) == np.count_nonzero(speed_kt >= 40)


@pytest.mark.parametrize(
    ("height_ft", "changes"),
    [
        (800, {"category": 0xA7}),
        (-200, {"category": 0xA7}),
        (900, {}),
        (0, {"gnss_altitude_ft": 4900.0}),
        (-2000, {}),
    ],
)
def test_hovering_and_low_flight_are_kept(height_ft, changes):
    assert len(cleaned(at_an_airfield(height_ft, 3, **changes))[0][0]) == 200


def test_a_helicopter_flies_once_it_has_left_the_level_that_it_stood_at():
    height_ft = 500 + np.r_[np.zeros(100), 10 * np.arange(100)]
    reports = at_an_airfield(height_ft, 2, category=0xA7, on_ground=np.arange(200) < 50)
    (flight,), _ = cleaned(reports)
    assert len(flight) == pytest.approx(85, abs=2)


def test_a_parked_helicopter_and_a_logger_with_no_speeds_are_on_the_ground():
    parked = at_an_airfield(600, 0, category=0xA7, step_s=2.0)
    assert cleaned(parked) == cleaned(at_an_airfield(0, 5, ground_speed_kt=np.nan))
    assert cleaned(parked) == ([], {"on_ground": 200})


@pytest.mark.parametrize(("height_ft", "flights"), [(900, 0), (8000, 1)])
def test_a_ground_flag_at_flying_speed_is_believed_only_near_the_surface(height_ft, flights):
    reports = at_an_airfield(height_ft, 130, on_ground=1).take(slice(60))
    assert len(cleaned(reports)[0]) == flights


@pytest.mark.parametrize("step_s", [60, 120, 300])
def test_sparse_rows_make_a_flight_unless_the_user_limits_the_gap(step_s):
    reports = northbound(14, step_s).take(np.r_[:3, 4:7, 10:14])
    assert [len(flight) for flight in cleaned(reports)[0]] == [6, 4]
    assert split_flights([reports], AnalysisSettings(max_gap_s=45)) == []


@pytest.mark.parametrize("late_s", [0, 0.4])
def test_two_aircraft_on_one_address_are_two_flights_even_where_they_cross(late_s):
    high = northbound()
    low = northbound(altitude_ft=20_000.0, latitude_deg=high.latitude_deg[::-1], track_deg=180.0)
    low.time_s += late_s
    flights, removed = cleaned(Reports.concat([high, low]).in_time_order())
    assert [(len(f), set(f.altitude_ft)) for f in flights] == [(200, {30_000}), (200, {20_000})]
    assert [format_address(flight.address) for flight in flights] == ["abc123"] * 2
    assert flights[0].address != flights[1].address and not removed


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
