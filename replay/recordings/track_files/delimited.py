"""Track files that are tables: ForeFlight's track log, and any table that has no address."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from replay.recordings.notes import FileLog
from replay.recordings.options import ReadOptions
from replay.recordings.tables.dialect import (
    Dialect,
    find_header,
    is_units_row,
    split_line,
    split_lines,
)
from replay.recordings.tables.layout import (
    Column,
    Layout,
    find_columns,
    missing_columns,
    state_layout,
)
from replay.recordings.tables.numbers import decimal_mark
from replay.recordings.tables.quantities import simplified
from replay.recordings.track_files.points import Points, callsign_in, spread

Rows = dict[int, list[str]]  # By line.

LINES_SAMPLED = 200
_UNKNOWN = re.compile(r"^-1([.,]0*)?$")  # A speed or a course, as iOS gives it.


def read_foreflight(text: str, log: FileLog) -> Iterator[Points]:
    """Two lines about the flight, which name the pilot, and then a table with GNSS height."""
    dialect, rows = find_table(text, ("timestamp", "latitude", "altitude"), log)
    header = [simplified(name) for name in dialect.header]
    header[header.index("altitude")] = "gnssaltitude"
    layout = known_layout(header, log)
    for line, cell in zip(list(rows), cells(rows, layout["time"].index), strict=True):
        if not cell[:1].isdigit():  # The note does not quote it, as it may name a pilot.
            log.skip("bad_time", 1, f"line {line} has no time")
            del rows[line]
    points = table_points(layout, rows)
    for name in {"ground_speed", "track"} & set(layout):
        points.values[name] = [_UNKNOWN.sub("", cell) for cell in points.values[name]]
    lines = text.split("\n", dialect.lines_above)[:-2]
    above = [row for line in lines if any(row := split_line(line, dialect.separator))]
    for names, values in pairwise(above):
        about = dict(zip(map(simplified, names), values, strict=False))
        if "tailnumber" in about:
            points.callsign = callsign_in(about["tailnumber"])
            points.people = [about.get("pilot", "")]
    yield points


def read_any_table(text: str, options: ReadOptions, log: FileLog) -> Iterator[Points]:
    def score(header: list[str]) -> float:
        return missing_columns(find_columns(header, options)) == ["icao24"]

    dialect = find_header(text.split("\n", LINES_SAMPLED), score)
    if dialect is None:
        raise log.no_recording("it has no table of positions")
    rows = rows_below(text, dialect)
    below = rows.get(dialect.lines_above + 1, [])
    units = rows.pop(dialect.lines_above + 1) if is_units_row(below) else []
    layout = dict(state_layout([*dialect.header, "icao24"], options, log, units))
    del layout["icao24"]
    yield table_points(layout, rows)


def find_table(
    text: str, needed: Sequence[str], log: FileLog, any_of: Sequence[str] = ()
) -> tuple[Dialect, Rows]:
    def score(header: list[str]) -> float:
        names = set(map(simplified, header))
        return names.issuperset(needed) and (not any_of or not names.isdisjoint(any_of))

    dialect = find_header(text.split("\n", LINES_SAMPLED), score)
    if dialect is None:
        raise log.error(f"it has no table of positions, with the columns {', '.join(needed)}")
    return dialect, rows_below(text, dialect)


def rows_below(text: str, dialect: Dialect) -> Rows:
    lines = text.split("\n")[dialect.lines_above :]
    rows = enumerate(split_lines(lines, dialect.separator), start=dialect.lines_above + 1)
    return {number: row for number, row in rows if any(row) and row != dialect.header}


def cells(rows: Rows, index: int) -> list[str]:
    return [row[index] if index < len(row) else "" for row in rows.values()]


def known_layout(header: Sequence[str], log: FileLog) -> dict[str, Column]:
    """In feet and knots, whatever --column and --unit say of other tables."""
    columns = find_columns(header, ReadOptions())
    if missing := [name for name in missing_columns(columns) if name != "icao24"]:
        raise log.error(f"it has no column for {', '.join(missing)}")
    return {name: replace(column, unit_is_given=True) for name, column in columns.items()}


def table_points(layout: Layout, rows: Rows) -> Points:
    values = {name: cells(rows, column.index) for name, column in layout.items()}
    sample = (cell for column in values.values() for cell in spread(column))
    mark = decimal_mark(sample) or "."
    return Points(layout, values, row_word="line", row_numbers=list(rows), mark=mark)
