import numpy as np
import pytest

from monitor.feeds.mode_s import cpr
from monitor.geodesy import distance_nm, surface_point
from tests.support.mode_s import (
    as_frames,
    decode,
    decode_frames,
    fields,
    longitude_zones,
    position,
    squitter,
    velocity,
)

DUBLIN_PAIR = ["8d4ca5415809670448d60d2fc835", "8d4ca541580953cf23c531144f9b"]
ALPINE_PAIR = ["8D40093F5893F696E3FE74F04E96", "8D40093F5897A3226409EFF5ACB6"]
ALPINE_LATER = "8D40093F589B132BFC05D0C78026"


def northbound(times_s, latitude_deg=47.0, longitude_deg=8.0, speed_kt=450, **payload):
    """Alternating frames, and the latitudes that they stand for."""
    latitudes_deg = latitude_deg + np.asarray(times_s) * speed_kt / 3600 / 60
    places = [position(lat, longitude_deg, n % 2, **payload) for n, lat in enumerate(latitudes_deg)]
    return [squitter(place) for place in places], latitudes_deg


def placed(reports):
    return np.flatnonzero(~np.isnan(reports.latitude_deg)).tolist()


def errors_nm(reports, latitude_deg, longitude_deg):
    truth = surface_point(*np.broadcast_arrays(np.atleast_1d(latitude_deg), longitude_deg))
    return distance_nm(truth, surface_point(reports.latitude_deg, reports.longitude_deg))


def test_longitude_zones_match_the_formula():
    latitudes_deg = np.r_[np.linspace(-90, 90, 7201), 87, -87, 10.47047, 10.47048]
    assert cpr.longitude_zones(latitudes_deg).tolist() == list(map(longitude_zones, latitudes_deg))


@pytest.mark.parametrize("type_code", [11, 7])
def test_places_all_over_the_earth_are_decoded_to_within_the_coding_step(type_code):
    random = np.random.default_rng(type_code)
    edges = [(0, 0), (89.99, 10), (-89.99, -170), (-0.001, 179.9999), (65, -180), (88, 100)]
    for place in [*edges, *random.uniform((-90, -180), (90, 180), (60, 2))]:
        texts = [squitter(position(*place, n % 2, type_code)) for n in range(5)]
        receiver = (float(np.clip(place[0] - 1, -90, 90)), (place[1] + 181) % 360 - 180)
        reports, _ = decode(texts, receiver=receiver if type_code == 7 else None)
        assert (errors_nm(reports, *place)[3:] < 0.01).all(), place


@pytest.mark.parametrize("start_deg", [10.46, 47.0, -10.48, -0.01, 86.99])
def test_the_fourth_frame_is_placed_and_none_is_lost_at_a_zone_edge(start_deg):
    texts, latitudes_deg = northbound(np.arange(40) * 0.5, start_deg)
    reports, rejected = decode(texts)
    assert placed(reports) == list(range(3, 40))
    assert (errors_nm(reports, latitudes_deg, 8.0)[3:] < 0.01).all()
    assert not rejected


def test_one_pair_alone_never_starts_a_track():
    odd, even = DUBLIN_PAIR
    for texts in ([odd, even], [odd, even, odd], [odd, even, even, even], [odd, odd, even, odd]):
        assert placed(decode(texts, np.arange(len(texts)) * 0.97)[0]) == []


@pytest.mark.parametrize("bad_row", range(8))
def test_a_frame_with_valid_parity_and_the_wrong_place_is_never_placed(bad_row):
    texts, latitudes_deg = northbound(np.arange(16) * 0.5, 53.4, -6.2)
    texts[bad_row] = squitter(position(51.0, -2.9, bad_row % 2))
    reports, rejected = decode(texts)
    assert np.nanmax(errors_nm(reports, latitudes_deg, -6.2)) < 0.01
    assert set(placed(reports)) >= set(range(bad_row + 5, 16))
    assert rejected["implausible_position"] == (bad_row > 3)


def test_halves_too_far_apart_are_not_paired():
    reports, _ = decode([*ALPINE_PAIR * 2, ALPINE_LATER], [0, 1, 2, 3, 26])
    assert reports.latitude_deg[3:] == pytest.approx([46.70151, 46.75772], abs=1e-5)
    assert reports.longitude_deg[3:] == pytest.approx([8.95084, 8.88017], abs=1e-5)
    assert placed(decode([*ALPINE_PAIR, ALPINE_LATER], [0, 1, 24])[0]) == []


@pytest.mark.parametrize("interval_s", [5, 10, 15, 19])
def test_a_thinned_feed_still_gives_positions(interval_s):
    times_s = np.arange(20.0) * interval_s
    texts, latitudes_deg = northbound(times_s)
    texts = [text for place in texts for text in (squitter(velocity(0, 450)), place)]
    reports = decode(texts, np.repeat(times_s, 2))[0].take(slice(1, None, 2))
    assert (errors_nm(reports, latitudes_deg, 8.0)[3:] < 0.01).all()


def test_a_slow_pair_needs_a_speed_that_allows_it():
    times_s = np.arange(20.0) * 24
    texts, _ = northbound(times_s, speed_kt=600)
    assert placed(decode(texts, times_s)[0]) == []
    texts = [text for place in texts for text in (squitter(velocity(0, 600)), place)]
    assert placed(decode(texts, np.repeat(times_s, 2))[0]) == []


def test_delayed_frames_are_judged_by_when_they_were_sent():
    times_s = np.arange(8) * 30.0
    frames = as_frames(northbound(times_s)[0], times_s).delayed_to(300)
    reports, _ = decode_frames(frames)
    assert placed(reports) == []
    assert reports.age_s.tolist() == (300 - times_s).tolist()


def test_a_real_leap_is_followed_after_two_new_pairs():
    texts = northbound(np.arange(6) * 0.5)[0] + northbound(np.arange(6) * 0.5, 48.5)[0]
    reports, rejected = decode(texts)
    assert placed(reports) == [3, 4, 5, 9, 10, 11]
    assert reports.latitude_deg[9] == pytest.approx(48.5, abs=0.01)
    assert rejected == {"implausible_position": 3}


def test_a_known_receiver_bounds_the_range():
    texts, _ = northbound(np.arange(6) * 0.5)
    assert placed(decode(texts, receiver=(43.0, 8.0))[0]) == [3, 4, 5]
    reports, rejected = decode(texts, receiver=(43.0, 8.0), max_range_nm=230)
    assert (placed(reports), rejected) == ([], {"out_of_range": 3})


def test_with_no_receiver_and_no_other_traffic_the_surface_is_placed_after_a_landing():
    rolling, latitudes_deg = northbound(np.arange(6) * 0.5, -33.9, 151.2, 100, type_code=7)
    reports, rejected = decode(rolling)
    assert (placed(reports), rejected) == ([], {"surface_needs_receiver": 6})
    assert reports.on_ground.tolist() == [1] * 6

    reports, _ = decode(northbound(np.arange(4) * 0.5, -33.905, 151.2, 130)[0] + rolling)
    assert reports.on_ground.tolist() == [0] * 4 + [1] * 6
    assert (errors_nm(reports.take(slice(4, None)), latitudes_deg, 151.2) < 0.002).all()


def standing(place, times_s, movement=0, first_byte=0x90):
    """A vehicle that sends no track, and by default no speed."""
    payloads = [position(*place, n % 2, 7) | fields((6, 12, movement)) for n in range(len(times_s))]
    return [squitter(payload, 0x123456, first_byte) for payload in payloads]


@pytest.mark.parametrize("place", [(48.7, 2.4), (-33.9, 151.2), (0.1, -78.4), (-17.7, 179.9)])
def test_airborne_traffic_of_hours_ago_places_a_vehicle_that_reports_every_5_s(place):
    passing, _ = northbound([0, 0.5], place[0] - 2, (place[1] + 183) % 360 - 180)
    times_s = 20_000 + np.arange(8) * 5.1
    reports, rejected = decode(passing + standing(place, times_s), [0, 0.5, *times_s])
    assert (placed(reports), rejected) == (list(range(5, 10)), {})
    assert np.nanmax(errors_nm(reports, *place)) < 0.002
    assert reports.on_ground[2:].all() and np.isnan(reports.ground_speed_kt).all()


def test_traffic_on_another_continent_places_nothing():
    times_s = np.arange(10.0)
    texts = northbound([0, 1], 40.6, -73.8)[0] + standing((51.5, -0.4), times_s[2:])
    assert placed(decode(texts, times_s)[0]) == []


@pytest.mark.parametrize(("movement", "is_placed"), [(1, True), (0, False), (120, False)])
def test_surface_halves_20_s_apart_need_a_speed_that_allows_it(movement, is_placed):
    times_s = np.arange(6) * 20.0
    reports, _ = decode(standing((48.7, 2.4), times_s, movement), times_s, receiver=(48, 2))
    assert placed(reports) == [3, 4, 5] * is_placed


@pytest.mark.parametrize("lost_share", [0, 0.3])
@pytest.mark.parametrize("east_deg", [0.13, 0.5, 1.5])
def test_two_aircraft_on_one_address_are_both_placed_and_nowhere_else(east_deg, lost_share):
    times_s = np.arange(200) * 0.5
    high, high_deg = northbound(times_s)
    low, low_deg = northbound(times_s, 47.1, 8 + east_deg, -300, altitude_ft=25_000)
    heard = np.flatnonzero(np.random.default_rng(1).random(400) >= lost_share)
    texts = np.column_stack([high, low]).ravel()[heard]
    reports, _ = decode(texts.tolist(), heard * 0.25)
    truth_deg = np.column_stack([high_deg, low_deg]).ravel()[heard], 8 + heard % 2 * east_deg
    off_nm = errors_nm(reports, *truth_deg)
    assert np.nanmax(off_nm) < 0.01
    assert min(np.mean(off_nm[heard % 2 == one] < 0.01) for one in (0, 1)) > 0.7


def test_multilateration_is_not_paired_with_the_aircrafts_own_frames():
    own = [squitter(position(47, 8, odd)) for odd in (0, 1)]
    made_up = [squitter(position(47.1, 8.1, odd, 18), first_byte=0x92) for odd in (0, 1)]
    frames = as_frames([own[0], made_up[1], own[1], made_up[0]] * 3)
    frames.is_mlat[1::2] = True
    reports, _ = decode_frames(frames)
    assert reports.latitude_deg[-4:] == pytest.approx([47, 47.1] * 2, abs=1e-4)


def test_the_placeholder_of_a_transponder_without_a_position_is_ignored():
    texts = [squitter(fields((1, 5, 15), (22, 22, n % 2))) for n in range(8)]
    assert len(decode(texts)[0]) == 0
