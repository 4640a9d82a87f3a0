"""The segments that have been read and not yet accepted, and which of them to begin next.

A segment is cheapest once the one before has ended, because it then needs no warm-up. So a worker
runs on through a stretch of them, until it meets the place where another began.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from replay.cluster.segments import Segment
from replay.cluster.tasks import Outcome, State
from replay.cluster.workers import Job

# A lead is how far one worker begins ahead of another: memory against warm-ups.
_LEAD_BYTES = 384 << 20
_LEAD_WARM_UPS = 24


@dataclass
class Slot:
    segment: Segment
    job: Job[Outcome] | None = None

    @property
    def outcome(self) -> Outcome | None:
        return self.job.result if self.job else None

    @property
    def leads(self) -> float:
        """Its share of a lead, which has at least two segments."""
        warm_ups = max(self.segment.warm_ups, 1)
        return min(max(self.segment.size_bytes / _LEAD_BYTES, warm_ups / _LEAD_WARM_UPS), 0.5)


class Backlog:
    def __init__(self, segments: Iterator[Segment], first: State, state: State | None) -> None:
        """Any run begins in `first`. The first slot really begins in `state`, once known."""
        self.slots: list[Slot] = []
        self._first, self.state = first, state
        self._segments = segments
        self._is_read = False

    def __bool__(self) -> bool:
        return bool(self.slots) or not self._is_read

    def wants_more(self, workers: int) -> bool:
        """Reading stays a lead ahead of the foremost worker, and holds one for each besides."""
        is_full = sum(slot.leads for slot in self.slots) >= workers + 1
        return not (self._is_read or is_full or self._has_lead())

    def read(self) -> None:
        segment = next(self._segments, None)
        self._is_read = segment is None
        if segment:
            self.slots.append(Slot(segment))

    def next_up(self, workers: int) -> tuple[Slot, State | Segment] | None:
        """A slot for a free worker, with the state to begin in or a segment to warm up on."""
        stretches = self._unclaimed()
        for stretch in stretches:
            if stretch.start == 0 and self.state:
                return self.slots[0], self.state
            if stretch.start > 0 and (before := self.slots[stretch.start - 1].outcome):
                return self.slots[stretch.start], before.ended
        if self.wants_more(workers):
            return None
        longest = max(stretches, key=len, default=range(0))
        if not self._is_read and self._has_lead():
            number = len(self.slots) - 1
        elif len(longest) > 1:  # The end is in sight, or a worker lags: share what is left.
            number = longest[(len(longest) + 1) // 2]
        else:
            return None
        previous = self.slots[number - 1].segment
        return self.slots[number], self._first if previous.ends_run else previous.warm_up()

    def _has_lead(self) -> bool:
        last = self._unclaimed()[-1:]
        is_ahead = last and last[0].stop == len(self.slots)
        return bool(is_ahead) and sum(self.slots[number].leads for number in last[0]) >= 1

    def _unclaimed(self) -> list[range]:
        groups = groupby(range(len(self.slots)), key=lambda number: self.slots[number].job is None)
        runs = (list(numbers) for is_unclaimed, numbers in groups if is_unclaimed)
        return [range(run[0], run[-1] + 1) for run in runs]
