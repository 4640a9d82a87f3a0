import numpy as np

from monitor.columns import least_of_each


def test_each_key_gets_its_least_allowed_row_and_later_values_settle_ties():
    random = np.random.default_rng(1)
    keys, flags = random.integers(0, 200, 600), random.random(600) < 0.5
    values, is_allowed = random.choice([1.0, 2.0, np.nan], 600), random.random(600) < 0.8
    expected = [
        min(
            np.flatnonzero(is_allowed & (keys == key)),
            key=lambda row: (flags[row], np.nan_to_num(values[row], nan=np.inf)),
        )
        for key in sorted(set(keys[is_allowed]))
    ]
    assert least_of_each(keys, flags, values, where=is_allowed).tolist() == expected
