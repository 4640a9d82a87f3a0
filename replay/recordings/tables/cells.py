"""Arrow columns as NumPy arrays: in bulk where the cells are regular, else value by value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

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
class Cells:
    """Some rows of a table, with a column for each quantity."""

    table: pa.Table
    row_word: str  # What the file calls a row: a line, a record.
    row_numbers: Ints

    def array(self, name: str) -> pa.Array:
        column = self.table.column(name)
        return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()

    def sample(self) -> dict[str, list[str]]:
        """The first cells of each column, as text. Typed times leave nothing in doubt."""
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
    cells: Cells
    log: FileLog
    counts: Bools | None = None  # The rows whose faults count. A lost row is counted only once.

    def skip(self, rows: Bools, reason: str, cause: str) -> None:
        rows = rows if self.counts is None else rows & self.counts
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
        encoded = self.texts().dictionary_encode(null_encoding="encode")
        indices = values_of(encoded.indices, np.int32)
        values = []
        faults: dict[tuple[str, str], list[int]] = {}
        for index, text in enumerate(encoded.dictionary.to_pylist()):
            try:
                values.append(unknown if text is None or is_missing(text) else parse(trimmed(text)))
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

    def texts(self) -> pa.Array:
        return self.array if self.array.type == pa.string() else self.array.cast(pa.string())


def values_of(array: pa.Array, dtype: DTypeLike) -> NDArray[Any]:
    """A read-only view of a column of fixed width. `to_numpy` would import pandas, if it can."""
    if not len(array):
        return np.empty(0, dtype)
    size = np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * size)


def floats_of(array: pa.Array) -> Floats:
    if array.type != pa.float64():
        array = array.cast(pa.float64(), safe=False)
    values = values_of(array, np.float64)
    if not array.null_count:
        return values
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return np.where(bits[array.offset :][: len(array)], values, np.nan)


def plain_numbers(array: pa.Array, mark: DecimalMark) -> Floats | None:
    """None unless the column holds numbers, or text that Arrow reads as `parse_number` would."""
    if array.null_count == len(array):
        return np.full(len(array), np.nan)
    if pa.types.is_string(array.type) and mark != ".":
        return None
    try:
        return floats_of(array)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def text_bytes(array: pa.Array) -> tuple[NDArray[np.uint8], Ints]:
    """The bytes of a column of text, end to end, and the length of each cell."""
    _, offsets, data = array.buffers()
    ends = np.frombuffer(offsets, np.int32, len(array) + 1, array.offset * 4)
    return np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]], np.diff(ends)


def array_of(values: Sequence[Any]) -> pa.Array:
    """A column of values from JSON: numbers if they all are, and otherwise text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {float, int}:
        try:
            numbers = np.array(values, np.float64)
            return pa.Array.from_buffers(pa.float64(), len(values), [None, pa.py_buffer(numbers)])
        except OverflowError:
            pass
    texts = [b"" if value is None else str(value).encode(errors="replace") for value in values]
    ends = np.cumsum([0, *map(len, texts)], dtype=np.int32)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(b"".join(texts))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)
