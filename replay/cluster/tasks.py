"""What a worker does: decode, track and detect one segment."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Any

from monitor.config import Settings
from monitor.counts import Counts
from monitor.detection.detector import Detector
from monitor.detection.scene import Scene
from monitor.encounters.story import FOLLOW_S
from monitor.surveillance import Surveillance
from replay.cluster.resident import Resident
from replay.cluster.segments import Segment
from replay.cluster.trimming import Trimmer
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

    @classmethod
    def of(cls, surveillance: Surveillance, watched: frozenset[int]) -> "State":
        """Without the counts so far."""
        copy: Surveillance = pickle.loads(pickle.dumps(surveillance))
        copy.counts.drain()
        return cls(pickle.dumps(copy), watched)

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
    # For each scene, unless all have all their tracks: the aircraft that it has from its start.
    watched: list[frozenset[int]] = field(default_factory=list)


class Brief:
    """What all the tasks of one replay share. `survey` is as `Surveying.take`."""

    def __init__(
        self, settings: Settings, all_tracks: bool, survey: Callable[[Scene], Any] | None = None
    ) -> None:
        self.settings, self.all_tracks, self.survey = settings, all_tracks, survey
        self.silent_s = _SILENT_S + settings.alerts.hold_s
        self.detection = Resident(_detection, settings)


def _detection(settings: Settings) -> tuple[Detector, Counts]:
    counts = Counts()
    return Detector(settings, counts), counts


@dataclass(frozen=True)
class Task:
    brief: Brief
    before: State | Segment  # Where the state is not known yet, the segment to warm up on.
    segment: Segment
    may_forget: bool = True  # An aircraft that has been in no pair for long.

    def run(self) -> Outcome:
        brief, until_s = self.brief, self.segment.until_s
        began = self.before if isinstance(self.before, State) else self._warm_up(self.before)
        surveillance: Surveillance = pickle.loads(began.surveillance)
        detector, detected = brief.detection.get()
        detected.drain()  # Of the warm-up, or of a task that failed.
        watch = WatchList(began.watched, brief.silent_s if self.may_forget else inf)
        whole, trimmer, watched, surveys = [], Trimmer(), [], []
        for chunk in self.segment.chunks():
            for scene in map(detector.detect, surveillance.push(chunk)):
                if brief.survey and len(scene.tracks):
                    surveys.append(brief.survey(scene))
                if brief.all_tracks:
                    whole.append(scene)
                else:
                    watched.append(watch.before(scene))
                    trimmer.add(scene, watched[-1], watch.note(scene))
        counts = surveillance.counts.drain()
        counts.add(detected.drain())
        ended = State(pickle.dumps(surveillance), watch.named_since(until_s - brief.silent_s))
        return Outcome(began, ended, whole or trimmer.scenes(until_s), counts, surveys, watched)

    def _warm_up(self, segment: Segment) -> State:
        surveillance = Surveillance(self.brief.settings, Counts())
        (detector, _), watch = self.brief.detection.get(), WatchList(frozenset(), inf)
        lately_s = segment.until_s - self.brief.silent_s
        for chunk in segment.chunks():
            for picture in surveillance.push(chunk):
                if picture.times_s[-1] >= lately_s:
                    watch.note(detector.detect(picture))
        surveillance.counts.drain()
        return State(pickle.dumps(surveillance), watch.named_since(lately_s))
