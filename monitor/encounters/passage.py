"""One story, measured on the tracks as they come."""

from dataclasses import dataclass, field

from monitor.encounters.closest import SETTLING_S, Together, closest_point
from monitor.encounters.manoeuvres import manoeuvre
from monitor.encounters.marks import Marks
from monitor.encounters.paths import Path, Trails
from monitor.encounters.story import Story

Key = tuple[int, ...]  # The addresses of one or two tracks, in the order of the record.

_LONGEST_TRAIL_S = 600.0
_OVERLAP_S = 45.0  # More than the longest gap that a path bridges.


@dataclass(eq=False)
class Passage:
    key: Key
    story: Story
    since_s: float  # The tracks before this have been measured for good.
    near_s: float = 0.0  # For a pair with no alert: when it was last near.
    is_on_parallels: bool = False  # And whether it then kept to two runways.
    paths: list[Path] = field(default_factory=list)  # As last measured.
    company_s: list[float] = field(default_factory=list)
    same_aircraft_s: list[float] = field(default_factory=list)
    noted_s: float = 0.0  # Those two are complete up to this time.

    def __post_init__(self) -> None:
        self._settled = self.story.closest, self.story.manoeuvres

    def note(self, marks: Marks, until_s: float) -> None:
        if len(self.key) == 2:
            company_s, same_aircraft_s = marks.between(self.key, self.noted_s, until_s)
            self.company_s += company_s
            self.same_aircraft_s += same_aircraft_s
        self.noted_s = until_s

    def measure(self, trails: Trails, until_s: float, is_stopped: bool = False) -> None:
        """Gives the story its closest point up to a time."""
        story = self.story
        story.closest, story.manoeuvres = self._settled
        if len(self.key) < 2:
            return
        paths = self.paths = [
            trails.path(each, self.since_s, until_s, is_stopped) for each in self.key
        ]
        on_runway = "runway" in story.kinds
        together = Together(self.company_s, self.same_aircraft_s)
        closest = closest_point(*paths, minima=story.minima, on_runway=on_runway, together=together)
        if closest and closest.is_closer_than(story.closest):
            story.closest = closest
            story.manoeuvres = [
                manoeuvre(path, story.start_s, closest.time_s, on_runway) for path in paths
            ]

    def shorten(self, trails: Trails, now_s: float) -> None:
        """Measures the older part for good, so that an endless encounter needs no endless trail."""
        if now_s - self.since_s < _LONGEST_TRAIL_S:
            return
        self.measure(trails, now_s - SETTLING_S)
        self._settled = self.story.closest, self.story.manoeuvres
        self.since_s = now_s - SETTLING_S - _OVERLAP_S
        for marks_s in (self.company_s, self.same_aircraft_s):
            marks_s[:] = [time_s for time_s in marks_s if time_s >= self.since_s - SETTLING_S]
