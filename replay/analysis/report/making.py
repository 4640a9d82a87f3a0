"""The report from end to end: two passes over the recording, and then the page and its tables."""

from pathlib import Path

from replay.analysis.event_files import write_event_files
from replay.analysis.files import Folder
from replay.analysis.monitoring import Monitoring, SharedMonitoring, monitor_recording
from replay.analysis.report.conclusions import conclusions
from replay.analysis.report.evidence import Evidence
from replay.analysis.report.page import Page
from replay.analysis.report.side_files import write_side_files
from replay.analysis.report.verdicts import Conclusion
from replay.analysis.rules import Rules
from replay.analysis.study import Study, study_events
from replay.cluster.workers import Workers
from replay.progress import progress_bar
from replay.recordings import Recording


def make_report(
    recording: Recording, paths: list[Path], rules: Rules, folder: Folder, workers: Workers | None
) -> tuple[Evidence, list[Conclusion]]:
    """With workers, the recording must have been sorted."""
    monitoring, study = _examine(recording, rules, workers)
    evidence = Evidence(study, monitoring, paths, recording.formats, recording.notes)
    with progress_bar("Drawing the report") as progress:
        page = Page(evidence, workers.map if workers else map)
        found = conclusions(evidence)
        write_event_files(study, folder)
        write_side_files(evidence, folder)
        folder.write("report.html", page.render(found, folder.names, progress))
    return evidence, found


def _examine(
    recording: Recording, rules: Rules, workers: Workers | None
) -> tuple[Monitoring, Study]:
    """The study is shared at almost no cost, and the replay is not. So workers take the study
    first, and then only as much of the replay as the command has not done meanwhile."""
    if not workers:
        return monitor_recording(recording, rules), study_events(recording, rules)
    monitoring = SharedMonitoring(recording, rules)
    with workers.meanwhile(monitoring.chores()):
        study = study_events(recording, rules, workers.map)
    return monitoring.finish(workers), study
