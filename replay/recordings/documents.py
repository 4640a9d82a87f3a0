"""The objects in a JSON file, one by one: on a line each, in a list, or simply in a row."""

import codecs
import json
import math
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from monitor.feeds.formats.aircraft_json import MAX_DOCUMENT_BYTES
from monitor.feeds.formats.values import MILLISECONDS_FROM
from replay.recordings.files import InputFile
from replay.recordings.notes import FileLog, quoted
from replay.recordings.text import head_text, line_blocks, text_blocks

Document = dict[str, Any]

_BETWEEN = re.compile(r"(?:[\s,\[\]\0\ufeff]+|```\w*|//.*\n)*+")
_HALF_A_LINE = re.compile(r'[^\n]*\}[ \t]*\n\{\s*"')  # As `tail -c` or `split` leaves.
_LONGEST_TOKEN = 16  # A fault this near the end of the text may be only a token cut in two.


def is_json(head: str) -> bool:
    return head.startswith("{", _start(head)) or bool(_HALF_A_LINE.match(head))


def documents(file: InputFile, log: FileLog) -> Iterator[Document]:
    head = head_text(file.head())
    first, _, rest = head[_start(head) :].partition("\n")
    has_one_a_line = not first.startswith("{") or (rest.strip() and _leniently(first))
    return _by_line(file, log) if has_one_a_line else _in_a_row(file, log)


def epoch_s(written: object) -> float:
    """A time in seconds or milliseconds, or NaN."""
    try:
        number = float(written) if isinstance(written, float | int | str) else math.nan
    except (ValueError, OverflowError):
        return math.nan
    return number / 1000 if number > MILLISECONDS_FROM else number


def _start(text: str, at: int = 0) -> int:
    """Where the next object is due."""
    between = _BETWEEN.match(text, at)
    return between.end() if between else at


def _by_line(file: InputFile, log: FileLog) -> Iterator[Document]:
    number = 0
    for block in line_blocks(file, log, MAX_DOCUMENT_BYTES):
        for line in block.splitlines():
            number += 1
            try:
                document = msgspec.json.decode(line)
            except (msgspec.DecodeError, RecursionError):
                document = _leniently(line.decode())
            if isinstance(document, dict):
                yield document
            elif isinstance(document, list) and all(isinstance(one, dict) for one in document):
                yield from document
            elif not _BETWEEN.fullmatch((text := line.decode()) + "\n"):
                log.skip("bad_json", 1, f"line {number}: {quoted(text)} is not a JSON object")


def _leniently(line: str) -> Any:
    """Python and pandas write NaN, which is not JSON."""
    try:
        return json.loads(line.strip(" \t,[]\0\ufeff"))
    except (ValueError, RecursionError):
        return None


def _in_a_row(file: InputFile, log: FileLog) -> Iterator[Document]:
    text = _Window(codecs.iterdecode(text_blocks(file, log), "utf-8", "replace"))
    decoder = json.JSONDecoder(strict=False)
    while text.find_start():
        try:
            document, end = decoder.raw_decode(text.held, text.at)
        except json.JSONDecodeError as error:
            is_cut = error.pos + _LONGEST_TOKEN >= len(text.held) or "Unterminated" in error.msg
            if is_cut and len(text.held) - text.at > MAX_DOCUMENT_BYTES:
                raise log.error(
                    f"an object is over the limit of {MAX_DOCUMENT_BYTES >> 20} MB"
                ) from None
            if is_cut and text.extend():
                continue
            log.skip("bad_json", 1, f"line {text.line(error.pos)}: {error.msg.removesuffix(' at')}")
            if is_cut and (start := _whole_start(text.held[text.at :])):
                yield start
            text.skip_to_object(max(error.pos, text.at + 1))
        except (ValueError, RecursionError):
            raise log.error(f"line {text.line(text.at)}: JSON nested or sized absurdly") from None
        else:
            text.at = end
            if isinstance(document, dict):
                yield document


def _whole_start(text: str) -> Document | None:
    """An object cut short in its list of aircraft or points, up to the last whole one."""
    ends = [found.start() + 1 for found in re.finditer(r"[\]}]\s*,\s*[\[{]", text)]
    for end in reversed(ends[-3:]):
        if isinstance(document := _leniently(text[:end] + "]}"), dict):
            return document
    return None


class _Window:
    """The part of a text that has been read and is not yet done with."""

    def __init__(self, blocks: Iterator[str]) -> None:
        self._blocks = blocks
        self._lines_before = 0
        self._counted_to = 0
        self.held = ""
        self.at = 0

    def line(self, position: int) -> int:
        if position > self._counted_to:
            self._lines_before += self.held.count("\n", self._counted_to, position)
            self._counted_to = position
        return self._lines_before + 1

    def extend(self) -> bool:
        """Doubles what is held, so that a long object is not parsed over and over."""
        self.line(self.at)
        pieces = [self.held[self.at :]]
        wanted = len(pieces[0])
        while wanted >= 0 and (block := next(self._blocks, "")):
            pieces.append(block)
            wanted -= len(block)
        if len(pieces) > 1:
            self.held, self.at, self._counted_to = "".join(pieces), 0, self._counted_to - self.at
        return len(pieces) > 1

    def find_start(self) -> bool:
        while True:
            self.at = _start(self.held, self.at)
            if self.at < len(self.held):
                return True
            if not self.extend():
                return False

    def skip_to_object(self, position: int) -> None:
        while (start := self.held.find("{", position)) < 0:
            self.at, position = len(self.held), 0
            if not self.extend():
                return
        self.at = start
