"""One replay on many workers, with the events of a serial one.

Workers decode, track and detect a piece each, after warming up on the minutes before it. Here,
each segment is accepted only if it began in the state in which the one before really ended, and
is otherwise run again from that state. Alerts are raised here, in order, so they span any split.
"""

import pickle
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from monitor.config import Settings
from monitor.counts import Counts
from monitor.detection.detector import Detector
from monitor.engine import Engine, Step
from monitor.picture import Picture
from monitor.reports import Chunk
from monitor.surveillance import Surveillance
from replay.cluster.segments import Piece, Segment, pieces
from replay.cluster.workers import Workers


@dataclass
class _Outcome:
    """Of one segment. A state is a pickled Surveillance."""

    began: bytes
    ended: bytes
    pictures: list[Picture]
    counts: Counts


def split_run(
    engine: Engine, settings: Settings, chunks: Iterable[Chunk], workers: Workers
) -> Iterator[Step]:
    """As `engine.run(chunks)`."""
    waiting: deque[Segment] = deque()

    def remembered() -> Iterator[Piece]:
        for piece in pieces(chunks):
            waiting.extend(piece.segments)
            yield piece

    state = None
    for outcomes in workers.map(partial(_run_piece, settings), remembered()):
        while outcomes:
            segment, outcome = waiting.popleft(), outcomes.pop(0)
            if state is not None and state != outcome.began:
                actual = pickle.loads(state)
                if not actual.agrees_with(pickle.loads(outcome.began)):
                    outcome = _run_segment(actual, Detector(settings, actual.counts), segment)
            state = outcome.ended
            engine.counts.add(outcome.counts)
            yield from engine.raise_alerts(outcome.pictures, segment.chunks[-1].ends_run)


def _run_piece(settings: Settings, piece: Piece) -> list[_Outcome]:
    surveillance = Surveillance(settings, Counts())
    for chunk in piece.warm_up.chunks:
        deque(surveillance.push(chunk), maxlen=0)
    surveillance.counts.drain()
    detector = Detector(settings, surveillance.counts)
    return [_run_segment(surveillance, detector, segment) for segment in piece.segments]


def _run_segment(surveillance: Surveillance, detector: Detector, segment: Segment) -> _Outcome:
    began = pickle.dumps(surveillance)
    pictures = [detector.detect(p) for chunk in segment.chunks for p in surveillance.push(chunk)]
    counts = surveillance.counts.drain()
    return _Outcome(began, pickle.dumps(surveillance), pictures, counts)
