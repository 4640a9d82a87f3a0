"""The report's two passes over a recording: the monitor's and the study's."""

from itertools import chain

from replay.analysis.monitoring import Monitoring, SharedMonitoring, monitor_recording
from replay.analysis.report.preparations import preparations
from replay.analysis.rules import Rules
from replay.analysis.study import Study, study_events
from replay.cluster.workers import Workers
from replay.progress import progress_bar
from replay.recordings import Recording


def examine(
    recording: Recording, rules: Rules, workers: Workers | None
) -> tuple[Monitoring, Study]:
    """The study is shared at almost no cost, and the replay is not. So workers take the study
    first, and then only as much of the replay as the command has not done meanwhile."""
    if not workers:
        return monitor_recording(recording, rules), study_events(recording, rules)
    with progress_bar("Reading") as progress:
        recording.sort(progress)
    monitoring = SharedMonitoring(recording, rules)
    with workers.meanwhile(chain(preparations(), monitoring.chores())):
        study = study_events(recording, rules, workers.map)
    return monitoring.finish(workers), study
