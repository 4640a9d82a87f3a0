"""Beast and AVR captures, whose frames carry a receiver's stamps rather than times."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import chain, islice

import numpy as np

from monitor.feeds.clocks.counters import CounterMerger
from monitor.feeds.clocks.rate import SAMPLE_FRAMES, counter_hz
from monitor.feeds.clocks.recorded import RecordingClock
from monitor.feeds.clocks.stamps import COUNTER_HZ, StampReader
from monitor.feeds.formats.avr import AvrFramer
from monitor.feeds.formats.beast import BeastFramer
from monitor.feeds.raw import NO_STAMP, RawFrames
from monitor.reports import Chunk, Frames
from monitor.units import S_PER_DAY
from replay.recordings.files import InputFile
from replay.recordings.notes import FileLog, Notes
from replay.recordings.options import ORIGIN, ReadOptions, midnight_s
from replay.recordings.text import head_text, record_blocks

NO_TIMES = (
    "its frames have no timestamps, so it cannot be replayed faithfully; "
    "record the receiver's Beast output (port 30005) instead"
)
_BLOCKS_SEARCHED = 8  # For a first stamp.
_CHUNK_FRAMES = 200_000  # The engine has a fixed cost for each chunk.
_FROZEN_FRAMES = 100


class Stamps(Enum):
    COUNTER = auto()
    GPS = auto()
    EPOCH = auto()


@dataclass(frozen=True)
class Capture:
    file: InputFile
    is_text: bool
    stamps: Stamps


def inspect_capture(file: InputFile, is_text: bool) -> Capture:
    """Raises InputError if the frames have no time at all."""
    log = FileLog(file.name)
    head = file.head()
    first = _framer(is_text, log.rejected).feed(head_text(head).encode() if is_text else head)
    further = _raw_frames([Capture(file, is_text, Stamps.COUNTER)], Notes(), log.rejected)
    frames = 0
    for raw in chain([first], islice(further, _BLOCKS_SEARCHED)):
        if not np.isnan(raw.epoch_s).all():
            return Capture(file, is_text, Stamps.EPOCH)
        stamps = raw.stamp[raw.stamp != NO_STAMP]
        if len(stamps) and (len(stamps) < _FROZEN_FRAMES or stamps.min() < stamps.max()):
            reader = StampReader()
            reader.seconds(raw)
            return Capture(file, is_text, Stamps.GPS if reader.is_gps else Stamps.COUNTER)
        frames += len(raw)
    if not frames:
        raise log.no_recording("there are no Mode S frames in it")
    raise log.error(NO_TIMES)


def counter_chunks(
    captures: Sequence[Capture], options: ReadOptions, notes: Notes, rejected: Counter[str]
) -> Iterator[Chunk]:
    """The captures one after another, on one clock."""
    start_s = options.start_s
    if start_s is None:
        start_s = midnight_s(options.day or ORIGIN)
    clock = RecordingClock(start_s, rejected)
    batches = _on_one_counter(_raw_frames(captures, notes, rejected), notes)
    for raw in batches:
        frames = raw.at(clock.times(raw))
        # The next frame may have the very time of the last.
        yield Chunk(float(np.nextafter(frames.time_s[-1], -np.inf)), frames)


def _on_one_counter(batches: Iterator[RawFrames], notes: Notes) -> Iterator[RawFrames]:
    """With the stamps that a single receiver with a 12 MHz counter would have given them."""
    if (first := next(batches, None)) is None:
        return
    batches = chain([first], batches)
    if (rate_hz := counter_hz(first)) != COUNTER_HZ:
        notes.add(f"the aircraft's speeds show that the counter runs at {rate_hz / 1e6:,g} MHz")
        batches = (_rescaled(raw, COUNTER_HZ / rate_hz) for raw in batches)
    merger = CounterMerger()
    for raw in merger.merged(batches, _CHUNK_FRAMES):
        if merger.has_merged:
            notes.add("the frames are stamped by several counters, which are put on one clock")
        yield raw


def _rescaled(raw: RawFrames, factor: float) -> RawFrames:
    stamp = np.round(raw.stamp * factor).astype(np.int64) % (1 << 48)
    return replace(raw, stamp=np.where(raw.stamp == NO_STAMP, NO_STAMP, stamp))


def note_origin(counters: Sequence[Capture], options: ReadOptions, notes: Notes) -> None:
    if counters and options.start is None:
        notes.add(
            f"{counters[0].file.name}: it has a counter but no clock, so it is taken to start at "
            f"{options.day or ORIGIN} 00:00 UTC; give the true time with --start"
        )
    if len(counters) > 1:
        notes.add(f"the {len(counters)} files with only a counter are taken to follow one another")


class TimedCaptures:
    """Reads captures with GPS or epoch stamps, which can be merged with others by time."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._midnight_s: float | None = None
        self._last_s = 0.0

    def read(self, capture: Capture, log: FileLog) -> Iterator[Frames]:
        clock = RecordingClock(None, log.rejected)
        shift_s = 0.0 if capture.stamps is Stamps.EPOCH else None
        for raw in _raw_frames([capture], log.notes, log.rejected):
            time_s = clock.times(raw)
            if shift_s is None:
                stamped_s = time_s[raw.stamp != NO_STAMP]
                time_s = np.maximum(time_s, stamped_s[0] if len(stamped_s) else 0.0)
                shift_s = self._day_start_s(float(time_s[0]), log)
            self._last_s = float(time_s[-1]) + shift_s
            yield raw.at(time_s + shift_s)

    def _day_start_s(self, first_s: float, log: FileLog) -> float:
        """Each file is put on the day that brings it nearest to the end of the one before."""
        start_s = self._options.start_s
        if self._midnight_s is not None:
            days = round((self._last_s - self._midnight_s - first_s) / S_PER_DAY)
            self._midnight_s += days * S_PER_DAY
        elif start_s is not None and start_s % S_PER_DAY:
            self._midnight_s = start_s - first_s
        else:
            self._midnight_s = midnight_s(self._options.first_day(log))
        return self._midnight_s


def _framer(is_text: bool, rejected: Counter[str]) -> AvrFramer | BeastFramer:
    return AvrFramer(rejected) if is_text else BeastFramer(rejected)


def _raw_frames(
    captures: Sequence[Capture], notes: Notes, rejected: Counter[str]
) -> Iterator[RawFrames]:
    """One framer serves all files, as a capture may have been split in the middle of a frame."""
    framers = {is_text: _framer(is_text, rejected) for is_text in (False, True)}

    def each_block() -> Iterator[RawFrames]:
        for capture in captures:
            file, log = capture.file, FileLog(capture.file.name, notes, rejected)
            blocks = record_blocks(file, log) if capture.is_text else file.blocks(log)
            yield from map(framers[capture.is_text].feed, blocks)
            if capture is captures[-1]:
                for framer in framers.values():
                    framer.close()
            log.close()

    return filter(len, _with_a_full_start(each_block()))


def _with_a_full_start(batches: Iterable[RawFrames]) -> Iterator[RawFrames]:
    """The first batch is large enough to show what kind of stamps these are."""
    rest, first, rows = iter(batches), [], 0
    while rows < SAMPLE_FRAMES and (batch := next(rest, None)) is not None:
        first.append(batch)
        rows += len(batch)
    yield RawFrames.concat(first)
    yield from rest
