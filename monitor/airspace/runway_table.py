"""A file in the layout of OurAirports' runways.csv, as it is published or as people save it."""

import csv
import io
import re
from itertools import chain, islice, repeat, zip_longest
from typing import Self

import numpy as np

from monitor.columns import Bools, Floats, Texts

ENDS = ("le", "he")
_NEEDED = (
    "airport_ident",
    *(f"{end}_{name}" for end in ENDS for name in ("ident", "latitude_deg", "longitude_deg")),
)
_LONGEST_CELL = 200
_GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,\s']\d{3}")


class RunwayTable:
    """Its columns as text. Whatever reads them raises ValueError or csv.Error for a bad one."""

    def __init__(self, header: list[str], columns: list[Texts], first_line: int) -> None:
        names = [name.strip().lower() for name in header]
        if missing := [name for name in _NEEDED if name not in names]:
            raise ValueError(f"no column {missing[0]}; use the layout of OurAirports' runways.csv")
        self._blank = np.zeros(len(columns[0]) if columns else 0, "S3")
        self.columns = dict(zip(names, chain(columns, repeat(self._blank)), strict=False))
        self._first_line = first_line

    @classmethod
    def as_saved(cls, text: str) -> Self:
        """Spreadsheets add a title, and change the separator and the case."""
        lines = text.splitlines()
        first = next((n for n, line in enumerate(lines) if _NEEDED[0] in line.lower()), 0)
        delimiter = max(",;\t|", key=lines[first].count) if lines else ","
        header, *rows = [*csv.reader(lines[first:], delimiter=delimiter)] or [[]]
        columns = [
            np.array([cell.strip().encode()[:_LONGEST_CELL] for cell in cells], np.bytes_)
            for cells in islice(zip_longest(*rows, fillvalue=""), len(header))
        ]
        return cls(header, columns, first + 2)

    def rows(self) -> list[dict[str, str]]:
        return [
            {
                name: cell.decode(errors="replace")
                for name, cell in zip(self.columns, row, strict=True)
            }
            for row in zip(*self.columns.values(), strict=True)
        ]

    def codes(self, name: str) -> Texts:
        return np.strings.upper(np.strings.strip(self.columns.get(name, self._blank))).astype("S16")

    def flags(self, name: str) -> Bools:
        return np.isin(self.codes(name), [b"1", b"1.0", b"TRUE", b"YES"])

    def numbers(self, name: str, limit: float = 100_000) -> Floats:
        cells = self.columns.get(name, self._blank)
        is_feet, values = name.endswith("_ft"), np.full(len(cells), np.nan)
        is_plain = cells != b""
        if is_feet:
            is_plain &= np.strings.isdigit(cells)
        try:
            values[is_plain] = cells[is_plain].astype(np.float64)
        except ValueError:
            is_plain[:] = False
        for row in (~is_plain & (cells != b"")).nonzero()[0].tolist():
            text = cells[row].decode(errors="replace").strip()
            if is_feet and _GROUPED.fullmatch(text):
                if "." in text and not self._has_decimal_commas():
                    cure = f"write {text.replace('.', '')} or {float(text):.0f}"
                    raise self._error(row, name, f"{text!r} can be read in two ways; {cure}")
                text = text[:-4] + text[-3:]
            values[row] = _as_typed(text)
        for row in (np.abs(values) > limit).nonzero()[0][:1].tolist():
            cause = f"{cells[row].decode(errors='replace')!r} is not a number within ±{limit:,.0f}"
            raise self._error(row, name, cause)
        return values

    def _has_decimal_commas(self) -> bool:
        return bool((np.strings.find(self.columns["le_latitude_deg"], b",") >= 0).any())

    def _error(self, row: int, name: str, cause: str) -> ValueError:
        return ValueError(f"line {self._first_line + row}: {name}: {cause}")


def table_text(rows: list[dict[str, str]]) -> str:
    """With every column that any row has."""
    text, names = io.StringIO(), dict.fromkeys(name for row in [*rows, _NEEDED] for name in row)
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _as_typed(text: str) -> float:
    """It may have a decimal comma. Infinite if it is no number."""
    if text.upper() in ("", "NA", "N/A", "NULL", "-"):
        return np.nan
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.inf
