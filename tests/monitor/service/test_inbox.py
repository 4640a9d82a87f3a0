import numpy as np

from monitor.reports import Frames, Reports
from monitor.service.sources import inbox as inbox_module
from monitor.service.sources.inbox import Inbox
from monitor.service.state import QueueHealth
from monitor.service.wall_clock import WallClock


def test_each_message_comes_out_once_after_the_last_cycle_with_its_true_age():
    random, inbox = np.random.default_rng(2), Inbox(WallClock(), QueueHealth())
    inbox.clock.correction_s = 50.0
    stamped_s, measured_s = [], []
    for second in range(100, 130):
        for _ in range(3 if second < 125 else 0):
            stamped_s += (time_s := (second - 50 + random.uniform(-3, 1.5, 5)).tolist())
            inbox.add(Reports.of(time_s=time_s))
        reports = inbox.take(second - 1, second).reports
        assert ((reports.time_s > second - 1) & (reports.time_s <= second)).all()
        assert (np.diff(reports.time_s) >= 0).all()
        measured_s += (reports.time_s - reports.age_s - 50).tolist()
    np.testing.assert_allclose(sorted(measured_s), sorted(stamped_s))


def test_a_flood_is_cut_off_and_counted(monkeypatch):
    monkeypatch.setattr(inbox_module, "MAX_WAITING_MESSAGES", 10)
    health = QueueHealth()
    inbox = Inbox(WallClock(), health)
    for _ in range(3):
        inbox.add(Frames.of(time_s=np.ones(6)))
    assert (health.depth, health.overflows) == (10, 8)
    assert len(inbox.take(0, 1).frames) == 10
    assert health.depth == 0
