from dataclasses import replace

import numpy as np

from monitor.reports import Reports
from replay.evaluation.shuffling import shuffle
from replay.simulation import DEFAULT_START_S, to_reports, traffic

PLANS = traffic(20, duration_s=3600, radius_nm=60, separated=False)


def reports_of(plans, interval_s=10):
    return Reports.concat(list(to_reports(plans, interval_s)))


def test_each_flight_moves_whole_and_stays_on_the_grid():
    before = reports_of(PLANS)
    after = shuffle(before, 1, gap_s=600)
    assert (np.diff(after.time_s) >= 0).all()
    assert not (after.time_s % 10).any()
    shifts_s = set()
    for plan in PLANS:
        old, new = (table.take(table.address == plan.address) for table in (before, after))
        assert np.array_equal(old.latitude_deg, new.latitude_deg)
        assert len(set(new.time_s - old.time_s)) <= 1
        shifts_s |= set(new.time_s - old.time_s)
    assert len(shifts_s) > len(PLANS) / 2


def test_a_seed_fixes_the_times_and_a_window_bounds_them():
    before = reports_of(PLANS, 3.3)
    first, again, other = (shuffle(before, seed, 600, window_s=100) for seed in (1, 1, 2))
    assert np.array_equal(first.time_s, again.time_s)
    assert not np.array_equal(first.time_s, other.time_s)
    entries_s = first.time_s[np.unique(first.address, return_index=True)[1]] - DEFAULT_START_S
    assert -1 <= entries_s.min() < entries_s.max() <= 105


def test_a_second_flight_of_one_aircraft_gets_an_address_of_its_own():
    early = PLANS[0]
    late = replace(early, start_s=early.end_s + 700)
    after = shuffle(reports_of([early, late]), 1, gap_s=600, window_s=1)
    assert len(set(after.address)) == 2
    assert early.address in after.address
