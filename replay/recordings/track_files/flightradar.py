"""Flightradar24's CSV, plain or granular, and the JSON of its API, its playback and its trail."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from monitor.reports import parse_address
from replay.recordings.documents import Document
from replay.recordings.notes import FileLog
from replay.recordings.tables.layout import Layout
from replay.recordings.tables.quantities import simplified
from replay.recordings.track_files.delimited import (
    Rows,
    cells,
    find_table,
    known_layout,
    table_points,
)
from replay.recordings.track_files.points import Points, fixed_layout

_CSV_NAMES = {"direction": "track", "snapshotid": "timestamp", "networktime": "timestamp"}
_THOUSANDS = re.compile(r"^([1-9]\d?)[.,](\d{3})$")  # Flightradar24's feet are whole.
_TWO_NUMBERS = re.compile(r"([-+−]?\d+(?:[.,]\d+)?)(?: ?[,;] ?| )([-+−]?\d+(?:[.,]\d+)?)")
_MAX_DELAY_S = 10.0  # Beyond this, the receiver's clock is more likely wrong than its link slow.
_ON_GROUND = {"A": "0", "G": "1", "N": ""}
# Each quantity's unit, and its keys in the three kinds of JSON.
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


def read_flightradar_csv(text: str, log: FileLog) -> Iterator[Points]:
    dialect, rows = find_table(text, ("altitude",), log, any_of=("position", "latitude"))
    header = [_CSV_NAMES.get(name, name) for name in map(simplified, dialect.header)]
    if "position" in header:
        at = header.index("position")
        rows = {line: _with_position_split(row, at, header) for line, row in rows.items()}
        header[at : at + 1] = "latitude", "longitude"
    if "utc" in header and "timestamp" in header:
        at = header.index("timestamp")
        if any("E+" in cell for cell in cells(rows, at)):  # A spreadsheet has rounded the times.
            header[at] = ""
    layout = known_layout(header, log)
    address = layout.pop("icao24", None)
    time, altitude = layout["time"].index, layout["altitude"].index
    is_granular = "receivertime" in header
    by_address: dict[str, Rows] = {}
    for line, row in rows.items():
        row += [""] * (len(header) - len(row))
        if thousands := _THOUSANDS.match(row[altitude]):
            row[altitude] = thousands[1] + thousands[2]
        row[time] = _as_iso(row[time])
        by_address.setdefault(row[address.index] if address else "", {})[line] = row
    for written, own in by_address.items():
        points = table_points(layout, _without_repeats(own, layout, header) if is_granular else own)
        with suppress(ValueError):
            points.address = parse_address(written.lower().removeprefix("0x").zfill(6)) or None
        yield points


def _with_position_split(row: list[str], at: int, header: Sequence[str]) -> list[str]:
    cell = "".join(row[at : at + 1])
    if len(row) == len(header) + 1 and "," not in cell:  # It has lost its quotes.
        return row
    found = _TWO_NUMBERS.fullmatch(cell)
    place = (found[1].replace(",", "."), found[2].replace(",", ".")) if found else (cell, "")
    return [*row[:at], *place, *row[at + 1 :]]


def _as_iso(written: str) -> str:
    """The fraction of a second is written after the zone."""
    return re.sub(r"Z(\.\d+)$", r"\1Z", written) if "Z." in written else written


def _without_repeats(rows: Rows, layout: Layout, header: Sequence[str]) -> Rows:
    """Each position of a granular file once, at the time that it was received.

    Slow receivers repeat a position seconds later, which would send the track back and forth.
    """
    time, received = layout["time"].index, header.index("receivertime")
    kept: Rows = {}
    kept_s: dict[tuple[str, str], float] = {}
    for line, row in rows.items():
        place = row[layout["latitude"].index], row[layout["longitude"].index]
        arrived_s = _epoch_s(row[time])
        # A standing aircraft repeats its position too, so a repeat counts again after a while.
        if place == ("0", "0") or abs(arrived_s - kept_s.get(place, 0.0)) <= _MAX_DELAY_S:
            continue
        kept[line], kept_s[place] = row, arrived_s
        if 0 <= arrived_s - _epoch_s(_as_iso(row[received])) <= _MAX_DELAY_S:
            row[time] = _as_iso(row[received])
        _translate_state(row, layout)
    return kept


def _translate_state(row: list[str], layout: Layout) -> None:
    if "on_ground" not in layout:
        return
    at = layout["on_ground"].index
    row[at] = _ON_GROUND.get(row[at].upper(), row[at])
    for name in {"ground_speed", "track"} & set(layout):
        if row[at] == "0" and row[layout[name].index] == "0":  # The receiver has not heard it.
            row[layout[name].index] = ""


def _epoch_s(written: str) -> float:
    """NaN leaves a row as it is, for the table's reader to judge."""
    try:
        return datetime.fromisoformat(written).timestamp()
    except (ValueError, OverflowError):
        return float("nan")


def read_flightradar_json(documents: Iterable[Document], log: FileLog) -> Iterator[Points]:
    for document in documents:
        found = _at(document, "result.response.data.flight", "data") or document
        for flight in found if isinstance(found, list) else [found]:
            if isinstance(fixes := _at(flight, "tracks", "track", "trail"), list):
                yield _json_points(flight, fixes, log)
            else:
                log.skip("bad_json", 1, "a flight has no list of positions")


def _json_points(flight: Document, fixes: list[Any], log: FileLog) -> Points:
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
