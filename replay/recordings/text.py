"""Text in any usual encoding and with any line ends, as UTF-8 with LF."""

import codecs
import re
from collections.abc import Iterable, Iterator

import numpy as np

from replay.recordings.files import InputFile
from replay.recordings.notes import FileLog

MAX_LINE_BYTES = 1 << 16

_CROWD_LINES = 50_000  # In one block. With fewer, even the slowest parser is quick.
_SHORTEST_RECORD_BYTES = 14  # A short frame in hex.
_BLANK_LINES = re.compile(rb"\n\s*\n")
_FILLER = b" \t\n,;|\0"


def head_text(head: bytes) -> str:
    return b"".join(_with_lf(_as_utf8([head], head))).decode(errors="replace")


def text_blocks(file: InputFile, log: FileLog) -> Iterator[bytes]:
    """Blocks that may end anywhere. They are not checked to be valid UTF-8."""
    blocks = _with_lf(_as_utf8(file.blocks(log), file.head()))
    return (_BLANK_LINES.sub(b"\n", block) if _is_crowded(block) else block for block in blocks)


def record_blocks(file: InputFile, log: FileLog) -> Iterator[bytes]:
    """The same for a format with a record on each line, less masses of lines too short for one."""
    for block in text_blocks(file, log):
        if _is_crowded(block):
            codes = np.frombuffer(block, np.uint8)
            sizes = np.diff(np.flatnonzero(codes == ord("\n")), prepend=-1, append=len(block) - 1)
            is_short = sizes <= _SHORTEST_RECORD_BYTES
            is_short[[0, -1]] = False  # They go on in other blocks.
            is_dropped = is_short.repeat(sizes)
            if codes[is_dropped].tobytes().translate(None, _FILLER):
                log.skip("malformed", int(is_short.sum()), "many lines are too short for a record")
            block = codes[~is_dropped].tobytes()
        yield block


def line_blocks(file: InputFile, log: FileLog, limit: int = MAX_LINE_BYTES) -> Iterator[bytes]:
    """Blocks of whole lines of valid UTF-8. A line over the limit is emptied."""
    tail = b""
    for block in record_blocks(file, log):
        end = block.rfind(b"\n") + 1
        if end:
            lines = b"".join((tail, memoryview(block)[:end]))
            yield _valid_utf8(_without_long_lines(lines, limit, log), log)
            tail = block[end:]
        elif len(tail) <= limit:
            tail += block
    # Half a line can look whole, as 38000 does when cut to 380.
    if tail and not file.is_cut:
        yield _valid_utf8(_without_long_lines(tail + b"\n", limit, log), log)


def _is_crowded(block: bytes) -> bool:
    """Parsers pay for each line, and a small packed file can hold a billion short ones."""
    lines = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    return lines > max(_CROWD_LINES, len(block) // _SHORTEST_RECORD_BYTES)


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:32:2], head[1:32:2]
    if len(odd) == 16 and ((all(even) and not any(odd)) or (all(odd) and not any(even))):
        return "utf-16-le" if any(even) else "utf-16-be"
    return None


def _as_utf8(blocks: Iterable[bytes], head: bytes) -> Iterator[bytes]:
    if encoding := _wide_encoding(head):
        yield from (text.encode() for text in codecs.iterdecode(blocks, encoding, "replace"))
        return
    to_skip = len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
    for block in blocks:
        yield block[to_skip:]
        to_skip = max(to_skip - len(block), 0)


def _with_lf(blocks: Iterable[bytes]) -> Iterator[bytes]:
    after_cr = False
    for block in filter(None, blocks):
        rest = block.removeprefix(b"\n") if after_cr else block
        after_cr = block.endswith(b"\r")
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in rest else rest


def _without_long_lines(block: bytes, limit: int, log: FileLog) -> bytes:
    start = 0
    while start < len(block):
        start = block.rfind(b"\n", start, start + limit + 1) + 1
        if not start:
            lines = block.split(b"\n")
            count = sum(len(line) > limit for line in lines)
            log.skip("line_too_long", count, f"a line is over the limit of {limit:,} bytes")
            return b"\n".join(line if len(line) <= limit else b"" for line in lines)
    return block


def _valid_utf8(block: bytes, log: FileLog) -> bytes:
    try:
        if not block.isascii():
            block.decode()
    except UnicodeDecodeError:
        log.note("encoding", "some bytes are not UTF-8, and were replaced; save it as UTF-8")
        return block.decode(errors="replace").encode()
    return block
