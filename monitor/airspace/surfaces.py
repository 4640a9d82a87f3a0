"""Whether an airfield's runways are known and its surface is heard. If not, it is unwatched."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np

from monitor.airspace.airfields import Airfields
from monitor.airspace.airports import load_airports
from monitor.airspace.learning import airfield_at, runway_rows
from monitor.airspace.runs import Runs
from monitor.airspace.runways import Runways
from monitor.airspace.situations import Phase, Situations
from monitor.airspace.whereabouts import HIGHEST_AIRFIELD_FT
from monitor.columns import Columns, Ints, Texts, column
from monitor.geodesy import length
from monitor.tracking.quantities import CLIMBING_FPM, PRESSURE_FT, WALKING_KT
from monitor.tracking.tracks import Tracks
from monitor.units import S_PER_MIN

_NEAR_MIN = 10  # An aircraft taxies within this many minutes of its landing or take-off.
_LATELY_MIN = 60
_FIELD_NM = 0.4  # Any listed runway of a field lies about this near to it.
_TAXIWAY_KT = 30.0  # Any faster may be a landing roll, which is heard where taxiways are not.
_SURFACE_POSITIONS = 3  # In a minute. Fewer may be strays.
_FINAL_FT = 3000.0  # A shorter straight, if it was not heard to the ground, may be a base leg.
_WATCHED_SHARE = 0.5
_NEVER = -(10**9)

Cause = Literal["surface_not_heard", "runway_not_known"]


class Explanation(NamedTuple):
    why: str
    cure: str


CAUSES: dict[Cause, Explanation] = {
    "surface_not_heard": Explanation(
        "aircraft were seldom or never heard on the ground",
        "place an antenna in sight of the runways",
    ),
    "runway_not_known": Explanation(
        "aircraft landed or took off where no runway is known",
        "give airspace.runways today's list, or the file that `airprox-replay runways` writes",
    ),
}


class Use(IntEnum):
    RUNWAY = 0
    SURFACE = 1
    UNKNOWN_RUNWAY = 2
    OPEN_COUNTRY = 3  # A run where no airfield is known. One alone may be a landing in a field.


@dataclass(eq=False)
class Activity(Columns):
    """A row for each minute, airfield and use, in order of the minutes."""

    minute: Ints = column(np.int64, 0)  # Of epoch time.
    airfield: Texts = column("S16", b"")
    use: Ints = column(np.int8, Use.RUNWAY)
    count: Ints = column(np.int32, 1)  # Of positions, or of runs.

    @classmethod
    def of_tracks(cls, tracks: Tracks, situations: Situations, airfields: Airfields) -> "Activity":
        found = cls._on_runways(tracks, situations, airfields.runways)
        return found._with(cls._without_runways(tracks, situations, airfields))

    def with_runs(self, runs: Runs, airfields: Airfields, earliest_s: float) -> "Activity":
        """Adds those on no known runway. A run is found late, but is not dated before its step."""
        if not len(runs):
            return self
        is_sure = runs.has_rolled | (runs.is_landing & (runs.straight_ft > _FINAL_FT))
        runs = runs.take(is_sure & (runway_rows(runs, airfields.centrelines) < 0))
        if not len(runs):
            return self
        codes = airfields_of_runs(runs, airfields.runways)
        is_listed = [code in airfields.codes for code in codes.tolist()]
        return self._with(
            Activity.of(
                minute=np.maximum(runs.time_s, earliest_s) // S_PER_MIN,
                airfield=codes,
                use=np.where(is_listed, Use.UNKNOWN_RUNWAY, Use.OPEN_COUNTRY),
            )
        )

    def _with(self, more: "Activity") -> "Activity":
        both = Activity.concat([self, more])
        return both.take(both.minute.argsort(kind="stable")) if len(more) else both

    @classmethod
    def _without_runways(
        cls, tracks: Tracks, situations: Situations, airfields: Airfields
    ) -> "Activity":
        """A climb or descent low over an airfield, with no known runway near."""
        moves = (np.abs(tracks.vertical_rate_fpm) > CLIMBING_FPM) & tracks.is_fresh
        moves &= (situations.beside < 0) & (situations.runway < 0) & tracks.is_confirmed
        if not len(rows := (moves & (tracks.altitude_ft < HIGHEST_AIRFIELD_FT)).nonzero()[0]):
            return cls.blank()
        elevations = airfields.elevations
        row, airport, range_nm = elevations.places.near(tracks.point_nm.T.take(rows, 1))
        height_ft = tracks.altitude_ft[rows[row]] - elevations.elevation_ft[airport]
        there = ((range_nm < _FIELD_NM) & (np.abs(height_ft) < PRESSURE_FT)).nonzero()[0]
        if len(there):
            there = there[~airfields.has_runways(elevations.places.point_nm[:, airport[there]])]
        if not len(there):
            return cls.blank()
        minute = (tracks.time_s[rows[row[there]]] // S_PER_MIN).astype(np.int64)
        keys = np.unique(minute << 32 | airport[there])
        codes = load_airports().code[keys & 0xFFFFFFFF]
        return cls.of(minute=keys >> 32, airfield=codes, use=Use.UNKNOWN_RUNWAY)

    @classmethod
    def _on_runways(cls, tracks: Tracks, situations: Situations, runways: Runways) -> "Activity":
        is_surface = situations.on_ground & (situations.phase == Phase.TAXIING.value)
        is_surface &= (situations.beside >= 0) & tracks.is_confirmed
        # Some feeds repeat a last position for minutes, so one that stands must say so itself.
        speed_kt = length(tracks.velocity_kt.T)
        is_surface &= (speed_kt < _TAXIWAY_KT) & (tracks.has_velocity | (speed_kt > WALKING_KT))
        rows = ((is_surface | situations.uses_runway) & tracks.is_fresh).nonzero()[0]
        if not len(rows):
            return cls.blank()
        runway = np.where(is_surface, situations.beside, situations.runway)[rows]
        minute = (tracks.time_s[rows] // S_PER_MIN).astype(np.int64)
        keys = minute << 32 | runway.astype(np.int64) << 1 | is_surface[rows]
        keys, count = np.unique(keys, return_counts=True)
        return cls(keys >> 32, runways.airfield[(keys & 0xFFFFFFFF) >> 1], keys & 1, count)


def airfields_of_runs(runs: Runs, runways: Runways) -> Texts:
    middles_nm = (runs.start_nm + runs.end_nm) / 2
    return np.array([airfield_at(each[:, None], runways) for each in middles_nm], "S16")


@dataclass
class _AirfieldLog:
    latest_minute: dict[int, int] = field(default_factory=dict)  # Of each `Use` that counts.
    surface_positions: Counter[int] = field(default_factory=Counter)  # In the latest minute.
    country_runs: int = 0
    movement_minutes: int = 0
    heard_minutes: int = 0  # The movement minutes around which the surface was heard.
    waiting: list[int] = field(default_factory=list)

    def note(self, minute: int, use: int, count: int) -> None:
        if use == Use.SURFACE:
            self.surface_positions = Counter({minute: self.surface_positions[minute] + count})
            if self.surface_positions[minute] < _SURFACE_POSITIONS:
                return
        elif use == Use.OPEN_COUNTRY:
            self.country_runs, use = self.country_runs + 1, Use.UNKNOWN_RUNWAY
            if self.country_runs < 2:
                return
        elif use == Use.RUNWAY and minute != self.last(Use.RUNWAY):
            self.movement_minutes += 1
            self.waiting.append(minute)
        self.latest_minute[use] = minute
        self.waiting = [each for each in self.waiting if minute - each <= _NEAR_MIN]
        if minute - self.last(Use.SURFACE) <= _NEAR_MIN:
            self.heard_minutes += len(self.waiting)
            self.waiting = []

    def last(self, use: Use) -> int:
        return self.latest_minute.get(use, _NEVER)


class Surfaces:
    """Give it the activity of each step, in order.

    If both causes hold, the one given is the surface: knowing the runway would not help.
    """

    def __init__(self) -> None:
        self._airfields: dict[str, _AirfieldLog] = defaultdict(_AirfieldLog)

    def note(self, activity: Activity) -> None:
        for minute, code, *use in zip(*(v.tolist() for v in vars(activity).values()), strict=True):
            self._airfields[code.decode(errors="replace")].note(minute, *use)

    def runways_learned(self, codes: Iterable[bytes]) -> None:
        for code in codes:
            self._airfields[code.decode(errors="replace")].latest_minute.pop(Use.UNKNOWN_RUNWAY, 0)

    def unwatched(self) -> dict[str, Cause]:
        """Over all the time so far."""
        found: dict[str, Cause] = {}
        for code, log in sorted(self._airfields.items()):
            if log.heard_minutes < _WATCHED_SHARE * log.movement_minutes:
                found[code] = "surface_not_heard"
            elif log.last(Use.UNKNOWN_RUNWAY) > _NEVER:
                found[code] = "runway_not_known"
        return found

    def causes_at(self, time_s: float) -> dict[str, Cause | None]:
        """For each airfield that was active in the last hour, why it is unwatched, if it is."""
        since = time_s // S_PER_MIN - _LATELY_MIN
        found: dict[str, Cause | None] = {}
        for code, log in sorted(self._airfields.items()):
            if log.last(Use.RUNWAY) >= since > log.last(Use.SURFACE):
                found[code] = "surface_not_heard"
            elif log.last(Use.UNKNOWN_RUNWAY) >= since:
                found[code] = "runway_not_known"
            elif log.last(Use.SURFACE) >= since:
                found[code] = None
        return found


def by_cause(unwatched: dict[str, Cause]) -> dict[Explanation, list[str]]:
    found = {
        text: [c for c in unwatched if unwatched[c] == cause] for cause, text in CAUSES.items()
    }
    return {text: codes for text, codes in found.items() if codes}


def causes_json(causes: dict[str, Cause | None]) -> dict[str, Any]:
    """For the page."""
    unwatched = {code: cause for code, cause in causes.items() if cause}
    return {
        "surface_heard": {code: cause is None for code, cause in causes.items()},
        "unwatched_airfields": unwatched,
    }
