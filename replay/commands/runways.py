"""`airprox-replay runways`."""

from pathlib import Path
from typing import Annotated

import typer

from replay.commands.reading import Inputs, reads_recordings

_OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Write them as a runways.csv.")
]


@reads_recordings
def runways(inputs: Inputs, out: _OutOption = None) -> None:
    """Find the runways that the traffic shows, and compare them with the list."""
    from monitor.airspace.conditions import chart_of
    from monitor.airspace.learning import LEAST_RUNS, find_strips, named, table_row
    from monitor.airspace.runway_table import table_text
    from monitor.airspace.runways import Centrelines, runways_of
    from monitor.counts import Counts
    from replay.analysis.runway_survey import comparison, recorded_runs
    from replay.commands.run import print_left_out, refuse_if_no_flight
    from replay.output import aligned, whole_file

    recording, settings = inputs.open()
    known, counts = Centrelines(runways_of(chart_of(settings.airspace))), Counts()
    runs = recorded_runs(recording, settings, counts)
    refuse_if_no_flight(inputs, counts, recording)
    strips = find_strips(runs)
    found = named(strips, known)
    print_left_out(recording)
    if strips:
        print(*aligned(comparison(strips, found, known), left=2), sep="\n")
    if not all(strip.is_measured for strip in strips):
        print("~ Too few were heard on the ground: the line is measured, but the ends are not.")
    if not strips:
        print(
            f"No runway was found in {len(runs):,} landings and take-offs. "
            f"It takes {LEAST_RUNS} along one line, heard down to the ground."
        )
    if out:
        with whole_file(out) as path:
            path.write_text(table_text([table_row(each) for each in found]), "utf-8")
        print(f"written to {out}")
