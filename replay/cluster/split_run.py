"""One replay on many workers, with the events of a serial one.

Tracking and alerting remember the past, so they run here, in order. Detection remembers nothing
from one cycle to the next, so any worker can take any cycles.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Generic, NamedTuple, TypeVar

from monitor.config import Settings
from monitor.counts import Counts
from monitor.detection.detector import Detector
from monitor.detection.scene import Scene
from monitor.engine import Engine, Step
from monitor.reports import Chunk
from replay.cluster.workers import Mapper

M = TypeVar("M")

# A job of this size takes some tenths of a second and 10 MB. Setting it up takes 10 ms.
_TRACK_ROWS_PER_JOB = 50_000
_MOST_PICTURES_PER_JOB = 200


class _Batch(NamedTuple):
    pictures: list[Scene]
    ends_run: bool


class _Detected(NamedTuple, Generic[M]):
    scenes: list[Scene]
    measured: list[M]
    counts: Counts
    ends_run: bool


def split_run(
    engine: Engine,
    settings: Settings,
    chunks: Iterable[Chunk],
    mapper: Mapper,
    measure: Callable[[Scene], M] | None = None,
    collect: Callable[[M], None] = lambda _: None,
) -> Iterator[Step]:
    """As `engine.run(chunks)`.

    A worker also calls `measure` on each scene that has tracks. `collect` gets the results here,
    in order.
    """
    for detected in mapper(partial(_detect, settings, measure), _tracked(engine, chunks)):
        engine.counts.add(detected.counts)
        for measured in detected.measured:
            collect(measured)
        yield from engine.raise_alerts(detected.scenes, detected.ends_run)


def _tracked(engine: Engine, chunks: Iterable[Chunk]) -> Iterator[_Batch]:
    pictures, rows = [], 0.0
    for chunk in chain(chunks, [Chunk.end()]):
        for picture in engine.track(chunk):
            pictures.append(picture)
            rows += len(picture.tracks) * picture.crowding
            if rows >= _TRACK_ROWS_PER_JOB or len(pictures) >= _MOST_PICTURES_PER_JOB:
                yield _Batch(pictures, ends_run=False)
                pictures, rows = [], 0
        if chunk.ends_run:
            yield _Batch(pictures, ends_run=True)
            pictures, rows = [], 0


def _detect(
    settings: Settings, measure: Callable[[Scene], M] | None, batch: _Batch
) -> _Detected[M]:
    counts = Counts()
    scenes = list(map(Detector(settings, counts).detect, batch.pictures))
    measured = [measure(scene) for scene in scenes if len(scene.tracks)] if measure else []
    return _Detected(scenes, measured, counts, batch.ends_run)
