"""Flightradar24's JSON: the tracks of its API, and the playback and trail of its site."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from monitor.reports import parse_address
from replay.recordings.documents import Document
from replay.recordings.notes import FileLog
from replay.recordings.track_files.points import Points, fixed_layout

# Each quantity's unit, and its keys in the three.
_KEYS = {
    "time": ("", "timestamp", "ts"),
    "latitude": ("", "lat", "latitude"),
    "longitude": ("", "lon", "longitude", "lng"),
    "altitude": ("ft", "alt", "altitude.feet"),
    "ground_speed": ("kt", "gspeed", "speed.kts", "spd"),
    "track": ("", "track", "heading", "hd"),
    "vertical_rate": ("fpm", "vspeed", "verticalSpeed.fpm"),
    "squawk": ("", "squawk"),
    "callsign": ("", "callsign"),
}
_NAMES = (
    "identification.callsign",
    "aircraft.identification.registration",
    "aircraft.registration",
)
_LAYOUT = fixed_layout(**{name: unit for name, (unit, *_) in _KEYS.items()})


def read_flightradar_json(documents: Iterable[Document], log: FileLog) -> Iterator[Points]:
    for document in documents:
        found = _at(document, "result.response.data.flight", "data") or document
        for flight in found if isinstance(found, list) else [found]:
            if isinstance(fixes := _at(flight, "tracks", "track", "trail"), list):
                yield _points(flight, fixes, log)
            else:
                log.skip("bad_json", 1, "a flight has no list of positions")


def _points(flight: Document, fixes: list[Any], log: FileLog) -> Points:
    measured = [fix for fix in fixes if _at(fix, "source") != "ESTIMATED"]
    log.skip("estimated_position", len(fixes) - len(measured), "a position is only an estimate")
    values = {name: [_at(fix, *keys) for fix in measured] for name, (_, *keys) in _KEYS.items()}
    name = next(filter(None, (_at(flight, path) for path in _NAMES)), "")
    points = Points(_LAYOUT, values, str(name))
    with suppress(ValueError):
        written = _at(flight, "aircraft.identification.modes", "aircraft.hex")
        points.address = parse_address(str(written)) or None
    return points


def _at(document: Any, *paths: str) -> Any:
    """The value at the first of the dotted paths that has one."""
    for path in paths:
        value = document
        for key in path.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        if value is not None:
            return value
    return None
