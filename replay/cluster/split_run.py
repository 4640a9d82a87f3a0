"""One replay on many workers, with the events of a serial one.

Workers decode, track and detect. Here, a segment is accepted only if it began in the state in which
the one before really ended, and is otherwise run again from that state. Alerts are raised here, in
order, so they span any split.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from monitor.config import Settings
from monitor.detection.scene import Scene
from monitor.engine import Engine, Step
from monitor.reports import Chunk
from replay.cluster.backlog import Backlog
from replay.cluster.segments import Segment, segments
from replay.cluster.tasks import Brief, Outcome, State, Task
from replay.cluster.workers import Workers


class SplitRun:
    """As `engine.run(chunks)`. Without `all_tracks`, steps lack the tracks that are in no pair.

    Of `surveying`, the first is called on a worker with each whole scene, and the second here with
    each result, in time order.
    """

    def __init__(
        self,
        engine: Engine,
        settings: Settings,
        chunks: Iterable[Chunk],
        workers: Workers,
        all_tracks: bool,
        surveying: tuple[Callable[[Scene], Any], Callable[[Any], None]] | None = None,
    ) -> None:
        self._engine, self._workers, self._surveying = engine, workers, surveying
        self._brief = Brief(settings, all_tracks, surveying[0] if surveying else None)
        self._backlog = Backlog(segments(chunks), State.first(settings))

    def steps(self) -> Iterator[Step]:
        """Those that have not been taken yet."""
        while self._backlog:
            yield from self._advance()

    def early_steps(self) -> Iterator[Step]:
        """Until the input is read and every segment begun, when the workers need other work."""
        while not self._backlog.is_all_begun:
            yield from self._advance()

    def _advance(self) -> Iterator[Step]:
        backlog, workers = self._backlog, self._workers
        workers.collect()
        if workers.has_room() and (chosen := backlog.next_up(workers.size)):
            slot, before = chosen
            slot.job = workers.start(Task.run, Task(self._brief, before, slot.segment))
        elif backlog.slots and (outcome := backlog.slots[0].outcome):
            yield from self._accept(backlog.slots.pop(0).segment, outcome)
        elif backlog.wants_more(workers.size):
            backlog.read()
        else:
            workers.wait()

    def _accept(self, segment: Segment, outcome: Outcome) -> Iterator[Step]:
        engine, backlog = self._engine, self._backlog
        if not backlog.state.agrees_with(outcome.began):
            actual = replace(backlog.state, watched=engine.alerting_addresses())
            outcome = Task(self._brief, actual, segment).run()
        backlog.state = outcome.ended
        engine.counts.add(outcome.counts)
        if self._surveying:
            for survey in outcome.surveys:
                self._surveying[1](survey)
        scenes = outcome.scenes if self._brief.all_tracks else self._checked(segment, outcome)
        yield from engine.raise_alerts(scenes, segment.ends_run)

    def _checked(self, segment: Segment, outcome: Outcome) -> Iterator[Scene]:
        """Each scene as the engine comes to it. If one lacks a track, the rest are made again."""
        for number, watched in enumerate(outcome.watched):
            if not (alerting := self._engine.alerting_addresses()) <= watched:
                began = replace(outcome.began, watched=alerting)
                yield from Task(self._brief, began, segment, may_forget=False).run().scenes[number:]
                return
            yield outcome.scenes[number]
