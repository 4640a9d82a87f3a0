"""A byte stream cut into lines of bounded length."""

import codecs
from collections import Counter

MAX_LINE_BYTES = 1024


class LineSplitter:
    """Gives whole lines, trimmed, with any line ending. Blank lines are heartbeats."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._tail = b""
        self._is_skipping = False  # Within a line that has been counted as too long.

    def feed(self, data: bytes) -> list[bytes]:
        """The lines that these bytes complete."""
        lines = (self._tail + data).replace(b"\r", b"\n").split(b"\n")
        if self._is_skipping:
            lines[0] = b""
            self._is_skipping = len(lines) == 1
        self._tail = lines.pop()
        if len(self._tail) > MAX_LINE_BYTES:
            lines.append(self._tail)
            self._tail, self._is_skipping = b"", True
        if max(map(len, lines), default=0) > MAX_LINE_BYTES:
            short = [line for line in lines if len(line) <= MAX_LINE_BYTES]
            self._rejected["line_too_long"] += len(lines) - len(short)
            lines = short
        return [text for line in lines if (text := line.removeprefix(codecs.BOM_UTF8).strip())]

    def close(self) -> list[bytes]:
        """The last line, if it had no ending."""
        return self.feed(b"\n")
