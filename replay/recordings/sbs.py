"""Recordings in the SBS format, also called BaseStation."""

import re
from collections.abc import Iterator
from datetime import UTC

from monitor.feeds.sbs import SbsParser
from monitor.reports import Reports
from replay.recordings.files import InputFile
from replay.recordings.findings import FileLog
from replay.recordings.options import ReadOptions
from replay.recordings.text import line_blocks

_LINE = re.compile(r"^\s*(?:MSG|MLAT),\d,", re.MULTILINE)


def is_sbs(text: str) -> bool:
    return 10 * len(_LINE.findall(text)) > text.strip().count("\n")


def read_sbs(file: InputFile, options: ReadOptions, log: FileLog) -> Iterator[Reports]:
    if options.zone is None:
        text = "SBS times have no zone and are taken as UTC, but dump1090 writes local time"
        log.note("zone", f"{text}; see --time-zone")
    parser = SbsParser(log.rejected, options.zone or UTC)
    yield from map(parser.feed, line_blocks(file, log))
    yield parser.close()
