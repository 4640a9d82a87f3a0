"""`airprox-replay evaluate`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from monitor.errors import InputError
from replay.commands.parallel import JobsOption, SchedulerOption
from replay.commands.reading import Inputs, reads_recordings

if TYPE_CHECKING:
    from monitor.config import Settings


@reads_recordings(own_profile=True)
def evaluate(
    inputs: Inputs,
    profile: Annotated[
        list[str] | None, Option(metavar="NAME", help="default or classic. Repeat it to compare.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        Option(metavar="SECTION.KEY=V1,V2,...", help="Compare values of a setting. Repeatable."),
    ] = None,
    seeds: Annotated[
        int, Option(metavar="N", min=0, max=1000, help="How many runs with random entry times.")
    ] = 1,
    seed: Annotated[int, Option(metavar="N", min=0, help="The first of their seeds.")] = 1,
    window: Annotated[
        float | None,
        Option(
            metavar="SECONDS", help="Within which flights enter. [default: the whole recording]"
        ),
    ] = None,
    as_recorded: Annotated[bool, Option(help="Score the recording as it is.")] = True,
    loss_nm: Annotated[float, Option(metavar="NM", help="A true loss is under this...")] = 5,
    loss_ft: Annotated[float, Option(metavar="FT", help="...and under this at once.")] = 800,
    write_shuffled: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the first seed's traffic, for run, serve or report."),
    ] = None,
    brief: Annotated[bool, Option("--brief", help="Leave out misses and nuisances.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print everything as JSON.")] = False,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
) -> None:
    """Score settings against what really happened."""
    from monitor.config import load_settings
    from monitor.reports import Reports
    from replay.cluster.workers import cluster
    from replay.evaluation.figures import compare
    from replay.evaluation.presentation import caveats, finding_lines, summary_lines
    from replay.evaluation.trials import Study, Trial, run_trials
    from replay.evaluation.truth import Minima
    from replay.evaluation.variants import settings_to_compare
    from replay.progress import progress_bar

    _check(loss_nm, loss_ft, window, write_shuffled, inputs.paths)
    runs = [None] * as_recorded + list(range(seed, seed + seeds))
    if not runs:
        raise InputError("--no-as-recorded with --seeds 0 leaves nothing to score")
    recording, _ = replace(inputs, profile=profile[0] if profile else None).open()

    def load(name: str | None, swept: Sequence[str]) -> "Settings":
        overrides = [*inputs.overrides, *swept]
        return load_settings(inputs.config, name, overrides, base=recording.settings)

    variants = settings_to_compare(load, profile or (), sweep or ())
    first = next(iter(variants.values()))
    with progress_bar("Reading") as progress:
        reports = Reports.concat(list(recording.reports(first, progress)))
    study = Study(reports, Minima(loss_nm, loss_ft), first.analysis, window)
    if not study.has_flights():
        raise InputError(f"{inputs.paths[0]}: there is no airborne flight to score")
    if write_shuffled:
        study.write(write_shuffled, seed, first)
    trials = [Trial(label, settings, run) for run in runs for label, settings in variants.items()]
    with cluster(jobs, scheduler) as workers, progress_bar("Scoring") as progress:
        results = run_trials(study, trials, workers.map if workers else map, progress)

    figures, notes = compare(results), caveats(results, study.minima)
    if as_json:
        about = {"schema": 1, "files": list(map(str, inputs.paths)), "truth": asdict(study.minima)}
        found = {"notes": recording.notes + notes, "rejected": recording.rejected}
        typer.echo(json.dumps(about | found | {"variants": figures}, indent=2))
    else:
        findings = () if brief else finding_lines(figures)
        typer.echo("\n".join([*findings, *summary_lines(figures), *notes]))


def _check(
    loss_nm: float, loss_ft: float, window: float | None, out: Path | None, read: Sequence[Path]
) -> None:
    if not (0 < loss_nm <= 40 and 0 < loss_ft <= 4000):
        raise InputError("--loss-nm is above 0 and up to 40, and --loss-ft up to 4000")
    if window is not None and not 0 < window <= 1e8:
        raise InputError(f"--window {window:g}: give a positive number of seconds")
    if out and out.is_dir():
        raise InputError(f"{out}: is a folder; give the name of a file")
    if out and out.resolve() in (path.resolve() for path in read):
        raise InputError(f"{out}: --write-shuffled would overwrite the recording")
