"""`airprox-replay events`: segments and proximate events."""

from collections import deque
from pathlib import Path
from typing import Annotated

import typer

from replay.commands.parallel import JobsOption, SchedulerOption, workers_for
from replay.commands.reading import Inputs, reads_recordings
from replay.commands.run import refuse_if_no_flight

OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write.")]
AirspaceOption = Annotated[
    Path | None,
    typer.Option("--airspace", metavar="FILE", help="GeoJSON polygons that bound the study."),
]


@reads_recordings
def events(
    inputs: Inputs,
    out: OutOption,
    airspace: AirspaceOption = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
) -> None:
    """Segment the flights, and find actual and potential proximate events."""
    from monitor.engine import Engine
    from replay.analysis.area import Area
    from replay.analysis.event_files import write_event_files
    from replay.analysis.files import results_folder
    from replay.analysis.printout import study_lines
    from replay.analysis.rules import Rules
    from replay.analysis.study import study_events

    recording, settings = inputs.open(threads=jobs)
    rules = Rules(settings, Area.read(airspace))
    with results_folder(out) as folder, workers_for(recording, jobs, scheduler) as workers:
        study = study_events(recording, rules, workers.map if workers else map)
        write_event_files(study, folder)
    if not study.has_flights:  # The engine can tell why.
        engine = Engine(settings)
        deque(engine.run(recording.chunks()), maxlen=0)
        refuse_if_no_flight(inputs, engine.counts, recording)
    print(*study_lines(study, recording.rejected), sep="\n")
    print(f"\nWrote {', '.join(folder.names)} in {out}")
