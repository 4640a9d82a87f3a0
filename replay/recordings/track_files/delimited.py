"""Flightradar24's CSV, ForeFlight's track log, and any other table that has no address."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from monitor.reports import parse_address
from replay.recordings.notes import FileLog
from replay.recordings.options import ReadOptions
from replay.recordings.tables.dialect import Dialect, find_header, is_units_row, split_line
from replay.recordings.tables.layout import (
    Column,
    Layout,
    find_columns,
    missing_columns,
    state_layout,
)
from replay.recordings.tables.numbers import decimal_mark
from replay.recordings.tables.quantities import simplified
from replay.recordings.track_files.granular import as_iso, tidied
from replay.recordings.track_files.points import Points, callsign_in

_Rows = dict[int, list[str]]  # By line.

_FLIGHTRADAR_NAMES = {"direction": "track", "snapshotid": "timestamp", "networktime": "timestamp"}
_ROWS_SAMPLED = 200
_UNKNOWN = re.compile(r"^-1([.,]0*)?$")  # A speed or a course, as iOS gives it.
_THOUSANDS = re.compile(r"^([1-9]\d?)[.,](\d{3})$")  # Flightradar24's feet are whole.
_TWO_NUMBERS = re.compile(r"([-+−]?\d+(?:[.,]\d+)?)(?: ?[,;] ?| )([-+−]?\d+(?:[.,]\d+)?)")


def read_flightradar_csv(text: str, log: FileLog) -> Iterator[Points]:
    dialect, rows = _table(text, ("altitude",), log, any_of=("position", "latitude"))
    header = [_FLIGHTRADAR_NAMES.get(name, name) for name in map(simplified, dialect.header)]
    if "position" in header:
        at = header.index("position")
        rows = {line: _with_position_split(row, at, header) for line, row in rows.items()}
        header[at : at + 1] = "latitude", "longitude"
    if "utc" in header and any("E+" in cell for cell in _column(rows, header, "timestamp")):
        header[header.index("timestamp")] = ""  # A spreadsheet has rounded them.
    layout = _known_layout(header, log)
    address = layout.pop("icao24", None)
    time, altitude = layout["time"].index, layout["altitude"].index
    is_granular = "receivertime" in header
    by_address: dict[str, _Rows] = {}
    for line, row in rows.items():
        row += [""] * (len(header) - len(row))
        row[altitude] = _THOUSANDS.sub(r"\1\2", row[altitude])
        row[time] = as_iso(row[time])
        by_address.setdefault(row[address.index] if address else "", {})[line] = row
    for written, own in by_address.items():
        points = _points(layout, tidied(own, layout, header) if is_granular else own)
        with suppress(ValueError):
            points.address = parse_address(written.lower().removeprefix("0x").zfill(6)) or None
        yield points


def read_foreflight(text: str, log: FileLog) -> Iterator[Points]:
    """Two lines about the flight, which name the pilot, and then a table with GNSS height."""
    dialect, rows = _table(text, ("timestamp", "latitude", "altitude"), log)
    header = [simplified(name) for name in dialect.header]
    header[header.index("altitude")] = "gnssaltitude"
    layout = _known_layout(header, log)
    for line, cell in zip(list(rows), _cells(rows, layout["time"].index), strict=True):
        if not cell[:1].isdigit():  # Not quoted, as it may be the head of another log.
            log.skip("bad_time", 1, f"line {line} has no time")
            del rows[line]
    points = _points(layout, rows)
    for name in {"ground_speed", "track"} & set(layout):
        points.values[name] = [_UNKNOWN.sub("", cell) for cell in points.values[name]]
    lines = text.split("\n", dialect.lines_above)[:-2]
    above = [row for line in lines if any(row := split_line(line, dialect.separator))]
    for names, cells in pairwise(above):
        about = dict(zip(map(simplified, names), cells, strict=False))
        if "tailnumber" in about:
            points.callsign = callsign_in(about["tailnumber"])
            points.people = [about.get("pilot", "")]
    yield points


def read_any_table(text: str, options: ReadOptions, log: FileLog) -> Iterator[Points]:
    def score(header: list[str]) -> float:
        return missing_columns(find_columns(header, options)) == ["icao24"]

    dialect = find_header(text.split("\n", _ROWS_SAMPLED), score)
    if dialect is None:
        raise log.no_recording("it has no table of positions")
    rows = _rows(text, dialect)
    below = rows.get(dialect.lines_above + 1, [])
    units = rows.pop(dialect.lines_above + 1) if is_units_row(below) else []
    layout = dict(state_layout([*dialect.header, "icao24"], options, log, units))
    del layout["icao24"]
    yield _points(layout, rows)


def _table(
    text: str, needed: Sequence[str], log: FileLog, any_of: Sequence[str] = ()
) -> tuple[Dialect, _Rows]:
    def score(header: list[str]) -> float:
        names = set(map(simplified, header))
        return names.issuperset(needed) and (not any_of or not names.isdisjoint(any_of))

    dialect = find_header(text.split("\n", _ROWS_SAMPLED), score)
    if dialect is None:
        raise log.error(f"it has no table of positions, with the columns {', '.join(needed)}")
    return dialect, _rows(text, dialect)


def _rows(text: str, dialect: Dialect) -> _Rows:
    lines = enumerate(text.split("\n")[dialect.lines_above :], start=dialect.lines_above + 1)
    rows = ((number, split_line(line, dialect.separator)) for number, line in lines if line)
    return {number: row for number, row in rows if any(row) and row != dialect.header}


def _column(rows: _Rows, header: list[str], name: str) -> list[str]:
    return _cells(rows, header.index(name)) if name in header else []


def _cells(rows: _Rows, index: int) -> list[str]:
    return [row[index] if index < len(row) else "" for row in rows.values()]


def _with_position_split(row: list[str], at: int, header: Sequence[str]) -> list[str]:
    cell = "".join(row[at : at + 1])
    if len(row) == len(header) + 1 and "," not in cell:  # It has lost its quotes.
        return row
    found = _TWO_NUMBERS.fullmatch(cell)
    latitude, longitude = (n.replace(",", ".") for n in found.groups()) if found else (cell, "")
    return [*row[:at], latitude, longitude, *row[at + 1 :]]


def _known_layout(header: Sequence[str], log: FileLog) -> dict[str, Column]:
    """In feet and knots, whatever --column and --unit say of other tables."""
    columns = find_columns(header, ReadOptions())
    if missing := [name for name in missing_columns(columns) if name != "icao24"]:
        raise log.error(f"it has no column for {', '.join(missing)}")
    return {name: replace(column, unit_is_given=True) for name, column in columns.items()}


def _points(layout: Layout, rows: _Rows) -> Points:
    values = {name: _cells(rows, column.index) for name, column in layout.items()}
    sample = (cell for cells in values.values() for cell in cells[:_ROWS_SAMPLED])
    mark = decimal_mark(sample) or "."
    return Points(layout, values, row_word="line", row_numbers=list(rows), mark=mark)
