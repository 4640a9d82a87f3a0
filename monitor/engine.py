"""Reports in, events out: tracking, screening, detection, alerts and encounters, once a cycle.

The engine is synchronous and reads no clock: time comes in with the data. The same input gives
the same events, however it is chunked and however fast it comes.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from monitor.airspace.airfields import Airfields, airfields_of
from monitor.airspace.flight_state import FlightMemory
from monitor.airspace.runs import RunFinder, Runs
from monitor.airspace.situations import Situations, situations_of
from monitor.airspace.surfaces import Activity
from monitor.alerts.events import Event
from monitor.alerts.lifecycle import Alerts
from monitor.columns import Bools, Ints
from monitor.config import Settings
from monitor.counts import Counts
from monitor.coverage import Unwatched
from monitor.detection.detector import Detector
from monitor.detection.pairs import PairMeasures
from monitor.detection.scene import Scene
from monitor.encounters.follower import Follower
from monitor.encounters.record import Encounter
from monitor.feeds.names.register import Register
from monitor.feeds.names.roster import Names, Roster
from monitor.reports import Chart, Chunk, parse_address
from monitor.surveillance import Surveillance
from monitor.tracking.positions import Positions
from monitor.tracking.tracks import Tracks


@dataclass(eq=False)
class Step:
    """What happened in one or more cycles, of which `time_s` is the last."""

    time_s: float
    tracks: Tracks
    pairs: PairMeasures
    events: list[Event]
    placed: Ints = field(default_factory=lambda: np.empty(0, np.int32))  # As in a picture.
    unwatched: Unwatched = field(default_factory=Unwatched.blank)
    encounters: list[Encounter] = field(default_factory=list)  # Opened, worsened or ended.
    # With `keeps_passes`: the passes that raised no alert and were no near collision.
    passes: list[Encounter] = field(default_factory=list)
    # With it too: by id, the positions of encounters and passes that were not handed on before.
    reported: dict[str, Positions] = field(default_factory=dict)
    positions: Positions = field(default_factory=Positions.blank)  # Of every aircraft.
    standing: list[Event] = field(default_factory=list)  # With `keeps_standing`: each cycle's.
    situations: Situations = field(default_factory=Situations.blank)  # Of each row of the tracks.
    is_watched: Bools = field(default_factory=lambda: np.empty(0, np.bool_))  # Of each too.
    activity: Activity = field(default_factory=Activity.blank)
    runs: Runs = field(default_factory=Runs.blank)  # Landings and take-offs, a minute or two late.


class Engine:
    """Its methods are generators: nothing happens until the steps are taken."""

    def __init__(
        self,
        settings: Settings,
        counts: Counts | None = None,
        *,
        keeps_passes: bool = False,
        keeps_standing: bool = False,
    ) -> None:
        self.counts = counts or Counts()
        self._surveillance = Surveillance(settings, self.counts)
        self._rules, self._flights = settings.airspace, FlightMemory()
        self._detector = Detector(settings, self.counts)
        self._airspace, self._run_finder = self._detector.airspace, RunFinder()
        self.region_names = self._airspace.region_names
        self.chart = self._airspace.chart  # Of the latest input.
        self._alerts = Alerts(settings, self.region_names, self.counts)
        self._alerts.standing = [] if keeps_standing else None
        self._follower = Follower(settings, self._airspace, keeps_passes)
        self.register = Register(settings.site)
        # One for each run that has been tracked. Alerts can still be in an earlier run than tracks.
        self._rosters = deque([Roster()])

    @property
    def airfields(self) -> Airfields:
        """Those of the latest step."""
        return self._airspace.airfields

    def chart_with(self, given: Chart | None) -> Chart:
        """The chart in force once one is given. Files that the settings name count for more."""
        given, own, rules = given or self.chart, self.chart, self._rules
        return Chart(
            (own if rules.runways else given).runways,
            given.learned,
            (own if rules.regions else given).regions,
        )

    def push(self, chunk: Chunk) -> Iterator[Step]:
        """Takes more input, and runs every cycle at or before `chunk.until_s`."""
        scenes = map(self._detector.detect, self.track(chunk))
        yield from self.raise_alerts(scenes, chunk.ends_run)

    def finish(self) -> Iterator[Step]:
        """Runs what is still buffered, clears the open alerts, and starts afresh."""
        return self.push(Chunk.end())

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Step]:
        for chunk in chunks:
            yield from self.push(chunk)
        yield from self.finish()

    def track(self, chunk: Chunk) -> Iterator[Scene]:
        """The first stage alone: all that remembers the past before detection."""
        chunk = self.register.with_listings(chunk)
        self._rosters[-1].note(chunk)
        if chunk.ends_run:
            self._rosters.append(Roster())
        self.chart = self.chart_with(chunk.chart)
        airfields = airfields_of(self.chart)
        for picture in self._surveillance.push(chunk):
            situations = situations_of(picture.tracks, airfields, self._rules, self._flights)
            yield Scene(**vars(picture), situations=situations, chart=self.chart)
        if chunk.ends_run:
            self._flights = FlightMemory()

    def raise_alerts(self, scenes: Iterable[Scene], ends_run: bool) -> Iterator[Step]:
        """The last stages alone, for scenes that may have been made on other machines."""
        for scene in scenes:
            self._airspace.follow(scene.chart)
            runs = self._run_finder.add(scene.positions, scene.times_s[-1])
            output = self._follower.update(scene, self._alerts.update(scene), self._rosters[0])
            standing = self._follower.identified(self._alerts.standing or (), output.events)
            if standing:
                self._alerts.standing = []
            if output or standing or any(map(len, (scene.tracks, scene.unwatched, runs))):
                yield Step(
                    scene.times_s[-1],
                    scene.tracks,
                    scene.pairs,
                    placed=scene.placed,
                    positions=scene.positions,
                    unwatched=scene.unwatched,
                    standing=standing,
                    situations=scene.situations,
                    is_watched=scene.is_watched,
                    activity=scene.activity.with_runs(runs, self.airfields, scene.times_s[0]),
                    runs=runs,
                    **vars(output),
                )
        if not ends_run:
            return
        self._rosters.popleft()
        output, runs = self._follower.stop(self._alerts.stop()), self._run_finder.finish()
        if output or len(runs):
            time_s = self._follower.time_s
            activity = Activity.blank().with_runs(runs, self.airfields, time_s)
            blanks = Tracks.blank(), PairMeasures.blank()
            yield Step(time_s, *blanks, activity=activity, runs=runs, **vars(output))

    def names(self, icao24: str) -> Names:
        """The latest that are known."""
        return self._rosters[-1].names(parse_address(icao24), np.inf)

    def active_alerts(self) -> list[Event]:
        """Each open alert as its latest event, with the values of the last cycle."""
        return self._follower.identified(self._alerts.active())

    def active_encounters(self) -> list[Encounter]:
        """Each encounter whose aircraft have not passed yet, as its latest record."""
        return self._follower.active()
