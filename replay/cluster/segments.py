"""Cuts a recording into segments of time, packed for the journey to a worker."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

from monitor.feeds.mode_s.decoder import MEMORY_S
from monitor.reports import Chunk, Frames, Reports
from monitor.tracking.measurements import IDENTITY_S
from replay.recordings.compact import Column, shortest_columns

# Enough for a decoder and a tracker that start from nothing to catch up.
WARM_UP_S = MEMORY_S + IDENTITY_S + 30.0
# Sparse traffic gets longer segments, or sending one would cost as much as running it. They grow
# slowly, so that a short recording is still shared out.
_ENOUGH_BYTES = 4 << 20
_SEGMENTS_PER_DOUBLING = 2
_MOST_DOUBLINGS = 7
_CHUNK_ROWS = 50_000


@dataclass
class Segment:
    """If a run ends in it, it does so with its last chunk."""

    until_s: float = 0.0
    ends_run: bool = False
    size_bytes: int = 0
    warm_ups: int = 0  # Its length.
    _packed: list[tuple[float, dict[str, Column], dict[str, Column]]] = field(default_factory=list)

    def add(self, chunk: Chunk) -> None:
        frames, reports = shortest_columns(chunk.frames), shortest_columns(chunk.reports)
        self._packed.append((chunk.until_s, frames, reports))
        self.size_bytes += sum(column.nbytes for column in (*frames.values(), *reports.values()))
        self.until_s, self.ends_run = chunk.until_s, chunk.ends_run

    def warm_up(self) -> "Segment":
        """Its last WARM_UP_S."""
        last = [packed for packed in self._packed if packed[0] > self.until_s - WARM_UP_S]
        return replace(self, _packed=last)

    def chunks(self) -> Iterator[Chunk]:
        """Joined again, since each chunk has a fixed cost in the engine."""
        frames: list[Frames] = []
        reports: list[Reports] = []
        for number, (until_s, of_frames, of_reports) in enumerate(self._packed, start=1):
            frames.append(Frames.of(**of_frames))
            reports.append(Reports.of(**of_reports))
            is_last = number == len(self._packed)
            if is_last or sum(map(len, frames + reports)) >= _CHUNK_ROWS:
                joined = Frames.concat(frames), Reports.concat(reports)
                yield Chunk(until_s, *joined, self.ends_run and is_last)
                frames, reports = [], []


def segments(chunks: Iterable[Chunk]) -> Iterator[Segment]:
    """Each is a whole number of warm-ups long, unless it ends a run, as the last one does."""
    segment, number = Segment(), 0
    for chunk, is_cut in _cut_into_warm_ups(chunks):
        segment.add(chunk)
        segment.warm_ups += is_cut
        is_long = segment.warm_ups >= 2 ** min(number // _SEGMENTS_PER_DOUBLING, _MOST_DOUBLINGS)
        if chunk.ends_run or (is_cut and (is_long or segment.size_bytes >= _ENOUGH_BYTES)):
            yield segment
            segment, number = Segment(), number + 1


def _cut_into_warm_ups(chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, bool]]:
    """Marks each chunk that ends WARM_UP_S after the first row since the last mark."""
    end_s = None
    for chunk in chain(chunks, [Chunk.end()]):
        while True:
            first_s = [table.time_s[0] for table in (chunk.frames, chunk.reports) if len(table)]
            if end_s is None and first_s:
                end_s = float(min(first_s)) + WARM_UP_S
            if end_s is None or chunk.until_s <= end_s:
                break
            early, chunk = chunk.split_after(end_s)
            yield early, True
            end_s = None
        yield chunk, False
        if chunk.ends_run:
            end_s = None
