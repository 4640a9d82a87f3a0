"""What a worker does: decode, track and detect one segment."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from monitor.config import Settings
from monitor.counts import Counts
from monitor.detection.detector import Detector
from monitor.detection.scene import Scene
from monitor.encounters.paths import LOOKBACK_S
from monitor.encounters.story import FOLLOW_S
from monitor.surveillance import Surveillance
from replay.cluster.resident import Resident
from replay.cluster.segments import Segment
from replay.cluster.watch_list import WatchList

# An encounter lasts less than this without a finding, besides `alerts.hold_s`.
_SILENT_S = FOLLOW_S + 100.0


@dataclass(frozen=True)
class State:
    """Between two segments."""

    surveillance: bytes  # Pickled.
    watched: frozenset[int] = frozenset()  # The aircraft that may be in an alert.

    @classmethod
    def first(cls, settings: Settings) -> "State":
        return cls(pickle.dumps(Surveillance(settings, Counts())))

    def agrees_with(self, other: "State") -> bool:
        if self.surveillance == other.surveillance:
            return True
        own: Surveillance = pickle.loads(self.surveillance)
        return own.agrees_with(pickle.loads(other.surveillance))


@dataclass
class Outcome:
    began: State
    ended: State
    scenes: list[Scene]
    counts: Counts
    surveys: list[Any] = field(default_factory=list)


class Brief:
    """What all the tasks of one replay share. `survey` is called with each whole scene."""

    def __init__(
        self, settings: Settings, all_tracks: bool, survey: Callable[[Scene], Any] | None = None
    ) -> None:
        self.settings, self.all_tracks, self.survey = settings, all_tracks, survey
        self.detection = Resident(_detection, settings)


def _detection(settings: Settings) -> tuple[Detector, Counts]:
    counts = Counts()
    return Detector(settings, counts), counts


@dataclass(frozen=True)
class Task:
    brief: Brief
    before: State | Segment  # Where the state is not known yet, the segment to warm up on.
    segment: Segment

    def run(self) -> Outcome:
        began = self.before if isinstance(self.before, State) else self._warm_up(self.before)
        surveillance: Surveillance = pickle.loads(began.surveillance)
        (detector, detected), watch = self.brief.detection.get(), WatchList(began.watched)
        detected.drain()  # Of the warm-up, or of a task that failed.
        scenes: list[Scene] = []
        surveys, trimmed = [], 0
        for chunk in self.segment.chunks():
            for scene in map(detector.detect, surveillance.push(chunk)):
                watch.note(scene)
                scenes.append(scene)
                if self.brief.survey:
                    surveys.append(self.brief.survey(scene))
                # An encounter looks back, so the latest tracks wait for who is named next.
                needed_s = scene.times_s[-1] - LOOKBACK_S
                while not self.brief.all_tracks and scenes[trimmed].times_s[-1] < needed_s:
                    scenes[trimmed] = watch.trim(scenes[trimmed])
                    trimmed += 1
        if not self.brief.all_tracks:
            needed_s = self.segment.until_s - LOOKBACK_S
            scenes[trimmed:] = [watch.trim(scene, needed_s) for scene in scenes[trimmed:]]
        counts = surveillance.counts.drain()
        counts.add(detected.drain())
        ended = State(pickle.dumps(surveillance), watch.named_since(self._lately_s(self.segment)))
        return Outcome(began, ended, scenes, counts, surveys)

    def _warm_up(self, segment: Segment) -> State:
        surveillance = Surveillance(self.brief.settings, Counts())
        (detector, _), watch = self.brief.detection.get(), WatchList(frozenset())
        lately_s = self._lately_s(segment)
        for chunk in segment.chunks():
            for picture in surveillance.push(chunk):
                if picture.times_s[-1] >= lately_s:
                    watch.note(detector.detect(picture))
        surveillance.counts.drain()
        return State(pickle.dumps(surveillance), watch.named_since(lately_s))

    def _lately_s(self, segment: Segment) -> float:
        return segment.until_s - _SILENT_S - self.brief.settings.alerts.hold_s
