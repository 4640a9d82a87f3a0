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


def split_run(
    engine: Engine,
    settings: Settings,
    chunks: Iterable[Chunk],
    workers: Workers,
    all_tracks: bool,
    surveying: tuple[Callable[[Scene], Any], Callable[[Any], None]] | None = None,
) -> Iterator[Step]:
    """As `engine.run(chunks)`. Without `all_tracks`, steps lack the tracks that are in no pair.

    Of `surveying`, the first is called on a worker with each whole scene, and the second here with
    each result, in time order.
    """
    brief = Brief(settings, all_tracks, surveying[0] if surveying else None)
    backlog = Backlog(segments(chunks), State.first(settings))
    while backlog:
        workers.collect()
        if workers.has_room() and (chosen := backlog.next_up(workers.size)):
            slot, before = chosen
            slot.job = workers.start(Task.run, Task(brief, before, slot.segment))
        elif backlog.slots and (outcome := backlog.slots[0].outcome):
            segment = backlog.slots.pop(0).segment
            if not backlog.state.agrees_with(outcome.began):
                actual = replace(backlog.state, watched=engine.alerting_addresses())
                outcome = Task(brief, actual, segment).run()
            backlog.state = outcome.ended
            engine.counts.add(outcome.counts)
            if surveying:
                for survey in outcome.surveys:
                    surveying[1](survey)
            scenes = _with_needed_tracks(engine, outcome, brief, segment)
            yield from engine.raise_alerts(scenes, segment.ends_run)
        elif backlog.wants_more(workers.size):
            backlog.read()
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
