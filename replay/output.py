"""Writing results: files that appear whole or not at all, text that stays text, and tables."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from monitor.errors import InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make this folder: {error.strerror}") from None


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which takes the real name only if the block succeeds."""
    make_folder(path.parent)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        if error.errno in _NO_ROOM:
            cure = "make room on that disk, or write to another"
        elif str(error.filename) == str(partial):
            cure = "choose another place"
        else:
            raise
        raise InputError(
            f"{path}: cannot be written: {os.strerror(error.errno or 0)}; {cure}"
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> Iterator[str]:
    """A table as lines. The first `left` columns are aligned to the left, the rest to the right."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{'<' if i < left else '>'}{widths[i]}}" for i, cell in enumerate(row))
        yield "   ".join(cells).rstrip()
