"""Recordings in the SBS format, also called BaseStation."""

import re
from collections.abc import Iterator
from datetime import UTC

from monitor.feeds.formats.sbs import SbsParser
from monitor.reports import Reports
from replay.recordings.files import InputFile
from replay.recordings.notes import FileLog
from replay.recordings.options import ReadOptions
from replay.recordings.text import head_text, line_blocks

_LINE = re.compile(r'^[ "]*(?:MSG|MLAT)"?([,;\t] ?)"?\d"?\1', re.MULTILINE)
_THOUSANDS_POINT = re.compile(rb"([;\t]-?\d{1,3})\.(?=\d{3}[;\t,])")
_MIN_SHARE = 0.1


def is_sbs(text: str) -> bool:
    return len(_LINE.findall(text)) > _MIN_SHARE * text.strip().count("\n")


def read_sbs(file: InputFile, options: ReadOptions, log: FileLog) -> Iterator[Reports]:
    if options.zone is None:
        text = "SBS times have no zone and are taken as UTC, but dump1090 writes local time"
        log.note("zone", f"{text}; see --time-zone")
    head = head_text(file.head())
    separator = _LINE.findall(head)[0].encode()
    has_decimal_commas = b"," not in separator and re.search(r"\d,\d", head)
    parser = SbsParser(log.rejected, options.zone or UTC)
    for block in line_blocks(file, log):
        # A spreadsheet that saved the file may have changed the marks and the separator.
        if has_decimal_commas:
            block = _THOUSANDS_POINT.sub(rb"\1", block).replace(b",", b".")
        yield parser.feed(block.replace(separator, b","))
    yield parser.close()
