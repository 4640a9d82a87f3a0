import numpy as np
import pytest

from monitor.detection.probability import Waypoint, conflict_probability, path_probability
from tests.support.monte_carlo import pair, probability_settings

SETTINGS = probability_settings("classic", lookahead_s=900)
NM_PER_DEG = 60.108 + 59.705j  # East and north, at the equator.


def path(*points, longitude_deg=0.0):
    """From (seconds, east + i north in NM, ft)."""
    return [
        Waypoint(
            time_s,
            np.imag(place) / NM_PER_DEG.imag,
            (longitude_deg + np.real(place) / NM_PER_DEG.real + 180) % 360 - 180,
            altitude_ft,
        )
        for time_s, place, altitude_ft in points
    ]


def simulated(own, intruder, flights=3000):
    """Each aircraft is early or late along its path, and off to one side of it."""
    random, times_s = np.random.default_rng(0), np.arange(0, 901, 2.0)
    flown = []
    for points in own, intruder:
        at_s, places, _ = zip(*points, strict=True)
        place = np.interp(times_s, at_s, places)
        heading = np.gradient(place) / abs(np.gradient(place))
        along, cross = random.standard_normal((2, flights, 1))
        flown.append(place + heading * (along * 15 * times_s / 3600 + 1j * cross))
    return (abs(flown[0] - flown[1]) < 5).any(axis=1).mean()


@pytest.mark.parametrize("longitude_deg", [0, 179.5])
def test_straight_paths_give_the_result_of_their_states(longitude_deg):
    own = path((0, 0, 35000), (900, 120, 35000), longitude_deg=longitude_deg)
    intruder = path((0, 45 - 40j, 35000), (900, 45 + 80j, 35000), longitude_deg=longitude_deg)
    found = path_probability(own, intruder, SETTINGS)
    expected = conflict_probability(pair(45 - 40j, 480, 480j), SETTINGS)
    assert found.p_lower_bound == found.p_upper_bound
    assert found.p_lower_bound == pytest.approx(expected.p_conflict[0], abs=0.005)
    assert found.time_to_loss_s == pytest.approx(expected.time_to_loss_s[0], abs=0.5)


def test_the_bounds_hold_for_a_path_that_passes_twice():
    own = [(0, 0, 0), (900, 90, 0)]
    intruder = [(0, 27 - 25j, 0), (450, 27 + 31.25j, 0), (900, 104 - 6j, 0)]
    found = path_probability(path(*own), path(*intruder), SETTINGS)
    assert 0.1 < found.p_lower_bound < found.p_upper_bound - 0.05
    assert found.p_lower_bound - 0.03 < simulated(own, intruder) < found.p_upper_bound + 0.03


@pytest.mark.parametrize(("level_ft", "is_conflict"), [(34000, False), (35000, True)])
def test_a_planned_level_off(level_ft, is_conflict):
    own = path((0, 0, 30000), (150, 20, level_ft), (600, 80, level_ft))
    found = path_probability(own, path((0, 80, 35000), (600, 0, 35000)), SETTINGS)
    assert found.p_lower_bound == pytest.approx(float(is_conflict), abs=0.01)
    assert found.time_to_loss_s == pytest.approx(281 if is_conflict else np.nan, abs=1, nan_ok=True)


def test_a_loss_over_several_legs_is_timed_from_the_first():
    own = path((0, 0, 0), (290, 290 / 7.5, 0), (305, 305 / 7.5, 0), (600, 80, 0))
    found = path_probability(own, path((0, 80, 0), (600, 0, 0)), SETTINGS)
    assert found.time_to_loss_s == pytest.approx(281, abs=1)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([], "two or more"),
        ([(0, 0, 0)], "two or more"),
        ([(0, 0, 0), (0, 5, 0)], "must increase"),
        ([(0, 0, 0), (60, 5, np.nan)], "unknown"),
        ([(700, 0, 0), (800, 5, 0)], "share no time"),
    ],
)
def test_a_path_that_cannot_be_flown_is_refused(points, cause):
    with pytest.raises(ValueError, match=cause):
        path_probability(path(*points), path((0, 80, 0), (600, 0, 0)), SETTINGS)
