import pytest

from monitor.detection.well_clear import LOST
from replay.analysis.monitoring import monitor_recording
from replay.analysis.relaxation import FACTORS
from replay.recordings import Recording
from replay.simulation import encounter
from tests.support.studies import rules_of, states, write_states


def monitored(folder, plans):
    recording = Recording([write_states(folder / "states.csv", states(plans, 1.0))])
    return monitor_recording(recording, rules_of())


def test_cip_at_each_factor_is_as_published(tmp_path):
    peaks = monitored(tmp_path, encounter("head-on", miss_nm=2.31, longitude_deg=180)).cip
    assert peaks.factor.tolist() == list(FACTORS[1:])
    assert peaks.depth == pytest.approx([1 - 0.231 / factor for factor in FACTORS[1:]], abs=0.003)


def test_a_separated_pair_appears_only_once_the_minima_reach_it(tmp_path):
    result = monitored(tmp_path, encounter("crossing", miss_nm=11, vertical_ft=1000))
    assert result.cip.factor.tolist() == [2.5, 3.0, 3.5]
    assert not len(result.well_clear)
    assert not result.alerts


def test_well_clear_worsens_with_the_factor(tmp_path):
    peaks = monitored(tmp_path, encounter("head-on", miss_nm=0.3, vertical_ft=1000)).well_clear
    # 1,000 ft is inside the preventive 700 ft from ×1.5, and the 450 ft of a loss from ×2.5.
    assert peaks.level.tolist() == [1, 2, 2, LOST, LOST, LOST]
    assert (peaks.depth > 0).tolist() == [False] * 3 + [True] * 3


def test_each_alert_is_one_record_at_its_worst(tmp_path):
    result = monitored(tmp_path, encounter("head-on", miss_nm=1000 / 6076.12))
    levels = [(alert.worst.kind, alert.worst.level) for alert in result.alerts]
    assert len(levels) == len(dict(levels))
    assert {("conflict", "current"), ("well_clear", "lost")} <= set(levels)
    # At a high closing speed, SLoWC tends to the share of 4,000 ft that the miss falls short by.
    assert result.well_clear.at_factor(1.0).depth == pytest.approx([75], abs=1)


def test_a_parallel_approach_is_no_intrusion(tmp_path):
    assert not len(monitored(tmp_path, encounter("parallel-approach")).cip)
