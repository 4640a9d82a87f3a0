"""The report's two passes over a recording, overlapped so that no worker waits between them."""

from replay.analysis.monitoring import Monitoring, begin_monitoring, monitor_recording
from replay.analysis.report.preparations import preparations
from replay.analysis.rules import Rules
from replay.analysis.study import Study, study_events
from replay.cluster.workers import Workers
from replay.recordings import Recording


def examine(
    recording: Recording, rules: Rules, workers: Workers | None
) -> tuple[Monitoring, Study]:
    if not workers:
        return monitor_recording(recording, rules), study_events(recording, rules)
    finish = begin_monitoring(recording, rules, workers)
    with workers.meanwhile([*preparations(), finish]):
        study = study_events(recording, rules, workers.map)
    return finish(), study
