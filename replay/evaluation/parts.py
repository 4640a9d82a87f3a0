"""Cuts a long recording into parts, so that only one of them is in memory at a time."""

from collections.abc import Iterable, Iterator

import numpy as np

from monitor.columns import Floats
from monitor.reports import Chunk, Reports
from monitor.units import S_PER_DAY, S_PER_MIN

MOST_ROWS = 1_000_000
LEAST_ROWS = 50_000  # So few are held at once, however many days they cover.
_ROWS_PER_CHUNK = 50_000
_QUIET_S = 5 * S_PER_MIN


def parts(batches: Iterable[Reports]) -> Iterator[Reports]:
    """About a day each, or less of a busy receiver. Each ends when little is flying."""
    held: list[Reports] = []
    for batch in batches:
        held.append(batch)
        while room := _room_if_full(held):
            whole = Reports.concat(held)
            part, rest = whole.split_after(_quiet_moment_s(whole.time_s[: room + 1]))
            held = [rest.take(np.arange(len(rest)))] if len(rest) else []
            yield part
    if held:
        yield Reports.concat(held)


def _room_if_full(held: list[Reports]) -> int:
    """The most rows that the next part may have, or 0 if it has room for more than these."""
    rows = sum(map(len, held))
    if rows <= LEAST_ROWS:
        return 0
    day_ends_s = held[0].time_s[0] + S_PER_DAY
    in_a_day = sum(int(np.searchsorted(batch.time_s, day_ends_s)) for batch in held)
    room = min(max(in_a_day, LEAST_ROWS), MOST_ROWS)
    return room if rows > room else 0


def _quiet_moment_s(time_s: Floats) -> float:
    """Where the longest silence begins in the second half, or else the quietest minutes."""
    time_s = time_s[len(time_s) // 2 :]
    gaps_s = np.diff(time_s)
    if gaps_s.max() >= _QUIET_S:
        return float(time_s[gaps_s.argmax()])
    followers = np.searchsorted(time_s, time_s + _QUIET_S) - np.arange(len(time_s))
    followers = followers[time_s + _QUIET_S <= time_s[-1]]
    return float(time_s[followers.argmin() if len(followers) else -2])


def batches(reports: Reports) -> Iterator[Reports]:
    while len(reports):
        head, reports = reports.split_after(reports.time_s[:_ROWS_PER_CHUNK][-1])
        yield head


def chunks(reports: Reports) -> Iterator[Chunk]:
    return (Chunk(float(batch.time_s[-1]), reports=batch) for batch in batches(reports))
