"""The objects in a JSON file, one by one: on a line each, in a list, or concatenated."""

import json
import math
import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import jiter

from monitor.feeds.formats.aircraft_json import MAX_DOCUMENT_BYTES
from monitor.feeds.formats.values import MILLISECONDS_FROM
from replay.recordings.files import InputFile
from replay.recordings.notes import FileLog, quoted
from replay.recordings.text import head_text, line_blocks, text_blocks

Document = dict[str, Any]

_BETWEEN = re.compile(r"(?:[\s,\[\]\0\ufeff\ufffd]+|```\w*|//.*\n)*+")
# A stray byte before the first object, or half a line, as `tail -c` or `split` leaves.
_DAMAGED_START = re.compile(r'.{1,3}?\{\s*"|[^\n]*\}[ \t]*\n\{\s*"')
_LONGEST_TOKEN = 16  # A fault this near the end of the text may be only a token cut in two.
_BLOCKS_AT_ONCE = 8  # A shorter file is first tried whole, which is twice as fast.
_DECODER = json.JSONDecoder(strict=False)


def is_json(head: str) -> bool:
    return head.startswith("{", _start(head)) or bool(_DAMAGED_START.match(head))


def documents(file: InputFile, log: FileLog) -> Iterator[Document]:
    head = head_text(file.head())
    first, _, rest = head[_start(head) :].partition("\n")
    is_by_line = rest.strip() and (_objects(first.encode()) or "{" not in first[:4])
    return _by_line(file, log) if is_by_line else _concatenated(file, log)


def epoch_s(written: object) -> float:
    """A time in seconds or milliseconds, or NaN."""
    try:
        number = float(written) if isinstance(written, (float, int, str)) else math.nan
    except (ValueError, OverflowError):
        return math.nan
    return number / 1000 if number > MILLISECONDS_FROM else number


def _start(text: str, at: int = 0) -> int:
    """Where the next object is due."""
    between = _BETWEEN.match(text, at)
    return between.end() if between else at


def _objects(line: bytes) -> list[Document] | None:
    """Those in a line or a list, or None if it has anything else. The NaN of pandas is allowed."""
    try:
        listed = b"[%b]" % line.strip(b" \t,[]\0\xef\xbb\xbf")
        found = jiter.from_json(listed, cache_mode="keys")
    except ValueError:
        return None
    return found if set(map(type, found)) <= {dict} else None


def _by_line(file: InputFile, log: FileLog) -> Iterator[Document]:
    first = 1
    for lines in map(bytes.splitlines, line_blocks(file, log, MAX_DOCUMENT_BYTES)):
        if (found := _objects(b",".join(lines))) is not None and len(found) == len(lines):
            yield from found
        else:
            yield from _line_by_line(lines, first, log)
        first += len(lines)


def _line_by_line(lines: list[bytes], first: int, log: FileLog) -> Iterator[Document]:
    for number, line in enumerate(lines, first):
        if (found := _objects(line)) is not None:
            yield from found
        elif not _BETWEEN.fullmatch((text := line.decode()) + "\n"):
            log.skip("bad_json", 1, f"line {number}: {quoted(text)} is not a JSON object")


def _concatenated(file: InputFile, log: FileLog) -> Iterator[Document]:
    """After a fault, reading resumes at the next opening brace."""
    raw_blocks = text_blocks(file, log)
    first = list(islice(raw_blocks, _BLOCKS_AT_ONCE))
    is_small = len(first) < _BLOCKS_AT_ONCE and sum(map(len, first)) <= MAX_DOCUMENT_BYTES
    if is_small and (found := _objects(b"".join(first).strip())) is not None:
        yield from found
        return
    blocks = map(bytes.decode, chain(first, raw_blocks))
    text, at, lines_before, is_lost = "", 0, 0, False

    def read_more() -> bool:
        """Reads far ahead, so that a long object is not parsed over and over."""
        nonlocal text, at, lines_before
        pieces = [text[at:]]
        wanted = min(7 * len(pieces[0]), MAX_DOCUMENT_BYTES - len(pieces[0]))
        while wanted >= 0 and (block := next(blocks, "")):
            pieces.append(block)
            wanted -= len(block)
        if len(pieces) > 1:
            text, at, lines_before = "".join(pieces), 0, lines_before + text.count("\n", 0, at)
        return len(pieces) > 1

    while True:
        at = (text.find("{", at) if is_lost else _start(text, at)) % (len(text) + 1)
        if at == len(text):
            if read_more():
                continue
            return
        try:
            document, end = _DECODER.raw_decode(text, at)
        except json.JSONDecodeError as error:
            is_cut = error.pos + _LONGEST_TOKEN >= len(text) or "Unterminated" in error.msg
            _check_size((len(text) if is_cut else error.pos) - at, log)
            if is_cut and read_more():
                continue
            line = lines_before + error.lineno
            log.skip("bad_json", 1, f"line {line}: {error.msg.removesuffix(' at')}")
            document, end = _before_fault(text[at : error.pos]), max(error.pos, at + 1)
            if document:
                log.note("left_out", f"its JSON breaks off in line {line}, and is read up to there")
            is_lost = True
        except (ValueError, RecursionError):
            raise log.error("its JSON is nested too deeply, or has too long a number") from None
        else:
            _check_size(end - at, log)
            is_lost = False
        at = end
        if isinstance(document, dict):
            yield document


def _check_size(size: int, log: FileLog) -> None:
    if size > MAX_DOCUMENT_BYTES:
        raise log.error(f"an object is over the limit of {MAX_DOCUMENT_BYTES >> 20} MB")


def _before_fault(text: str) -> Any:
    """An object that breaks off in its list of aircraft or points, up to the last whole one."""
    last = deque(re.finditer(r"[\]}](?=\s*,\s*[\[{])", text), maxlen=1)
    try:
        return jiter.from_json(text[: last[0].end()].encode(), partial_mode=True)
    except (IndexError, ValueError):
        return None
