"""A recording in text, as blocks of valid UTF-8 with LF."""

import io
from collections.abc import Iterator

import numpy as np

from monitor.text import decoded
from replay.recordings import files
from replay.recordings.files import InputFile
from replay.recordings.notes import FileLog

MAX_LINE_BYTES = 1 << 16

_MANY_LINES = 50_000  # In one block. With fewer, even the slowest parser is quick.
_SHORTEST_RECORD_BYTES = 14  # A short frame in hex.


def head_text(head: bytes) -> str:
    return decoded(io.BytesIO(head), "replace").read()


def text_blocks(file: InputFile, log: FileLog) -> Iterator[bytes]:
    """A block may end in the middle of a line."""
    with decoded(file.stream(log), "replace") as text:
        while block := text.read(files.BLOCK_BYTES):
            yield block.encode()


def record_blocks(file: InputFile, log: FileLog) -> Iterator[bytes]:
    """As `text_blocks`, for a format with a record on each line.

    Parsers pay for each line, and a small compressed file can hold millions of empty ones. Where
    lines that are too short for a record fill a block, they are dropped here.
    """
    for block in text_blocks(file, log):
        line_count = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        if line_count > max(_MANY_LINES, len(block) // _SHORTEST_RECORD_BYTES):
            first, *lines, last = block.split(b"\n")  # The first and the last may be halves.
            short = [line for line in lines if 0 < len(line) < _SHORTEST_RECORD_BYTES]
            if b"".join(short).strip(b" \t,;|\0"):
                log.skip("malformed", len(short), "many lines are too short for a record")
            records = [line for line in lines if len(line) >= _SHORTEST_RECORD_BYTES]
            block = b"\n".join([first, *records, last])
        yield block


def line_blocks(file: InputFile, log: FileLog, limit: int = MAX_LINE_BYTES) -> Iterator[bytes]:
    """Blocks of whole lines. A line over the limit is emptied."""
    tail = b""
    for block in record_blocks(file, log):
        if not block.isascii() and "\ufffd".encode() in block:
            log.note("encoding", "some bytes are not UTF-8, and were replaced; save it as UTF-8")
        if end := block.rfind(b"\n") + 1:
            yield _without_long_lines(tail + block[:end], limit, log)
            tail = block[end:]
        elif len(tail) <= limit:
            tail += block
    # Half a line can look whole, as 38000 does when cut to 380.
    if tail and not file.is_cut:
        yield _without_long_lines(tail + b"\n", limit, log)


def _without_long_lines(block: bytes, limit: int, log: FileLog) -> bytes:
    half = limit // 2  # A long line covers one of these stretches whole.
    if all(block.find(b"\n", at, at + half) >= 0 for at in range(0, len(block), half)):
        return block
    lines = block.split(b"\n")
    if count := sum(len(line) > limit for line in lines):
        log.skip("line_too_long", count, f"a line is over the limit of {limit:,} bytes")
    return b"\n".join(line if len(line) <= limit else b"" for line in lines)
