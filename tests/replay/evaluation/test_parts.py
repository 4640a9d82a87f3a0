import numpy as np
import pytest

from monitor.reports import Reports
from replay.evaluation import parts

DAY_S = 86_400


def cut(time_s, batch_rows):
    batches = (
        Reports.of(time_s=time_s[i : i + batch_rows]) for i in range(0, len(time_s), batch_rows)
    )
    return [part.time_s for part in parts.parts(batches)]


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(parts, "LEAST_ROWS", 100)
    monkeypatch.setattr(parts, "MOST_ROWS", 1000)


@pytest.mark.parametrize("batch_rows", [7, 10_000])
def test_days_are_cut_at_night_however_they_are_read(batch_rows):
    days = [day * DAY_S + np.arange(0.0, 36_000, 60) for day in range(5)]
    found = cut(np.concatenate(days), batch_rows)
    assert np.array_equal(np.concatenate(found), np.concatenate(days))
    assert [len(part) for part in found] == [600] * 5


def test_a_receiver_that_is_never_quiet_is_cut_all_the_same():
    time_s = np.sort(np.random.default_rng(1).uniform(0, 5000, 5000)).round()
    found = cut(time_s, 300)
    assert np.array_equal(np.concatenate(found), time_s)
    assert max(map(len, found)) <= 1000


def test_the_longest_silence_is_chosen_over_a_later_one():
    time_s = np.concatenate([np.arange(80), 9 * DAY_S + 1000.0 * np.arange(40)])
    assert [len(part) for part in cut(time_s, 10)] == [80, 40]


def test_a_small_recording_stays_whole_over_any_span():
    assert len(cut(np.arange(100.0) * DAY_S, 10)) == 1
