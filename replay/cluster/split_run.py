"""One replay on many workers, with the events of a serial one.

Workers decode, track and detect. Here, a segment is accepted only if it began in the state in which
the one before really ended, and is otherwise run again from that state. Alerts are raised here, in
order, so they span any split.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from monitor.config import Settings
from monitor.detection.scene import Scene
from monitor.engine import Engine, Step
from monitor.reports import Chunk
from replay.cluster.backlog import Backlog
from replay.cluster.segments import Segment, segments
from replay.cluster.tasks import Brief, Outcome, State, Task
from replay.cluster.workers import Workers


class Surveying(NamedTuple):
    take: Callable[[Scene], Any]  # Is given each scene that has tracks, before any is left out.
    note: Callable[[Any], None]  # Is given what that returns, in the command and in time order.


def split_run(
    engine: Engine,
    settings: Settings,
    chunks: Iterable[Chunk],
    workers: Workers,
    all_tracks: bool,
    surveying: Surveying | None = None,
    earlier: Generator[Step, None, State] | None = None,
) -> Iterator[Step]:
    """As `engine.run(chunks)`. Without `all_tracks`, steps lack the tracks that are in no pair.

    `earlier` ends what the engine was given before these chunks, and returns the state after it.
    It is run while the workers begin further on.
    """
    brief = Brief(settings, all_tracks, surveying.take if surveying else None)
    first = State.first(settings)
    backlog = Backlog(segments(chunks), first, None if earlier else first)
    while backlog:
        workers.collect()
        if workers.has_room() and (chosen := backlog.next_up(workers.size)):
            slot, before = chosen
            slot.job = workers.start(Task.run, Task(brief, before, slot.segment))
        elif backlog.state and backlog.slots and (outcome := backlog.slots[0].outcome):
            segment = backlog.slots.pop(0).segment
            if not backlog.state.agrees_with(outcome.began):
                actual = replace(backlog.state, watched=engine.alerting_addresses())
                outcome = Task(brief, actual, segment).run()
            backlog.state = outcome.ended
            engine.counts.add(outcome.counts)
            if surveying:
                for survey in outcome.surveys:
                    surveying.note(survey)
            scenes = _with_needed_tracks(engine, outcome, brief, segment)
            yield from engine.raise_alerts(scenes, segment.ends_run)
        elif backlog.wants_more(workers.size):
            backlog.read()
        elif earlier and not backlog.state:
            try:
                yield next(earlier)
            except StopIteration as end:
                backlog.state = end.value
        else:
            workers.wait()


def _with_needed_tracks(
    engine: Engine, outcome: Outcome, brief: Brief, segment: Segment
) -> Iterator[Scene]:
    """Each scene as the engine comes to it. If one lacks an aircraft, the rest are made again."""
    for number, scene in enumerate(outcome.scenes):
        if brief.all_tracks or (alerting := engine.alerting_addresses()) <= outcome.watched[number]:
            yield scene
        else:
            began = replace(outcome.began, watched=alerting)
            yield from Task(brief, began, segment, may_forget=False).run().scenes[number:]
            return
