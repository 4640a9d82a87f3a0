"""A worker that starts late must catch up exactly, or a split replay runs twice."""

import pytest

from monitor.config import Settings
from monitor.counts import Counts
from monitor.surveillance import Surveillance
from replay.cluster.segments import WARM_UP_S
from replay.recordings import Recording
from tests.support.engine import chunk_of
from tests.support.needs import sample


def after(reports, start_s, end_s):
    surveillance = Surveillance(Settings(), Counts())
    _, heard = reports.split_after(end_s)[0].split_after(start_s)
    list(surveillance.push(chunk_of(heard, end_s)))
    return surveillance


@pytest.mark.parametrize("name", ["swiss-morning.csv.gz", "low-level/watsonville.csv.gz"])
def test_a_warm_up_is_enough_on_real_days(name):
    reports = next(Recording([sample(name)]).reports(Settings()))
    agreed = []
    for end_s in reports.time_s[2000:9000:1400].tolist():
        whole = after(reports, end_s - 1500, end_s)
        agreed.append(whole.agrees_with(after(reports, end_s - WARM_UP_S, end_s)))
        assert not whole.agrees_with(after(reports, end_s - 20, end_s))
    assert sum(agreed) >= 4
