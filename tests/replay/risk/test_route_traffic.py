from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from monitor.config.risk import LongitudinalSettings, ParallelRouteSettings
from monitor.errors import InputError
from replay.flights import split_flights
from replay.risk.centreline import Centreline, passages
from replay.risk.longitudinal.selection import sample_from_flights
from replay.risk.parallel.tracks import centrelines, recorded_traffic
from replay.simulation import DEFAULT_START_S, Leg, Plan, to_reports

# One degree east along the equator, across the antimeridian.
START, END, LENGTH_NM = (0.0, 179.5), (0.0, -179.5), 60.108
NM_PER_DEG_NORTH = 59.705
STRAIGHT = (Leg(700.0),)


def plan(minute, legs=STRAIGHT, latitude_deg=0.0, longitude_deg=179.49, **changes):
    return Plan(
        address=minute + 1,
        legs=legs,
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        start_s=DEFAULT_START_S + 60 * minute,
        **changes,
    )


def flown(*plans):
    return split_flights(to_reports(plans, 10.0, noise=0.0))


def sample_of(flights):
    return sample_from_flights("test", flights, Centreline(START, END), LongitudinalSettings())


def test_only_flights_along_the_whole_route_pass():
    flights = flown(
        plan(0),
        plan(1, longitude_deg=-179.4, track_deg=270.0),
        plan(2, legs=(Leg(300.0),)),
        plan(3, track_deg=110.0),
        plan(4, latitude_deg=0.5),
    )
    left_out = Counter()
    [passage] = passages(flights, Centreline(START, END), 10.0, left_out)
    assert passage.exit_s - passage.entry_s == pytest.approx(LENGTH_NM / 450 * 3600, rel=0.004)
    expected = {"did_not_pass_the_start": 2, "did_not_reach_the_end": 1, "left_the_corridor": 1}
    assert left_out == expected


def test_pairs_are_successive_flights_that_keep_one_level():
    climb = (Leg(100.0), Leg(600.0, vertical_rate_fpm=1000.0, level_off_ft=36_000.0))
    sample = sample_of(
        flown(
            plan(0, speed_kt=400.0),
            plan(5, altitude_ft=37_000.0),
            plan(8, legs=climb),
            plan(12, speed_kt=480.0, altitude_ft=35_025.0),
        )
    )
    slow_min, fast_min = LENGTH_NM / 400 * 60, LENGTH_NM / 480 * 60
    expected = [12, 80, slow_min - fast_min, (slow_min + fast_min) / 2]
    assert np.concatenate(list(vars(sample.pairs).values())) == pytest.approx(expected, rel=0.005)
    assert sample.speed_source == "ground_speed"
    assert sample.flights_left_out == {"did_not_keep_one_level": 1}


def test_airspeed_is_used_only_where_both_aircraft_broadcast_it():
    flights = flown(plan(0), plan(10), plan(20, speed_kt=460.0))
    for index, airspeed_kt in enumerate([430.0, 425.0]):
        broadcast_kt = np.full(len(flights[index]), airspeed_kt)
        flights[index] = replace(flights[index], true_airspeed_kt=broadcast_kt)
    sample = sample_of(flights)
    assert sample.pairs.relative_tas_kt == pytest.approx([-5, 10])
    assert sample.speed_source == "mixed"
    assert sample_of(flights[:2]).speed_source == "true_airspeed"


def test_no_flights_give_no_pairs():
    assert len(sample_of([]).pairs) == 0


def test_each_track_goes_to_its_nearer_route_whatever_their_order():
    north = ((0.15, START[1]), (0.15, END[1]))
    settings = ParallelRouteSettings(routes=((START, END), north), min_tracks=2)
    flights = flown(
        plan(0, latitude_deg=0.13),
        plan(1, latitude_deg=0.15, track_deg=88.0),
        plan(2, latitude_deg=0.01),
        plan(3, track_deg=93.0),
    )
    traffic = recorded_traffic("test", flights, centrelines(settings), settings)
    assert traffic.left.cross_nm[0] == pytest.approx(0.02 * NM_PER_DEG_NORTH, abs=0.02)
    assert traffic.right.cross_nm[0] == pytest.approx(-0.01 * NM_PER_DEG_NORTH, abs=0.02)
    assert traffic.left.cross_kt[1] == pytest.approx(-450 * np.sin(np.radians(2)), abs=0.2)
    assert traffic.right.cross_kt[1] == pytest.approx(450 * np.sin(np.radians(3)), abs=0.2)


def test_too_few_tracks_say_where_the_flights_went():
    settings, flights = (
        ParallelRouteSettings(routes=((START, END),)),
        flown(plan(0), plan(1, (Leg(99),))),
    )
    with pytest.raises(InputError, match=r"at least 20 flights .* there are 1; .* 1 did not reach"):
        recorded_traffic("test", flights, centrelines(settings), settings)


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ((), "one or two route centrelines"),
        (((START, START),), "NM apart"),
        (((START, (0.0, 170.0)),), "at most 300 NM"),
        (((START, END), (END, START)), "differ by 180°"),
    ],
)
def test_impossible_routes_are_refused(routes, message):
    with pytest.raises(InputError, match=message):
        centrelines(ParallelRouteSettings(routes=routes))
