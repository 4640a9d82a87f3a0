"""`airprox-replay simulate`."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Option

from monitor.errors import InputError
from monitor.flags import ConfigOption, ProfileOption, SetOption, parse_places

if TYPE_CHECKING:
    from monitor.reports import Timed

T = TypeVar("T", bound="Timed")

_MAX_FLIGHT_HOURS = 20_000


class Format(StrEnum):
    BEAST = "beast"
    AVR = "avr"
    TABLE = "table"


_SUFFIXES = {".bin": Format.BEAST, ".beast": Format.BEAST, ".avr": Format.AVR, ".csv": Format.TABLE}


def simulate(
    out: Annotated[
        Path, Option(metavar="FILE", help="Ends in .bin, .avr or .csv; add .gz to compress it.")
    ],
    encounter: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[:KEY=VALUE,...]",
            help="head-on, crossing, overtaking, vertically-separated, laterally-separated, "
            "level-off, level-bust, climb-through, turn, formation, parallel-approach, acas-ra, "
            "acas-ra-comm-b, acas-ra-air-air or emergency. Repeatable; none for no encounter. "
            "[default: head-on, crossing and overtaking]",
        ),
    ] = None,
    aircraft: Annotated[int, Option(metavar="N", help="Other traffic, at every moment.")] = 30,
    duration: Annotated[float, Option(metavar="SECONDS", help="How long traffic lasts.")] = 600,
    centre: Annotated[str, Option(metavar="LAT,LON", help="In degrees.")] = "47,8",
    radius: Annotated[float, Option(metavar="NM", help="11000 covers the world.")] = 200,
    start: Annotated[str, Option(metavar="TIME", help="ISO 8601.")] = "2026-01-01T12:00:00Z",
    seed: Annotated[int, Option(metavar="N", min=0, help="One seed gives one file.")] = 0,
    file_format: Annotated[
        Format | None, Option("--format", help="In place of the one that the name implies.")
    ] = None,
    interval: Annotated[float, Option(metavar="SECONDS", help="Between states in a table.")] = 1,
    noise: Annotated[float, Option(metavar="X", help="Scales the measurement errors.")] = 1,
    loss: Annotated[float, Option(metavar="SHARE", help="Of the messages, at random.")] = 0,
    replies: Annotated[bool, Option(help="Mode S replies among the squitters.")] = True,
    as_json: Annotated[bool, Option("--json", help="Print the encounters as JSON.")] = False,
    config: ConfigOption = None,
    profile: ProfileOption = None,
    overrides: SetOption = None,
) -> None:
    """Write a recording with known encounters."""
    from monitor.alerts.events import iso_time
    from monitor.config import load_settings
    from replay.simulation import formats, to_frames, to_reports, traffic
    from replay.simulation.staging import stage
    from replay.simulation.writing import write_recording

    _check_range("--aircraft", aircraft, 0, 100_000)
    _check_range("--duration", duration, 2, 7 * 86_400)
    _check_range("--radius", radius, 0.1, 100_000)
    _check_range("--interval", interval, 0.1, 60)
    _check_range("--noise", noise, 0, 100)
    _check_range("--loss", loss, 0, 0.99)
    if aircraft * duration > _MAX_FLIGHT_HOURS * 3600:
        raise InputError(f"--aircraft and --duration: over {_MAX_FLIGHT_HOURS:,} flight hours")
    minima = load_settings(config, profile, overrides or ()).separation
    file_format = file_format or _format_of(out)
    [place], start_s = parse_places("--centre", centre), _parse_start(start)
    names = [text for text in encounter or ("head-on", "crossing", "overtaking") if text != "none"]
    if not names and not aircraft:
        raise InputError("nothing to simulate: give an --encounter or some --aircraft")

    staged = stage(names, place, start_s, duration)
    plans = [plan for one in staged for plan in one.plans]
    plans += traffic(
        aircraft,
        duration_s=duration,
        latitude_deg=place[0],
        longitude_deg=place[1],
        radius_nm=radius,
        seed=seed,
        start_s=start_s,
        avoid=plans,
    )
    if file_format is Format.TABLE:
        reports = to_reports(plans, interval, seed=seed, noise=noise, loss=loss)
        reports = _with_progress(reports, start_s, duration)
        written = write_recording(out, reports, formats.table_bytes, formats.TABLE_HEADER)
    else:
        frames = to_frames(plans, seed=seed, noise=noise, loss=loss, replies=replies)
        encode = formats.beast_bytes if file_format is Format.BEAST else formats.avr_bytes
        written = write_recording(out, _with_progress(frames, start_s, duration), encode)

    summary = {
        "schema": 1,
        "file": str(out),
        "format": file_format.value,
        "start": iso_time(start_s if written.first_s is None else written.first_s),
        "messages": written.rows,
        "flights": len(plans),
        "encounters": [one.facts(minima) for one in staged],
    }
    typer.echo(json.dumps(summary, indent=2) if as_json else "\n".join(_lines(summary)))


def _check_range(flag: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{flag} {value:g}: must be from {low:g} to {high:g}")


def _format_of(path: Path) -> Format:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: end the name in {', '.join(_SUFFIXES)}, or give --format")
    return _SUFFIXES[suffix]


def _parse_start(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--start {text}: write it like 2026-01-01T12:00:00Z") from None
    _check_range("--start: the year", moment.year, 2000, 2099)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _with_progress(tables: Iterable[T], start_s: float, duration_s: float) -> Iterator[T]:
    from replay.progress import progress_bar

    with progress_bar("Simulating") as show:
        for table in tables:
            show((table.time_s[-1] - start_s) / duration_s)
            yield table


def _lines(summary: dict[str, Any]) -> Iterator[str]:
    yield "Wrote {messages:,} messages from {flights:,} flights to {file}.".format(**summary)
    if summary["format"] != Format.TABLE:
        yield f"It has only a counter: replay it with --start {summary['start']}"
    width = max((len(facts["name"]) for facts in summary["encounters"]), default=0)
    for facts in summary["encounters"]:
        line = f"{facts['name']:{width}}  {' '.join(facts['icao24']):13}  {facts['time']}"
        if facts["horizontal_nm"] is not None:
            line += "  {horizontal_nm:5.2f} NM {vertical_ft:5,} ft  ".format(**facts)
            line += f"loss from {facts['loss_time'][11:]}" if facts["loss_time"] else "no loss"
        yield line
