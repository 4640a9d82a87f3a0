"""Tables in Parquet, as `traffic` and data frames save them."""

from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from replay.recordings.files import InputFile
from replay.recordings.notes import FileLog
from replay.recordings.options import ReadOptions
from replay.recordings.tables.cells import Cells
from replay.recordings.tables.layout import Layout, named_layout
from replay.recordings.tables.rows import RowReader
from replay.recordings.timeline import Batch

_BATCH_ROWS = 32_768
_BUFFER_BYTES = 1 << 18  # Without one, a whole row group is read at once.


def inspect_parquet(file: InputFile, options: ReadOptions, log: FileLog) -> Layout:
    with file.open() as stream:
        return named_layout(_opened(stream, log).schema_arrow.names, options, log)


def read_parquet(
    file: InputFile, layout: Layout, options: ReadOptions, log: FileLog
) -> Iterator[Batch]:
    blocks = _cells(file, layout, log)
    if first := next(blocks, None):
        reader = RowReader(layout, first.sample(), ".", options, log)
        yield from reader.read(chain([first], blocks))


def _opened(stream: BinaryIO, log: FileLog) -> parquet.ParquetFile:
    try:
        return parquet.ParquetFile(stream, buffer_size=_BUFFER_BYTES, pre_buffer=False)
    except (pa.ArrowException, OSError, UnicodeDecodeError):
        cause = "is cut short, damaged or compressed once more"
        raise log.error(f"this Parquet file {cause}: its index cannot be read") from None


def _cells(file: InputFile, layout: Layout, log: FileLog) -> Iterator[Cells]:
    with file.open() as stream:
        source = _opened(stream, log)
        names = [source.schema_arrow.names[column.index] for column in layout.values()]
        done = 0
        for group in range(source.num_row_groups):
            end = done + source.metadata.row_group(group).num_rows
            try:
                for batch in source.iter_batches(_BATCH_ROWS, [group], names, use_threads=False):
                    table = pa.table([_plain(batch[name]) for name in names], names=list(layout))
                    done += len(table)
                    file.bytes_read = file.size * done // source.metadata.num_rows
                    yield Cells(table, "row", np.arange(done - len(table), done) + 1)
            except (pa.ArrowException, OSError):
                log.skip("bad_row", end - done, f"rows {done + 1} to {end} are damaged")
            done = end


def _plain(array: pa.Array) -> pa.Array:
    """Numbers, times or text, which is all that the cell readers know."""
    kind = array.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_timestamp(kind):
        return array
    if pa.types.is_nested(kind) and not pa.types.is_dictionary(kind):
        return pa.nulls(len(array), pa.string())
    return array.cast(pa.string())
