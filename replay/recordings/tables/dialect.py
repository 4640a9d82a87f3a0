"""The separator, the header and the quotes of delimited text."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

from replay.recordings.notes import FileLog
from replay.recordings.tables.numbers import trimmed
from replay.recordings.text import MAX_LINE_BYTES

SEPARATORS = ",;\t| "
CERTAIN = 1.0  # The highest score of a header.
_LINES_SEARCHED = 100
_WRAPPING = re.compile('["\0\ufeff]')  # What a cell can be wrapped in, besides blanks.
# A quote opens a cell only at the start of that cell.
_SOUND_LINE = rb'(?:[^"\n]++|(?<=[^,;\t| \n])"|"[^"\n]*+(?:""[^"\n]*+)*+")*+\n'
_SOUND_LINES = re.compile(rb"(?:%b)*+" % _SOUND_LINE)
_CELL = rb'(?:"[^"]*+(?:""[^"]*+)*+"|(?!")[^,;\t|\n]*+)'
_ROW_OF_LINES = re.compile(rb"%b(?:[,;\t|] *+%b)*+\n" % (_CELL, _CELL))


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: list[str]
    lines_above: int  # Before the first row of data.


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return list(map(trimmed if _WRAPPING.search("".join(cells)) else str.strip, cells))


def split_lines(lines: Sequence[str], separator: str) -> list[list[str]]:
    """At once, unless a quote is left open or a cell is wrapped."""
    with suppress(csv.Error):
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        is_plain = separator != " " and not _WRAPPING.search("".join(chain.from_iterable(rows)))
        if is_plain and len(rows) == len(lines):
            return [list(map(str.strip, row)) for row in rows]
    return [split_line(line, separator) for line in lines]


def find_header(lines: Sequence[str], score: Callable[[list[str]], float]) -> Dialect | None:
    """The first line that scores highest, with any separator, if it scores above 0."""
    best, best_score = None, 0.0
    for index, line in enumerate(lines[:_LINES_SEARCHED]):
        for separator in [s for s in SEPARATORS if s in line] or [SEPARATORS[0]]:
            header = split_line(line.lstrip("#"), separator)
            if (line_score := score(header)) > best_score:
                best, best_score = Dialect(separator, header, index + 1), line_score
            if best_score == CERTAIN:
                return best
    return best


def is_units_row(cells: Sequence[str]) -> bool:
    """Words without digits, where a row of data always has some."""
    return sum(map(bool, cells)) > 1 and not any(re.search(r"\d", cell) for cell in cells)


def with_one_row_a_line(blocks: Iterable[bytes], log: FileLog) -> Iterator[bytes]:
    """Takes blocks of whole lines. CSV parsers let one stray quote swallow the rows after it.

    Line breaks in quoted cells move to the end of their row, so that lines keep their numbers.
    A quote that is never closed becomes an apostrophe.
    """
    text = b""
    for block in chain(filter(None, blocks), [b""]):
        text, pieces, at = text + block, [], 0
        while at < len(text):
            sound = _SOUND_LINES.match(text, at) if text.find(b'"', at) >= 0 else None
            end = sound.end() if sound else len(text)
            if end > at:
                pieces.append(text[at:end])
            elif block and len(text) - at < MAX_LINE_BYTES:
                break  # The quote may close in the next block.
            elif row := _ROW_OF_LINES.match(text, at, at + MAX_LINE_BYTES):
                log.note("line_break", "a quoted cell runs over several lines, which are one row")
                pieces += [row[0][:-1].replace(b"\n", b" "), b"\n" * row[0].count(b"\n")]
                end = row.end()
            else:
                end = text.find(b"\n", at) + 1 or len(text)
                pieces.append(text[at:end].replace(b'"', b"'"))
            at = end
        text = text[at:]
        yield b"".join(pieces)
