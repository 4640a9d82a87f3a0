"""Arrow columns as NumPy arrays: in bulk where the cells are regular, else value by value."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray
from pyarrow import compute

from monitor.columns import Bools, Floats, Ints
from monitor.errors import InputError
from replay.recordings.notes import FileLog, quoted
from replay.recordings.tables.numbers import DecimalMark, is_missing, trimmed

SAMPLE_ROWS = 200


class BadCellError(ValueError):
    """A fault with a reason of its own to be counted under."""

    def __init__(self, reason: str, cause: str) -> None:
        super().__init__(cause)
        self.reason = reason


@dataclass(frozen=True)
class CellBlock:
    """Some rows of a table, with a column for each quantity."""

    table: pa.Table
    row_word: str  # What the file calls a row: a line, a record.
    row_numbers: Ints

    def sample(self) -> dict[str, list[str]]:
        """The first cells of each column, as text. A column of typed times needs no sample."""
        first = self.table.slice(0, SAMPLE_ROWS)
        return {
            name: [text or "" for text in column.cast(pa.string()).to_pylist()]
            if not pa.types.is_timestamp(column.type)
            else []
            for name, column in zip(first.column_names, first.columns, strict=True)
        }


@dataclass(frozen=True)
class CellColumn:
    """One column, and where to report its faults."""

    array: pa.Array
    header: str
    cells: CellBlock
    log: FileLog
    is_counted: Bools | None = None  # False for a row that another column has already lost.

    def skip(self, rows: Bools, reason: str, cause: str) -> None:
        rows = rows if self.is_counted is None else rows & self.is_counted
        if rows.any():
            row = int(rows.argmax())
            value = self.array.slice(row, 1).cast(pa.string()).to_pylist()[0] or ""
            place = f"{self.cells.row_word} {self.cells.row_numbers[row]}"
            example = f"{place}: {self.header} {quoted(value)} {cause}"
            self.log.skip(reason, int(rows.sum()), example)

    def parsed(
        self, parse: Callable[[str], Any], unknown: Any, dtype: DTypeLike, reason: str = "bad_value"
    ) -> NDArray[Any]:
        """Calls `parse` once for each distinct text. It raises ValueError with the cause."""
        encoded = self.array.cast(pa.string()).dictionary_encode(null_encoding="encode")
        indices = np.from_dlpack(encoded.indices).astype(np.intp)
        values = []
        faults: dict[tuple[str, str], list[int]] = {}
        for index, text in enumerate(encoded.dictionary.to_pylist()):
            try:
                values.append(_parsed_cell(parse, text or "", unknown))
            except InputError:
                raise
            except ValueError as error:
                values.append(unknown)
                faults.setdefault((getattr(error, "reason", reason), str(error)), []).append(index)
        for (fault, cause), bad in faults.items():
            self.skip(np.isin(indices, bad), fault, cause)
        return np.array(values, dtype).take(indices)

    def numbers(self, mark: DecimalMark, parse: Callable[[str], float], reason: str) -> Floats:
        """NaN where a cell is empty or unreadable."""
        if (values := plain_numbers(self.array, mark)) is not None:
            return values
        return self.parsed(parse, np.nan, np.float64, reason)


@lru_cache(maxsize=1 << 16)
def _parsed_cell(parse: Callable[[str], Any], text: str, unknown: Any) -> Any:
    """Cached, because each block of a table repeats the addresses and callsigns of the last."""
    return unknown if is_missing(text) else parse(trimmed(text))


def floats_of(array: pa.Array) -> Floats:
    """NaN for null. `to_numpy` would import pandas, which adds a third to a short run."""
    if not len(array):
        return np.empty(0)
    batch = pa.RecordBatch.from_arrays([array.cast(pa.float64(), safe=False)], ["values"])
    values: Floats = batch.to_tensor(null_to_nan=True).to_numpy().ravel()
    return values


def plain_numbers(array: pa.Array, mark: DecimalMark) -> Floats | None:
    """None unless the column holds numbers, or text that Arrow reads as `parse_number` would."""
    if pa.types.is_string(array.type) and mark == ",":
        if compute.match_substring(array, ".").true_count:
            return None
        array = compute.replace_substring(array, ",", ".")
    values = _cast(array)
    if values is None and pa.types.is_string(array.type):
        return _cast(compute.ascii_trim_whitespace(array))
    return values


def _cast(array: pa.Array) -> Floats | None:
    try:
        floats_of(array[:SAMPLE_ROWS])  # Arrow is slow to fail on many cells.
        return floats_of(array)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def array_of(values: Sequence[Any]) -> pa.Array:
    """Numbers if they all are, and otherwise text. `pa.array` would import pandas."""
    if (kinds := set(map(type, values))) <= {float, int, type(None)}:
        with suppress(OverflowError):
            numbers = pa.py_buffer(np.array(values, np.float64))
            return pa.Array.from_buffers(pa.float64(), len(values), [None, numbers])
    if kinds != {str}:
        values = ["" if value is None else str(value) for value in values]
    texts = values if (joined := "".join(values)).isascii() else [_utf8(each) for each in values]
    offsets = np.fromiter(chain([0], map(len, texts)), np.int32).cumsum(dtype=np.int32)
    return pa.StringArray.from_buffers(len(texts), *map(pa.py_buffer, (offsets, _utf8(joined))))


def _utf8(text: str) -> bytes:
    return text.encode("utf-8", "replace")
