"""The start of a replay, run by the command while the workers have other jobs.

What is run here needs no warm-up, no cut in its tracks and no journey back.
"""

from collections.abc import Generator, Iterable, Iterator
from itertools import chain

from monitor.config import Settings
from monitor.detection.detector import Detector
from monitor.detection.scene import Scene
from monitor.engine import Engine, Step
from monitor.reports import Chunk
from monitor.surveillance import Surveillance
from replay.cluster.split_run import Surveying, split_run
from replay.cluster.tasks import State
from replay.cluster.workers import Workers


class HeadStart:
    """Take any number of `steps_here`, and then, if there were more, all of `steps_on`."""

    def __init__(
        self, engine: Engine, settings: Settings, chunks: Iterable[Chunk], surveying: Surveying
    ) -> None:
        self._engine, self._settings, self._surveying = engine, settings, surveying
        self._chunks = iter(chunks)
        self._surveillance = Surveillance(settings, engine.counts)
        self._detector = Detector(settings, engine.counts)
        self._of_chunk: Iterator[Step] = iter(())

    def steps_here(self) -> Iterator[Step]:
        for chunk in chain(self._chunks, [Chunk.end()]):
            self._of_chunk = self._engine.raise_alerts(self._scenes(chunk), chunk.ends_run)
            yield from chain(self._of_chunk)  # Wrapped, so that it is not closed with this.

    def steps_on(self, workers: Workers) -> Iterator[Step]:
        engine, settings, rest = self._engine, self._settings, self._rest_of_chunk()
        return split_run(engine, settings, self._chunks, workers, False, self._surveying, rest)

    def _rest_of_chunk(self) -> Generator[Step, None, State]:
        yield from self._of_chunk
        return State.of(self._surveillance, self._engine.alerting_addresses())

    def _scenes(self, chunk: Chunk) -> Iterator[Scene]:
        for scene in map(self._detector.detect, self._surveillance.push(chunk)):
            if len(scene.tracks):
                self._surveying.note(self._surveying.take(scene))
            yield scene
