"""Finds the separator and the header of delimited text, below any title."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from replay.recordings.tables.numbers import trimmed

SEPARATORS = ",;\t| "
CERTAIN = 1.0  # The highest score of a header.
_LINES_SEARCHED = 100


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
    return [trimmed(cell) for cell in cells]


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
