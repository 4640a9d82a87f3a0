"""What both commands share: the settings options, and errors as one line with status 2."""

import os
import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from monitor.errors import InputError

ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A TOML settings file.")
]
ProfileOption = Annotated[
    str | None, typer.Option("--profile", metavar="NAME", help="default or classic.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change one setting. Repeatable."),
]
ReceiverOption = Annotated[
    str | None,
    typer.Option("--receiver", metavar="LAT,LON", help="Where the antenna is, in degrees."),
]


def parse_places(flag: str, text: str, count: int = 1) -> list[tuple[float, float]]:
    """Latitudes and longitudes, all separated by commas."""
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != 2 * count:
        form = ",".join(["LAT,LON"] * count) if count > 1 else "LAT,LON, like 60.32,24.96"
        raise InputError(f"{flag} {text}: write it as {form}")
    places = list(zip(numbers[::2], numbers[1::2], strict=True))
    if not all(abs(latitude) <= 90 and abs(longitude) <= 180 for latitude, longitude in places):
        raise InputError(f"{flag} {text}: latitude is within ±90 and longitude ±180")
    return places


def receiver_override(receiver: str | None) -> list[str]:
    """`--receiver` in the form of a `--set`."""
    if receiver is None:
        return []
    [(latitude_deg, longitude_deg)] = parse_places("--receiver", receiver)
    return [f"feeds.receiver=[{latitude_deg},{longitude_deg}]"]


def run_command(app: typer.Typer, name: str) -> NoReturn:
    # Nothing here multiplies large matrices, and idle BLAS threads cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        status = app(prog_name=name, standalone_mode=False)
    except InputError as error:
        _refuse(name, str(error))
    except typer.Abort:
        sys.exit(130)
    except typer.TyperException as error:
        _refuse(name, error.format_message())
    except OSError as error:
        _refuse(name, f"{error.filename}: {error.strerror}" if error.filename else str(error))
    sys.exit(status if isinstance(status, int) else 0)


def _refuse(name: str, message: str) -> NoReturn:
    if message:
        print(f"{name}: {' '.join(message.splitlines())}", file=sys.stderr)
    sys.exit(2)
