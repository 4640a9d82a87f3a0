"""`airprox-replay report`: the safety report and its tables."""

from collections import deque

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
    from replay.analysis.files import results_folder
    from replay.analysis.report.preparations import check_libraries, preparations
    from replay.analysis.rules import Rules
    from replay.cluster.workers import cluster
    from replay.progress import progress_bar

    check_libraries()
    recording, settings = inputs.open(threads=jobs)
    rules, chores = Rules(settings, Area.read(airspace)), preparations()
    with results_folder(out) as folder:
        with workers_for(recording, jobs, scheduler) as readers:
            if readers:
                with readers.meanwhile(chores), progress_bar("Reading") as progress:
                    recording.sort(progress)
                deque(chores, maxlen=0)
        from replay.analysis.report.making import make_report

        # Workers that are forked now have what the command has loaded meanwhile.
        with cluster(jobs, scheduler) as workers:
            evidence, found = make_report(recording, inputs.paths, rules, folder, workers)
    study, monitoring = evidence.study, evidence.monitoring
    if not (study.has_flights or monitoring.alerts):
        refuse_if_no_flight(inputs, monitoring.counts, recording)
    print(monitoring.coverage.sentence(), *(each.headline for each in found), sep="\n")
    print(f"\nWrote {out / 'report.html'}, with its tables beside it")
