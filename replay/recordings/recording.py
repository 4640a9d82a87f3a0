"""Any number of files in any formats, as one stream in time order."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from monitor.config.settings import Settings
from monitor.errors import InputError
from monitor.feeds.mode_s.decoder import Decoder
from monitor.reports import Chunk, Reports
from monitor.service.recording.blocks import SUFFIX
from monitor.tracking.flarm.fusion import FlarmFusion
from monitor.units import S_PER_DAY
from replay.progress import ShowProgress, no_progress
from replay.recordings.archives import opened
from replay.recordings.captures import Capture, counter_chunks, note_origin
from replay.recordings.files import InputFile, find_files
from replay.recordings.formats import (
    TRACK_ENDINGS,
    TRACK_RANK,
    Inspector,
    Part,
    TimedFile,
    Unwanted,
)
from replay.recordings.gnss_heights import GnssHeights
from replay.recordings.monitor_runs import (
    MonitorFile,
    files_during,
    monitor_chunks,
    recorded_settings,
)
from replay.recordings.notes import FileLog, LeftOut, NoRecordingError, Notes, left_out_lines
from replay.recordings.options import ReadOptions, midnight_s
from replay.recordings.selection import AreaFilter
from replay.recordings.sorting import merged
from replay.recordings.tables.layout import check_options
from replay.recordings.timeline import EARLIEST_S, TimedRows
from replay.recordings.track_files.identities import Identities

_SORTING_SHARE = 0.25  # Of the progress bar, for a file that is read before it is replayed.
_DATABASE_ENDINGS = (".sqlite", ".sqlite3", ".db", "-wal", "-shm", "-journal", ".lock")
# A file with one of these endings was meant as a recording, whatever it holds.
_RECORDING_ENDINGS = {*TRACK_ENDINGS, ".sbs", ".beast", ".avr", ".ast", ".pcap"}
# One broken trace must not make a day's archive of 80,000 unreadable.
_MAX_UNREADABLE_SHARE = 0.01
# The reasons for which a whole row is skipped, and the share of such rows that is a loss.
_ROW_FAULTS = (
    *("malformed", "bad_row", "bad_json", "line_too_long", "bad_record", "damaged_block"),
    *("bad_time", "bad_address", "damaged_address"),
)
_MAX_SKIPPED_SHARE = 0.1


class Recording:
    """Raises InputError for a file that cannot be read: at once, if its head shows it."""

    def __init__(
        self,
        paths: Sequence[Path | InputFile],
        options: ReadOptions = ReadOptions(),  # noqa: B008  It is frozen.
        rejected: Counter[str] | None = None,
    ) -> None:
        check_options(options)
        self.rejected: Counter[str] = Counter() if rejected is None else rejected
        self.formats: list[str] = []
        self.selection = options.selection
        self._wanted = options.selection.with_margin()
        self._options = options
        self._notes = Notes()
        self._names = ", ".join(map(str, paths)) or "no file was named"
        self._heights = GnssHeights(options.gnss_offset_ft, self._notes)
        self._first_refusal = ""
        self._files = self._unreadable_files = 0
        self._identities = Identities(self._notes)
        self._inspector = Inspector(options, self._heights, self._identities)
        parts = self._inspect(find_files(paths))
        self._timed = sorted((p for p in parts if isinstance(p, TimedFile)), key=lambda p: p.rank)
        self._counters = [part for part in parts if isinstance(part, Capture)]
        self._monitor_files = [part for part in parts if isinstance(part, MonitorFile)]
        self._unwanted_files = sum(isinstance(part, Unwanted) for part in parts)
        note_origin(self._counters, options, self._notes)
        self.settings = recorded_settings(self._monitor_files, self._notes)
        self._timeline: TimedRows | None = None
        self._counted: dict[str, Counter[str]] = {}

    @property
    def notes(self) -> list[str]:
        """What was assumed or skipped. Reading can add to them."""
        return self._notes.said

    def notes_about(self, addresses: Collection[int] | None = None) -> list[str]:
        """The notes that may be passed on: none about a file that is no recording.

        Given addresses, there is also none about a file that holds none of these aircraft. A track
        file goes by its label.
        """
        return self._notes.about(addresses)

    @property
    def left_out(self) -> list[LeftOut]:
        """The files of which all or a part is missing from the result. Reading can add to them."""
        return list(self._notes.left_out.values())

    def left_out_lines(self, names: bool = True) -> list[str]:
        """Sentences to put above any result. Without `names` they only count the files."""
        return left_out_lines(self.left_out, names)

    @property
    def rejected_by_readers(self) -> Counter[str]:
        """Without the frames that `reports` could not decode."""
        stages = (counts for stage, counts in self._counted.items() if stage != "decoded")
        return sum(stages, Counter[str]())

    def add_note(self, text: str) -> None:
        self._notes.add(text)

    def tell_notes(self, listener: Callable[[str], None]) -> None:
        """Passes on the notes so far, and each later one as it is made."""
        for note in self.notes:
            listener(note)
        self._notes.listener = listener

    def chunks(self, progress: ShowProgress = no_progress) -> Iterator[Chunk]:
        """The selection with its margin. Damage is counted once, however often this is called."""
        # Copies, since a file knows how far it has been read.
        counters = [replace(c, file=replace(c.file, bytes_read=0)) for c in self._counters]
        recorded = [replace(m, file=replace(m.file, bytes_read=0)) for m in self._monitor_files]
        recorded = files_during(recorded, self._wanted)
        streamed = [c.file for c in counters] + [m.file for m in recorded]
        sorted_bytes = sum(part.file.size for part in self._timed)
        total = max(sorted_bytes + sum(file.size for file in streamed), 1)
        if self._timeline is None:
            self._timeline = self._sort(lambda done: progress(_SORTING_SHARE * done / total))
        timeline = self._timeline
        rejected: Counter[str] = Counter()
        share = _SORTING_SHARE

        def count_rows(rows: int) -> None:
            nonlocal share
            share += (1 - _SORTING_SHARE) * rows / timeline.rows

        timed = timeline.chunks(self._shift_s(timeline), count_rows)
        counted = counter_chunks(counters, self._options, self._notes, rejected)
        streams = [
            self._with_span_noted(monitor_chunks(recorded, self._notes, rejected)),
            self._with_span_noted(takewhile(self._is_in_time, counted)),
            map(self._identities.with_true_addresses, map(self._heights.with_offsets, timed)),
        ]
        rows = 0
        for number, chunk in enumerate(map(self._wanted.during, merged(streams))):
            self._count("streamed", rejected)
            rows += len(chunk.frames) + len(chunk.reports)
            yield chunk
            if number % (1 + len(streamed) // 20) == 0:  # The sum is slow over many files.
                progress((share * sorted_bytes + sum(f.bytes_read for f in streamed)) / total)
        self._count("streamed", rejected)
        if streamed:
            self._identities.note_lone_tracks()
        if not (rows or self.selection.is_everything):
            self._notes.add(f"the recording has nothing {self.selection.words()}")
        progress(1.0)

    def reports(
        self, settings: Settings, progress: ShowProgress = no_progress, with_margin: bool = False
    ) -> Iterator[Reports]:
        """The selection, with the frames decoded."""
        selection = self._wanted if with_margin else self.selection
        area_filter = AreaFilter(selection)
        rejected: Counter[str] = Counter()
        decoder, fusion = Decoder(settings.feeds, rejected), FlarmFusion(rejected)
        for chunk in self.chunks(progress):
            reports = chunk.reports
            if len(chunk.frames):
                reports = Reports.concat([decoder.decode(chunk.frames), reports]).in_time_order()
                self._count("decoded", rejected)
            reports, _ = fusion.fuse(reports)
            reports = selection.during(Chunk(chunk.until_s, reports=reports)).reports
            if len(reports := area_filter.kept(reports)):
                yield reports
            if chunk.ends_run:
                decoder, fusion = Decoder(settings.feeds, rejected), FlarmFusion(rejected)

    def _is_in_time(self, chunk: Chunk) -> bool:
        return bool(chunk.frames.time_s[0] < self._wanted.until_s)

    def _with_span_noted(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        first_s, last_s = np.inf, -np.inf
        for chunk in chunks:
            for rows in filter(len, (chunk.frames, chunk.reports)):
                first_s, last_s = min(first_s, rows.time_s[0]), max(last_s, rows.time_s[-1])
            yield chunk
        if first_s <= last_s:
            self._identities.add_other_span(first_s, last_s)

    def _inspect(self, files: Sequence[InputFile]) -> list[Part]:
        members: list[InputFile] = []
        self._files = len(files)
        for file in filter(_is_no_database, files):
            with self._passing_over(file):
                members += opened(file, FileLog(file.name, self._notes))
        parts = []
        self._files = max(len(files), len(members))
        for file in filter(_is_no_database, members):
            with self._passing_over(file):
                name, part = self._inspector.inspect(file, FileLog(file.name, self._notes))
                parts.append(part)
                if name not in self.formats:
                    self.formats.append(name)
        if not parts:
            raise InputError(f"{self._names}: there is no recording here{self._first_refusal}")
        return parts

    @contextmanager
    def _passing_over(self, file: InputFile, is_recognised: bool = False) -> Iterator[None]:
        """A file of a folder need not be a recording, but one that is must be readable."""
        try:
            yield
        except InputError as error:
            if not file.in_folder:
                raise
            endings = [ending.lower() for ending in file.path.suffixes[-2:]]
            is_named_so = not _RECORDING_ENDINGS.isdisjoint(endings)
            is_unreadable = not isinstance(error, NoRecordingError) or (
                is_named_so and not is_recognised and file.size > 0
            )
            if SUFFIX in endings:  # A power cut spoils the monitor's last file, and no other.
                is_named_so, is_unreadable = True, False
            self._unreadable_files += is_unreadable
            if self._unreadable_files > _MAX_UNREADABLE_SHARE * self._files:
                raise
            self._first_refusal = self._first_refusal or f"; {error}"
            cause = str(error).removeprefix(f"{file.name}: ")
            self._notes.pass_over(file.name, cause, is_unreadable or is_recognised or is_named_so)

    def _read(self, part: TimedFile, timeline: TimedRows, log: FileLog) -> Iterator[int]:
        """Adds a file to the timeline, and yields the bytes read so far."""
        rows_before, faults_before = timeline.rows_read, _row_faults(log)
        addresses: set[int] = set()
        for batch in part.read(log):
            timeline.add(batch, log)
            if part.rank != TRACK_RANK:
                self._identities.compare_with(batch)
            if isinstance(batch, Reports):
                addresses.update(np.unique_counts(batch.address).values.tolist())
            yield part.file.bytes_read
        log.close()
        rows, faults = timeline.rows_read - rows_before, _row_faults(log) - faults_before
        if not rows and log.first_fault and not self._identities.is_repeat(log.name):
            raise log.error(f"nothing usable: {log.first_fault}")
        if faults > max(_MAX_SKIPPED_SHARE * rows, 1):
            log.note("left_out", f"{faults:,} of its {rows + faults:,} records cannot be read")
        if (addresses or not rows) and self._notes.has_any_on(log.name):
            self._notes.addresses[log.name] = addresses

    def _sort(self, show_bytes: Callable[[int], None]) -> TimedRows:
        """Only a file's end can show that it is in time order, so these are read first."""
        timeline = TimedRows(self._wanted)
        rejected: Counter[str] = Counter()
        done_bytes = 0
        has_data = bool(self._counters or self._monitor_files or self._unwanted_files)
        for part in self._timed:
            log = FileLog(part.file.name, self._notes, rejected)
            with self._passing_over(part.file, is_recognised=True):
                for bytes_read in self._read(part, timeline, log):
                    show_bytes(done_bytes + bytes_read)
            done_bytes += part.file.size
            is_usable = timeline.end_file(log) or self._identities.is_repeat(log.name)
            has_data |= is_usable
            is_last_hope = part.file is self._timed[-1].file and not has_data
            if is_last_hope or (log.first_fault and not is_usable and not part.file.in_folder):
                cause = log.first_fault or f"it has no rows of data{self._first_refusal}"
                raise log.error(f"nothing usable: {cause}")
            if not is_usable and log.name not in self._notes.left_out:
                self._notes.pass_over(log.name, log.first_fault or "it has no rows of data", True)
        timeline.close()
        self._identities.settle()
        if not (self._counters or self._monitor_files):
            self._identities.note_lone_tracks()
        self._heights.settle(timeline.chunks(0.0), bool(self._counters or self._monitor_files))
        self._count("sorted", rejected)
        return timeline

    def _shift_s(self, timeline: TimedRows) -> float:
        """What to add to times that count from an origin of their own."""
        options = self._options
        if timeline.first_s >= EARLIEST_S:
            is_far = abs(timeline.first_s - (options.start_s or 0.0)) > S_PER_DAY
            if options.start and is_far and not self._counters:
                self._notes.add("--start does not move files that carry their own dates")
            return 0.0
        if timeline.last_s < EARLIEST_S and options.start_s is not None:
            return options.start_s - timeline.first_s
        if timeline.last_s < EARLIEST_S and options.day:
            return midnight_s(options.day)
        self._notes.add(
            f"times from {timeline.first_s:.0f} are no dates, and are taken as seconds since 1970; "
            "see --start, --date and --unit time=UNIT"
        )
        return 0.0

    def _count(self, stage: str, this_pass: Counter[str]) -> None:
        """Adds to `rejected` what no earlier pass has."""
        counted = self._counted.setdefault(stage, Counter())
        fresh = this_pass - counted
        counted.update(fresh)
        self.rejected.update(fresh)


def _row_faults(log: FileLog) -> int:
    return sum(log.rejected[reason] for reason in _ROW_FAULTS)


def _is_no_database(file: InputFile) -> bool:
    return not (file.in_folder and file.path.name.endswith(_DATABASE_ENDINGS))
