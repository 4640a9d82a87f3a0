"""Reads delimited text, of states or of `timestamp,hex` lines, a block at a time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv

from monitor.feeds.formats.hexlines import FRAME
from replay.recordings.files import HEAD_BYTES, InputFile
from replay.recordings.notes import FileLog, quoted
from replay.recordings.options import ReadOptions
from replay.recordings.tables.cells import SAMPLE_ROWS, CellBlock
from replay.recordings.tables.dialect import (
    CERTAIN,
    Dialect,
    find_header,
    is_units_row,
    split_line,
    with_one_row_a_line,
)
from replay.recordings.tables.layout import (
    Column,
    Layout,
    find_columns,
    missing_columns,
    state_layout,
    with_given_units,
)
from replay.recordings.tables.numbers import MISSING, DecimalMark, decimal_mark
from replay.recordings.tables.quantities import QUANTITIES
from replay.recordings.tables.rows import RowReader
from replay.recordings.tables.times import looks_like_time
from replay.recordings.text import head_text, line_blocks
from replay.recordings.timeline import Batch

_BLOCKS_AT_ONCE = 8  # Each aircraft's address and callsign are parsed once for each batch.


@dataclass(frozen=True)
class DelimitedTable:
    """All that the head of a file says about how to read the rest."""

    dialect: Dialect
    layout: Layout
    mark: DecimalMark
    sample: dict[str, list[str]]  # The first cells of each quantity.


def read_delimited(file: InputFile, options: ReadOptions, log: FileLog) -> Iterator[Batch]:
    table = inspect_delimited(file.head(), options, log)
    rows = RowReader(table.layout, table.sample, table.mark, options, log)
    return rows.read(_cell_blocks(file, table, log))


def inspect_delimited(head: bytes, options: ReadOptions, log: FileLog) -> DelimitedTable:
    """Raises InputError if this is no table, or one that cannot be read."""
    lines = (
        b"".join(with_one_row_a_line([head_text(head).encode() + b"\n"], log))
        .decode()
        .split("\n")[:-1]
    )
    if len(head) == HEAD_BYTES and len(lines) > 1:
        lines.pop()
    dialect = find_header(lines, partial(_header_score, options=options))
    columns = find_columns(dialect.header, options) if dialect else {}
    if missing_columns(columns) and (frames := _frame_table(lines, dialect, options)):
        table = frames
    elif dialect is None or len(columns) < 2:
        raise log.no_recording(
            f"line 1: {quoted(lines[0])} starts no known kind of recording; "
            "if it is a table, name its columns with --column"
        )
    else:
        below = split_line("".join(lines[dialect.lines_above :][:1]), dialect.separator)
        units_row = below if is_units_row(below) else []
        layout = state_layout(dialect.header, options, log, units_row)
        dialect = replace(dialect, lines_above=dialect.lines_above + bool(units_row))
        table = _sampled(lines, dialect, layout)
    RowReader(table.layout, table.sample, table.mark, options, log)  # Refuses doubtful times.
    return table


def _header_score(header: Sequence[str], options: ReadOptions) -> float:
    columns = find_columns(header, options)
    return len(columns) / len(QUANTITIES) if missing_columns(columns) else CERTAIN


def _frame_table(
    lines: Sequence[str], named: Dialect | None, options: ReadOptions
) -> DelimitedTable | None:
    """Lines with a time and a frame in hex. They need no header, and may hold other things."""
    first = find_header(lines, lambda cells: CERTAIN * bool(_frame_columns(cells)))
    if first is None:
        return None
    layout = _frame_columns(first.header)
    lines_above = 0
    if named and named.lines_above < first.lines_above and named.separator == first.separator:
        columns = find_columns(named.header[: len(first.header)], options)
        layout |= {name: columns[name] for name in ("time", "date") if name in columns}
        lines_above = named.lines_above
    dialect = replace(first, lines_above=lines_above)
    return _sampled(lines, dialect, with_given_units(layout, options))


def _frame_columns(cells: Sequence[str]) -> dict[str, Column]:
    frames = [i for i, cell in enumerate(cells) if FRAME.fullmatch(cell) and not cell.isdigit()]
    times = [i for i, cell in enumerate(cells) if i not in frames and looks_like_time(cell)]
    if not frames or not times:
        return {}
    time = max(times, key=lambda index: len(cells[index]))  # Not a row number or a signal level.
    return {"time": Column(time, "time"), "frame": Column(frames[0], "frame")}


def _sampled(lines: Sequence[str], dialect: Dialect, layout: Layout) -> DelimitedTable:
    below = [line for line in lines[dialect.lines_above :] if line.strip()][:SAMPLE_ROWS]
    rows = [split_line(line, dialect.separator) for line in below]
    needed = max(column.index for column in layout.values()) + 1
    width = len(dialect.header)
    # Either the header or the rows may end in separators that the other lacks.
    widths = Counter(len(row) for row in rows if len(row) >= needed and not any(row[width:]))
    if widths:
        width = widths.most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    sample = {name: [row[column.index] for row in rows] for name, column in layout.items()}
    # A position has no thousands, so a digit is added to keep 47.123 from looking ambiguous.
    positions = [cell + "0" for name in ("latitude", "longitude") for cell in sample.get(name, [])]
    mark = decimal_mark(positions) or decimal_mark(sample["time"]) or "."
    header = (dialect.header + [""] * width)[:width]
    return DelimitedTable(replace(dialect, header=header), layout, mark, sample)


def _cell_blocks(file: InputFile, table: DelimitedTable, log: FileLog) -> Iterator[CellBlock]:
    """Counts and leaves out the lines that have the wrong number of fields."""
    separator, width = table.dialect.separator, len(table.dialect.header)
    to_skip = last_line = table.dialect.lines_above
    blocks = with_one_row_a_line(line_blocks(file, log), log)
    for first in blocks:
        block = b"".join([first, *islice(blocks, _BLOCKS_AT_ONCE - 1)])
        *above, block = block.split(b"\n", to_skip)
        to_skip -= len(above)
        if not block:
            continue
        cells, misfits = _parsed(block, table)
        lines = last_line + 1 + np.arange(len(cells) + len(misfits))
        last_line += len(lines)
        for index, text in misfits.items():
            if text.strip(f"{separator} \t\0\x1a"):
                cause = f"{quoted(text)} does not have {width} fields"
                log.skip("bad_row", 1, f"line {lines[index]}: {cause}")
        yield CellBlock(cells, "line", np.delete(lines, list(misfits)))


def _parsed(block: bytes, table: DelimitedTable) -> tuple[pa.Table, dict[int, str]]:
    """The cells as text, and by line index the lines that have the wrong number of fields."""
    misfits = {}

    def set_aside(row: csv.InvalidRow) -> str:
        misfits[row.number - 1] = row.text
        return "skip"

    if table.dialect.separator == " ":
        block = re.sub(rb"(?m)^ +| +$| +(?= )", b"", block)
    pa.enable_signal_handlers(False)  # Arrow's own can swallow a Ctrl-C or a SIGTERM.
    named = {column.index: name for name, column in table.layout.items()}
    names = [named.get(index, str(index)) for index in range(len(table.dialect.header))]
    cells = csv.read_csv(
        pa.BufferReader(block),
        csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
        csv.ParseOptions(
            delimiter=table.dialect.separator,
            ignore_empty_lines=False,  # So that rows can be traced to their lines.
            invalid_row_handler=set_aside,
        ),
        csv.ConvertOptions(
            column_types=dict.fromkeys(table.layout, pa.string()),
            include_columns=list(table.layout),
            null_values=MISSING,
            strings_can_be_null=True,
        ),
    )
    return cells, misfits
