"""`airprox-replay assess`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from monitor.flags import ConfigOption, ProfileOption, SetOption


def assess(
    pairs: Annotated[Path, typer.Argument(metavar="PAIRS.csv", help="A pair's state on each row.")],
    config: ConfigOption = None,
    profile: ProfileOption = None,
    overrides: SetOption = None,
) -> None:
    """Run every detector on a table of pair states, and print it with the results as CSV."""
    from monitor.config import load_settings
    from monitor.config.cautions import cautions
    from replay.assessment import write_assessment

    settings = load_settings(config, profile, overrides or ())
    for caution in cautions(settings):
        print(f"note: {caution}", file=sys.stderr)
    write_assessment(pairs, settings, sys.stdout)
