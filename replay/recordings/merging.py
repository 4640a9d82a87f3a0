"""Joins streams of chunks by time."""

from collections.abc import Iterator, Sequence
from itertools import chain

from monitor.reports import Chunk, Frames, Reports


def merged(streams: Sequence[Iterator[Chunk]]) -> Iterator[Chunk]:
    """One stream out of several. Once only one is left, its chunks pass through unchanged."""
    heads = {stream: head for stream in streams if (head := next(stream, None))}
    while len(heads) > 1:
        until_s = min(head.until_s for head in heads.values())
        due: list[Chunk] = []
        for stream, head in list(heads.items()):
            if head.until_s > until_s:
                early, heads[stream] = head.split_after(until_s)
                due.append(early)
                continue
            due.append(head)
            if following := next(stream, None):
                heads[stream] = following
            else:
                del heads[stream]
        frames = Frames.concat([chunk.frames for chunk in due]).in_time_order()
        reports = Reports.concat([chunk.reports for chunk in due]).in_time_order()
        yield Chunk(until_s, frames, reports)
    for stream, head in heads.items():
        yield from chain([head], stream)
