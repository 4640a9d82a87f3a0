"""Cuts a recording into stretches of time, and groups those into a worker's share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from monitor.feeds.decoder import MEMORY_S
from monitor.reports import Chunk
from monitor.tracking.measurements import IDENTITY_S

# One segment is enough for a decoder and a tracker that start from nothing to catch up.
SEGMENT_S = MEMORY_S + IDENTITY_S + 30.0
_FIRST_SEGMENTS = 3  # Early pieces are short, so that every worker soon has work.
_ENOUGH_SEGMENTS = 12  # The warm-up is then a small share of the work.
_ENOUGH_BYTES = 32 << 20
_MOST_BYTES = 384 << 20


@dataclass
class Segment:
    """If a run ends in it, it does so with its last chunk."""

    chunks: list[Chunk] = field(default_factory=list)

    def size_bytes(self) -> int:
        tables = (table for chunk in self.chunks for table in (chunk.frames, chunk.reports))
        return sum(column.nbytes for table in tables for column in vars(table).values())


@dataclass
class Piece:
    warm_up: Segment  # The one before.
    segments: list[Segment] = field(default_factory=list)


def segments(chunks: Iterable[Chunk]) -> Iterator[Segment]:
    """Each lasts SEGMENT_S from its first row. The last one ends the run."""
    segment, end_s = Segment(), None
    for chunk in chain(chunks, [Chunk.end()]):
        while True:
            first_s = [table.time_s[0] for table in (chunk.frames, chunk.reports) if len(table)]
            if end_s is None and first_s:
                end_s = float(min(first_s)) + SEGMENT_S
            if end_s is None or chunk.until_s <= end_s:
                break
            early, chunk = chunk.split_after(end_s)
            yield Segment([*segment.chunks, early])
            segment, end_s = Segment(), None
        segment.chunks.append(chunk)
        if chunk.ends_run:
            yield segment
            segment, end_s = Segment(), None


def pieces(chunks: Iterable[Chunk]) -> Iterator[Piece]:
    piece, size_bytes, longest = Piece(Segment()), 0, _FIRST_SEGMENTS
    for segment in segments(chunks):
        piece.segments.append(segment)
        size_bytes += segment.size_bytes()
        count = len(piece.segments)
        is_enough = count >= _ENOUGH_SEGMENTS and size_bytes >= _ENOUGH_BYTES
        if is_enough or count >= longest or size_bytes >= _MOST_BYTES:
            yield piece
            piece, size_bytes, longest = Piece(segment), 0, min(2 * longest, 16 * _ENOUGH_SEGMENTS)
    if piece.segments:
        yield piece
