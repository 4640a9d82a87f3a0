"""`airprox-replay report`: the safety report and its tables."""

from typing import TYPE_CHECKING

from replay.commands.events import AirspaceOption, OutOption
from replay.commands.parallel import JobsOption, SchedulerOption, workers_for
from replay.commands.reading import Inputs, reads_recordings
from replay.commands.run import refuse_if_no_flight

if TYPE_CHECKING:
    from replay.analysis.files import Folder
    from replay.analysis.report.evidence import Evidence
    from replay.analysis.report.verdicts import Conclusion


@reads_recordings
def report(
    inputs: Inputs,
    out: OutOption,
    airspace: AirspaceOption = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
) -> None:
    """Write report.html, with its tables beside it as CSV and GeoJSON."""
    from replay.analysis.area import Area
    from replay.analysis.files import results_folder
    from replay.analysis.report.examining import examine
    from replay.analysis.report.preparations import check_libraries
    from replay.analysis.rules import Rules

    check_libraries()
    recording, settings = inputs.open(threads=jobs)
    rules = Rules(settings, Area.read(airspace))
    with results_folder(out) as folder:
        with workers_for(recording, jobs, scheduler) as workers:
            monitoring, study = examine(recording, rules, workers)
        from replay.analysis.report.evidence import Evidence

        evidence = Evidence(study, monitoring, inputs.paths, recording.formats, recording.notes)
        found = _write(evidence, folder, jobs, scheduler)
    if not (study.has_flights or monitoring.alerts):
        refuse_if_no_flight(inputs, monitoring.counts, recording)
    print(monitoring.coverage.sentence(), *(each.headline for each in found), sep="\n")
    print(f"\nWrote {out / 'report.html'}, with its tables beside it")


def _write(
    evidence: "Evidence", folder: "Folder", jobs: int, scheduler: str | None
) -> list["Conclusion"]:
    from replay.analysis.event_files import write_event_files
    from replay.analysis.report.conclusions import conclusions
    from replay.analysis.report.page import Page
    from replay.analysis.report.side_files import write_side_files
    from replay.cluster.workers import cluster
    from replay.progress import progress_bar

    # Workers that are forked now have the drawing library, which the earlier ones would each load.
    with cluster(jobs, scheduler) as workers, progress_bar("Drawing the report") as progress:
        page = Page(evidence, workers.map if workers else map)
        found = conclusions(evidence)
        write_event_files(evidence.study, folder)
        write_side_files(evidence, folder)
        folder.write("report.html", page.render(found, folder.names, progress))
    return found
