"""`airprox-replay report`: the safety report and its tables."""

from replay.commands.events import AirspaceOption, OutOption
from replay.commands.parallel import JobsOption, SchedulerOption, workers_for
from replay.commands.reading import Inputs, reads_recordings
from replay.commands.run import refuse_if_no_flight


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
    from replay.analysis.event_files import write_event_files
    from replay.analysis.files import results_folder
    from replay.analysis.monitoring import monitor_recording
    from replay.analysis.report.conclusions import conclusions
    from replay.analysis.report.evidence import Evidence
    from replay.analysis.report.page import Page
    from replay.analysis.report.side_files import write_side_files
    from replay.analysis.rules import Rules
    from replay.analysis.study import study_events
    from replay.progress import progress_bar

    recording, settings = inputs.open(threads=jobs)
    rules = Rules(settings, Area.read(airspace))
    with results_folder(out) as folder, workers_for(recording, jobs, scheduler) as workers:
        mapper = workers.map if workers else map
        monitoring = monitor_recording(recording, rules, workers)
        study = study_events(recording, rules, mapper)
        evidence = Evidence(study, monitoring, inputs.paths, recording.formats, recording.notes)
        with progress_bar("Drawing the report") as progress:
            found = conclusions(evidence)
            page = Page(evidence, found, mapper)
            write_event_files(study, folder)
            write_side_files(evidence, folder)
            folder.write("report.html", page.render(folder.names, progress))
    if not (study.has_flights or monitoring.alerts):
        refuse_if_no_flight(inputs, monitoring.counts, recording)
    print(monitoring.coverage.sentence(), *(each.headline for each in found), sep="\n")
    print(f"\nWrote {out / 'report.html'}, with its tables beside it")
