"""Finds out from its content what a file is, and who reads it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from monitor.service.recording import is_recording
from replay.recordings.asterix import is_asterix, read_asterix, require_asterix
from replay.recordings.captures import Capture, Stamps, TimedCaptures, inspect_capture
from replay.recordings.files import InputFile, refusal
from replay.recordings.findings import FileLog, quoted
from replay.recordings.json_formats import JsonReader, is_json, json_kind, snapshot_time_s
from replay.recordings.monitor_runs import MonitorFile, inspect_monitor_file
from replay.recordings.options import ReadOptions
from replay.recordings.pcap import is_pcap
from replay.recordings.sbs import is_sbs, read_sbs
from replay.recordings.text import head_text
from replay.recordings.timeline import Batch

_BEAST_MARKER = re.compile(rb"\x1a[\x31-\x35\xe3\xe8]")
_BEAST_BYTES_PER_MARKER = 200  # Ten times a frame, and a fiftieth of what random bytes give.
_AVR_LINE = re.compile(r"^\s*[*:@%<][0-9A-Fa-f]{14,42};", re.MULTILINE)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")


@dataclass(frozen=True)
class TimedFile:
    """A file whose rows carry their own times, in any order."""

    file: InputFile
    read: Callable[[FileLog], Iterator[Batch]]
    rank: float = 0.0  # Files are read in this order.


Part = TimedFile | Capture | MonitorFile


class UnknownFormatError(Exception):
    """The file is no recording at all, as opposed to one with a fault."""


class Inspector:
    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._captures = TimedCaptures(options)
        self._json = JsonReader(options)
        self.captures: list[Capture] = []

    def inspect(self, file: InputFile, log: FileLog) -> tuple[str, Part]:
        """The name of the format, and how to read it. Raises UnknownFormatError or InputError."""
        head = file.head()
        if cause := refusal(head):
            raise UnknownFormatError(cause)
        return self._binary(file, head, log) or self._text(file, head, log)

    def _binary(self, file: InputFile, head: bytes, log: FileLog) -> tuple[str, Part] | None:
        if is_recording(head):
            return "Airprox recording", inspect_monitor_file(file)
        if head.startswith(b"SQLite format 3"):
            raise UnknownFormatError("this is a database, not a recording")
        if head.startswith(b"PAR1"):
            from replay.recordings.tables.parquet import inspect_parquet, read_parquet

            layout = inspect_parquet(file, self._options, log)
            return "Parquet table", TimedFile(
                file, partial(read_parquet, file, layout, self._options)
            )
        if is_pcap(head) or is_asterix(head):
            require_asterix(is_pcap(head), self._options, log)
            name = "ASTERIX in pcap" if is_pcap(head) else "ASTERIX"
            return name, TimedFile(file, partial(read_asterix, file, self._options))
        if _is_beast(head):
            return "Beast", self._capture(file, is_text=False)
        return None

    def _text(self, file: InputFile, head: bytes, log: FileLog) -> tuple[str, Part]:
        text = head_text(head)
        if 20 * len(_CONTROL.findall(text[:4096])) > len(text[:4096]):
            raise UnknownFormatError("this is no known kind of recording")
        if is_json(text):
            kind = json_kind(text, self._options)
            if kind is None:
                raise UnknownFormatError("this is JSON, but no known kind of recording")
            return kind, TimedFile(
                file, partial(self._json.read, file, kind), snapshot_time_s(text)
            )
        if is_sbs(text):
            return "SBS", TimedFile(file, partial(read_sbs, file, self._options))
        if 4 * len(_AVR_LINE.findall(text)) > text.strip().count("\n"):
            return "AVR", self._capture(file, is_text=True)
        # Arrow takes time and memory to load, which the formats above do without.
        from replay.recordings.tables.delimited import inspect_table

        if table := inspect_table(head, self._options, log):
            name = "timestamp,hex lines" if "frame" in table.layout else "state table"
            return name, TimedFile(file, partial(table.read, file, self._options))
        if re.match(r"\s*([0-9A-Fa-f]{14}){1,2}\s", text + "\n"):
            raise log.error("its frames have no timestamps, so it cannot be replayed faithfully")
        first_line = text.strip().partition("\n")[0]
        raise UnknownFormatError(
            f"line 1: {quoted(first_line)} starts no known kind of recording; "
            "if it is a table, name its columns with --column"
        )

    def _capture(self, file: InputFile, is_text: bool) -> Part:
        capture = inspect_capture(file, is_text)
        self.captures.append(capture)
        if capture.stamps is Stamps.COUNTER:
            return capture
        return TimedFile(file, partial(self._captures.read, capture))


def _is_beast(head: bytes) -> bool:
    if b"\x1a" not in head:
        return False
    return len(_BEAST_MARKER.findall(head)) * _BEAST_BYTES_PER_MARKER >= len(head)
