"""`airprox-replay events`: segments and proximate events."""

from pathlib import Path
from typing import Annotated

import typer

from replay.commands.reading import Inputs, reads_recordings

OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write.")]
AirspaceOption = Annotated[
    Path | None,
    typer.Option("--airspace", metavar="FILE", help="GeoJSON polygons that bound the study."),
]


@reads_recordings
def events(inputs: Inputs, out: OutOption, airspace: AirspaceOption = None) -> None:
    """Segment the flights, and find actual and potential proximate events."""
    from replay.analysis.area import Area
    from replay.analysis.event_files import write_event_files
    from replay.analysis.files import results_folder
    from replay.analysis.printout import study_lines
    from replay.analysis.rules import Rules
    from replay.analysis.study import study_events

    recording, settings = inputs.open()
    rules = Rules(settings, Area.read(airspace))
    with results_folder(out) as folder:
        study = study_events(recording, rules)
        write_event_files(study, folder)
    print(*study_lines(study, recording.rejected), sep="\n")
    print(f"\nWrote {', '.join(folder.names)} in {out}")
