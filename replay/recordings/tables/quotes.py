"""Makes every row of delimited text one line, so that a stray quote cannot swallow others."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from replay.recordings.notes import FileLog
from replay.recordings.text import MAX_LINE_BYTES

_CELL = rb'(?:"[^"]*+(?:""[^"]*+)*+"|(?!")[^,;\t|\n]*+)'
_ROW = re.compile(rb"%b(?:[,;\t|] *+%b)*+\n" % (_CELL, _CELL))


def with_rows_joined(blocks: Iterable[bytes], log: FileLog) -> Iterator[bytes]:
    """Line breaks inside quoted cells move to the end of their row, so lines keep their numbers."""
    held = b""
    for block in blocks:
        done, held = _joined(held + block, MAX_LINE_BYTES, log)
        yield done
    yield _joined(held, 0, log)[0]


def without_open_quotes(block: bytes, separator: str) -> bytes:
    """Disarms each quote that its line does not close."""
    data = np.frombuffer(b"\n" + block, np.uint8)
    before_openings = data[np.flatnonzero(data == ord('"'))[::2] - 1]
    if not _open_lines(block) and np.isin(before_openings, list(f'{separator}\n"'.encode())).all():
        return block  # The usual case, which the search below would take ten times as long over.
    mark = re.escape(separator)
    field = rf'(?:"[^"\n]*+(?:""[^"\n]*+)*+"[^{mark}\n]*+|(?!")[^{mark}\n]*+)'
    open_line = rf"(?m)^(?!{field}(?:{mark}{field})*+$).+"
    return re.sub(open_line.encode(), lambda line: line[0].replace(b'"', b"'"), block)


def _joined(block: bytes, needed_bytes: int, log: FileLog) -> tuple[bytes, bytes]:
    """What is settled, and the rest from an open line that has too little text after it."""
    pieces, at, end = [], 0, len(block)
    for start in _open_lines(block):
        if start < at:
            continue
        if len(block) - start < needed_bytes:
            end = start
            break
        row = _ROW.match(block, start, start + MAX_LINE_BYTES)
        if row and (lines := row[0].count(b"\n")) > 1:
            log.note("line_break", "a quoted cell runs over several lines, which are one row")
            pieces += [block[at:start], row[0][:-1].replace(b"\n", b" "), b"\n" * lines]
            at = row.end()
    return b"".join([*pieces, block[at:end]]), block[end:]


def _open_lines(block: bytes) -> list[int]:
    """Where each line with an odd number of quotes starts."""
    if b'"' not in block:
        return []
    data = np.frombuffer(block, np.uint8)
    starts = np.append(0, np.flatnonzero(data == ord("\n")) + 1)
    quotes = np.diff(np.searchsorted(np.flatnonzero(data == ord('"')), starts))
    open_starts: list[int] = starts[:-1][quotes % 2 == 1].tolist()
    return open_starts
