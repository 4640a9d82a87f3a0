"""What must hold of the probability for any pair."""

import numpy as np
import pytest

from monitor.detection.geometry import Approach
from monitor.detection.pairs import PairStates
from monitor.detection.probability import conflict_probability, probability_margins
from tests.support.monte_carlo import MODELS, pair, probability_settings, random_pairs

DEFAULT, CLASSIC = probability_settings("default"), probability_settings("classic")
VARIANTS = {
    "default": DEFAULT,
    "classic": CLASSIC,
    "windy": probability_settings("default", wind_correlation=0.5),
    "brownian": probability_settings("classic", error_model="brownian_velocity"),
    "combined": probability_settings("default", error_model="combined"),
}
each_variant = pytest.mark.parametrize("settings", VARIANTS.values(), ids=VARIANTS)


def with_turns(count, seed):
    pairs = random_pairs(count, seed)
    pairs.own_turn_dps[::5], pairs.intr_turn_dps[::7] = 1.5, -0.6
    pairs.position_sigma_nm[::3], pairs.velocity_sigma_kt[::4] = 0.1, 8
    pairs.intr_vz_fpm[::6] = -pairs.own_vz_fpm[::6]
    return pairs


def swapped(pairs):
    columns = {}
    for name, values in vars(pairs).items():
        who, _, quantity = name.partition("_")
        if who in ("own", "intr"):
            columns[f"{'intr' if who == 'own' else 'own'}_{quantity}"] = values
        else:
            columns[name] = -values if who in ("dx", "dy", "dz") else values
    return PairStates(**columns)


def chance(pairs, settings=DEFAULT):
    return conflict_probability(pairs, settings).p_conflict


@each_variant
def test_the_order_of_the_pair_does_not_matter(settings):
    pairs = with_turns(120, seed=3)
    one, other = (conflict_probability(p, settings) for p in (pairs, swapped(pairs)))
    for name, values in vars(one).items():
        np.testing.assert_allclose(values, getattr(other, name), atol=1e-6, err_msg=name)


@each_variant
def test_a_row_is_the_same_bit_for_bit_in_any_batch(settings):
    pairs = with_turns(60, seed=4)
    whole = conflict_probability(pairs, settings)
    for rows in [*np.arange(60).reshape(-1, 1), np.arange(59, 0, -3)]:
        for name, values in vars(conflict_probability(pairs.take(rows), settings)).items():
            np.testing.assert_array_equal(values, getattr(whole, name)[rows], err_msg=name)


def test_a_large_batch_is_the_same_as_its_parts():
    pairs = with_turns(500, seed=5)
    np.testing.assert_array_equal(chance(PairStates.concat([pairs] * 9)), np.tile(chance(pairs), 9))


@each_variant
def test_results_are_in_range_for_extreme_states(settings):
    random = np.random.default_rng(6)
    values = [0, 0, 0, 1e-9, -1e-9, 5, -5, 450, -450, 1000, 1e6, -1e6]
    states = {name: random.choice(values, 400) for name in list(PairStates.layout())[:9]}
    pairs = PairStates.of(**states, minimum_nm=5, minimum_ft=1000)
    pairs.own_level_off_s[::2], pairs.intr_level_off_s[::3], pairs.own_turn_dps[::5] = 0, 0, 30
    found = conflict_probability(pairs, settings)
    assert ((found.p_conflict >= 0) & (found.p_conflict <= found.p_upper_bound)).all()
    assert (found.p_upper_bound <= 1).all()
    timed = found.take(found.p_conflict >= settings.of_interest)
    assert ((timed.time_to_loss_s >= 0) & (timed.time_to_loss_s <= settings.lookahead_s)).all()
    assert (timed.time_to_loss_sigma_s >= 0).all()


@each_variant
def test_level_aircraft_exactly_at_the_vertical_minimum_are_clear(settings):
    level = pair([10, 0, 1j], 450, [-450, 450, 450j], dz_ft=[1000, -1000, 1000])
    assert (chance(level, settings) < 0.05).all()


@pytest.mark.parametrize("model", ["mixture", *MODELS])
def test_pairs_outside_the_margins_are_not_of_interest(model):
    settings = probability_settings("default", error_model=model)
    margin_nm, margin_ft = probability_margins(settings)
    pairs = random_pairs(1200, seed=7)
    pairs.dx_nm *= 1.5
    approach = Approach(pairs)
    closest_nm = approach.range_at(approach.cpa_s.clip(0, settings.lookahead_s))
    own_ft, intr_ft = 2 * pairs.own_vz_fpm, 2 * pairs.intr_vz_fpm
    above_ft = pairs.dz_ft + intr_ft.clip(max=0) - own_ft.clip(min=0)
    below_ft = own_ft.clip(max=0) - pairs.dz_ft - intr_ft.clip(min=0)
    is_outside = (closest_nm > 5 + margin_nm) | (np.maximum(above_ft, below_ft) > 1000 + margin_ft)
    assert is_outside.sum() > 50
    assert chance(pairs.take(is_outside), settings).max() < settings.of_interest


def test_a_pair_already_inside_loses_separation_now():
    found = conflict_probability(pair([2, -3j], 450, [450, -450], minimum_ft=800), DEFAULT)
    assert (found.p_conflict > 0.99).all()
    assert found.time_to_loss_s.tolist() == found.time_to_loss_sigma_s.tolist() == [0, 0]


def test_a_pair_abreast_just_outside_could_stray_in_at_any_time():
    found = conflict_probability(pair(5.1j, 450, 450), DEFAULT)
    assert 30 < found.time_to_loss_s[0] < 90
    assert found.time_to_loss_sigma_s[0] > 20


def test_a_climb_towards_traffic_depends_on_what_is_known_of_its_level():
    climb = pair(
        [20] * 4, 450, -450, dz_ft=2000, own_vz_fpm=1500, minimum_ft=800,
        own_level_off_s=[40, 40, np.inf, 80], own_level_off_known=[True, False, False, True],
    )  # fmt: skip
    selected_below, next_level, unlimited, selected_at_traffic = chance(climb)
    assert selected_below < 0.03
    assert next_level == pytest.approx((1 - DEFAULT.stop_at_level) * unlimited, abs=0.03)
    assert min(unlimited, selected_at_traffic) > 0.9


def test_turning_towards_traffic_raises_the_chance():
    towards, straight, away = chance(pair([20 + 6j] * 3, 450, -450, own_turn_dps=[-1.5, 0, 1.5]))
    assert towards > 0.5 > straight > 0.01
    assert away < 0.1


def test_poor_accuracy_makes_a_near_miss_likelier():
    good, misplaced, drifting = chance(
        pair([15 + 5.5j] * 3, 450, -450, position_sigma_nm=[0, 1, 0], velocity_sigma_kt=[0, 0, 40])
    )
    assert min(misplaced, drifting) > good + 0.1


@pytest.mark.parametrize("settings", [DEFAULT, CLASSIC])
def test_an_unknown_state_is_not_clear(settings):
    found = chance(pair([10, np.nan, 10], 450, -450, dz_ft=[0, 0, np.nan]), settings)
    assert np.isnan(found).tolist() == [False, True, True]


def test_no_pairs():
    assert len(conflict_probability(PairStates.blank(), DEFAULT)) == 0
