"""Writes a simulated recording to a file."""

import gzip
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from monitor.errors import InputError
from monitor.reports import Timed
from replay.output import whole_file

T = TypeVar("T", bound=Timed)


@dataclass(frozen=True)
class Written:
    rows: int
    first_s: float | None  # None if there are no rows.


def write_recording(
    path: Path, tables: Iterable[T], encode: Callable[[T], bytes], header: bytes = b""
) -> Written:
    """Whole or not at all, and gzipped if the name ends in .gz."""
    rows, first_s = 0, None
    with _writer(path) as write:
        write(header)
        for table in tables:
            first_s = float(table.time_s[0]) if first_s is None else first_s
            rows += len(table)
            write(encode(table))
    return Written(rows, first_s)


@contextmanager
def _writer(path: Path) -> Iterator[Callable[[bytes], int]]:
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give the name of a file")
    with whole_file(path) as partial, partial.open("wb") as file:
        if path.suffix.lower() != ".gz":
            yield file.write
            return
        # With no name and no time in the header, one seed always gives the same bytes.
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as zipped:
            yield zipped.write
