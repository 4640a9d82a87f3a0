"""The files that `airprox-monitor --record` wrote."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from monitor.reports import Chunk
from monitor.service.recording.blocks import (
    RecordingHeader,
    first_time_s,
    read_recording,
    recording_header,
)
from replay.recordings.files import HEAD_BYTES, InputFile
from replay.recordings.notes import FileLog, Notes
from replay.recordings.selection import Selection
from replay.recordings.sorting import joined

_MAX_OVERLAP_S = 60.0  # Of two files of one run.
# The monitor records a block each cycle, and the engine has a fixed cost for each chunk.
_CHUNK_ROWS, _CHUNK_BLOCKS = 150_000, 3600


@dataclass(frozen=True)
class MonitorFile:
    file: InputFile
    header: RecordingHeader


def inspect_monitor_file(file: InputFile) -> MonitorFile:
    log = FileLog(file.name)
    if file.size < HEAD_BYTES and file.head().count(b"\n") < 2:
        raise log.no_recording("it was cut short before its first data")
    return MonitorFile(file, recording_header(file.stream(log), file.name))


def files_during(files: Sequence[MonitorFile], wanted: Selection) -> list[MonitorFile]:
    """A file ends where the next one of its run begins. The last of a run may end at any time."""
    ordered = sorted(files, key=lambda part: part.header.start_s)
    ends_s = [math.inf if each.header.starts_run else each.header.start_s for each in ordered[1:]]
    return [
        part
        for part, end_s in zip(ordered, [*ends_s, math.inf], strict=False)
        if part.header.start_s < wanted.until_s and end_s + _MAX_OVERLAP_S > wanted.since_s
    ]


def monitor_chunks(
    files: Sequence[MonitorFile], notes: Notes, rejected: Counter[str]
) -> Iterator[Chunk]:
    """What the engine was given, in fewer chunks. Takes the files in time order."""
    batch: list[Chunk] = []
    rows = 0
    for chunk in _as_recorded(files, notes, rejected):
        is_full = rows >= _CHUNK_ROWS or len(batch) >= _CHUNK_BLOCKS
        if batch and (is_full or not _follows_on(batch[-1], chunk)):
            yield _as_one(batch)
            batch, rows = [], 0
        batch.append(chunk)
        rows += len(chunk.frames) + len(chunk.reports)
    if batch:
        yield _as_one(batch)


def _follows_on(last: Chunk, chunk: Chunk) -> bool:
    """Whether the engine would make the same of the two if it got them as one."""
    is_in_time = chunk.until_s > last.until_s and first_time_s(chunk) > last.until_s
    changes_category = any(listing.category > 0 for listing in chunk.listings)
    return is_in_time and not (last.ends_run or chunk.ends_run or chunk.chart or changes_category)


def _as_one(batch: Sequence[Chunk]) -> Chunk:
    return joined(batch) if len(batch) > 1 else batch[0]


def _as_recorded(
    files: Sequence[MonitorFile], notes: Notes, rejected: Counter[str]
) -> Iterator[Chunk]:
    last = None
    for part in files:
        # The monitor crashed and came back without its tracks, or its clock was set back.
        is_earlier = last and part.header.start_s < last.until_s - _MAX_OVERLAP_S
        if last and not last.ends_run and (part.header.starts_run or is_earlier):
            last = Chunk(last.until_s, ends_run=True)
            yield last
        log = FileLog(part.file.name, notes, rejected)
        if not part.file.holder and not part.file.path.exists():
            log.note("left_out", "it was deleted before it could be read")
            continue
        for last in read_recording(part.file.stream(log), log.name, rejected):
            yield last
        log.close()


def recorded_settings(files: Sequence[MonitorFile], notes: Notes) -> dict[str, Any] | None:
    if not files:
        return None
    first, *later = sorted(files, key=lambda part: part.header.start_s)
    for part in later:
        if part.header.settings != first.header.settings:
            notes.add(
                f"{part.file.name}: it was recorded with other settings than {first.file.name}, "
                "whose settings are used; replay it on its own to get its events exactly"
            )
            break
    # The engine follows the chart of each file. All else takes the last, which knows the most.
    settings, chart = first.header.settings, [first, *later][-1].header.read_chart()
    if not (chart and first.header.chart):
        return settings
    return settings | {"airspace": settings["airspace"] | {"chart": msgspec.to_builtins(chart)}}
