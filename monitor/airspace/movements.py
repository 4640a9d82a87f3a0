"""Landings, take-offs and go-arounds, from what each track was doing on and near a runway.

Phases flicker on poor data, and a light aircraft is often lost below 100 ft. So a movement is
judged from one whole use of an airfield, and from whether the aircraft flew just before and after.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from monitor.airspace.airfields import Airfields
from monitor.airspace.situations import Phase, Situations
from monitor.airspace.whereabouts import HIGHEST_AIRFIELD_FT
from monitor.columns import Bools, Columns, Floats, Ints, Texts, column, groups
from monitor.geodesy import length
from monitor.reports import CALLSIGN_DTYPE
from monitor.tracking.tracks import Tracks
from monitor.units import FT_PER_NM

MovementKind = Literal["landing", "take_off", "touch_and_go", "go_around"]
MOVEMENT_KINDS: tuple[MovementKind, ...] = get_args(MovementKind)

_SAME_USE_S = 75.0  # Longer than a touch-and-go is out of sight, and shorter than a circuit.
_AROUND_S = 45.0
_FLYING_KT = (45.0, 260.0)
_SHORT_FINAL_FT = 1.5 * FT_PER_NM
_DISPLACED_FT = 4000.0  # No take-off begins further before a threshold.
_ESTABLISHED_S = 10.0
_CLIMB_FT = 100.0
_UNSEEN_S = 15.0
_HELD_ROWS = 100_000


@dataclass(eq=False)
class RunwayPositions(Columns):
    """A row for each new position of an aircraft that uses a runway, or flies slowly and low."""

    time_s: Floats = column()
    address: Ints = column(np.int32, -1)
    callsign: Texts = column(CALLSIGN_DTYPE, b"")
    airfield: Texts = column("S16", b"")  # Empty while it uses no runway.
    designator: Texts = column("S8", b"")
    phase: Ints = column(np.int8, 0)
    to_go_ft: Floats = column(np.float32)  # To the threshold.
    altitude_ft: Floats = column(np.float32)
    is_ground: Bools = column(np.bool_, False)
    is_light: Bools = column(np.bool_, False)

    @classmethod
    def of_tracks(
        cls, tracks: Tracks, situations: Situations, airfields: Airfields
    ) -> "RunwayPositions":
        speed_kt, uses_runway = length(tracks.velocity_kt.T), situations.uses_runway
        is_flying = (speed_kt > _FLYING_KT[0]) & (speed_kt < _FLYING_KT[1]) & ~tracks.on_ground
        is_flying &= tracks.altitude_ft < HIGHEST_AIRFIELD_FT
        rows = np.flatnonzero((uses_runway | is_flying) & tracks.is_fresh & tracks.is_confirmed)
        runway = np.where(uses_runway, situations.runway, -1)[rows]
        at = airfields.locate(runway, tracks.point_nm[rows].T, tracks.velocity_kt[rows].T)
        return cls.of(
            airfield=np.where(runway >= 0, airfields.runways.airfield[runway], b""),
            designator=airfields.runways.designator[runway],
            to_go_ft=airfields.threshold_ft[runway] - at.along_ft,
            **{
                n: getattr(tracks, n)[rows]
                for n in ("time_s", "address", "callsign", "altitude_ft")
            },
            **{n: getattr(situations, n)[rows] for n in ("phase", "is_ground", "is_light")},
        )


class Movement(NamedTuple):
    time_s: float  # Nearest to the threshold; for a take-off, when it was first seen.
    address: int
    callsign: str
    runway: str  # Like `LFPO 25`.
    kind: MovementKind

    @property
    def airfield(self) -> str:
        return self.runway.rpartition(" ")[0]


class Movements:
    """Finds movements in positions that are added in time order, keeping only a few minutes."""

    def __init__(
        self,
    ) -> None:
        self._held: list[RunwayPositions] = []
        self._new_rows = 0
        self._found: list[Movement] = []

    def add(self, runway_positions: RunwayPositions) -> None:
        self._held.append(runway_positions)
        self._new_rows += len(runway_positions)
        if self._new_rows > _HELD_ROWS:
            self._judge(runway_positions.time_s[-1] - _SAME_USE_S)

    def take(self, time_s: float = np.inf) -> list[Movement]:
        """The movements that are over by a time, each once."""
        self._judge(time_s - _SAME_USE_S)
        found, self._found = sorted(self._found), []
        return found

    def _judge(self, over_by_s: float) -> None:
        """Takes out each use of a runway that ended before a time."""
        held = RunwayPositions.concat(self._held)
        is_kept = held.time_s >= over_by_s - _AROUND_S
        judged = []
        for rows in groups(held.address):
            time_s, airfield = held.time_s[rows], held.airfield[rows]
            for code in np.unique(airfield[airfield != b""]):
                there, flying_s = rows[airfield == code], time_s[airfield != code]
                breaks = np.flatnonzero(np.diff(held.time_s[there]) > _SAME_USE_S) + 1
                for use in np.split(there, breaks):
                    first_s, last_s = held.time_s[use[[0, -1]]]
                    if last_s >= over_by_s:
                        is_kept[rows[time_s >= first_s - _AROUND_S]] = True
                        continue
                    if movement := _movement(held.take(use), flying_s):
                        self._found.append(movement)
                    judged.append(use)
        for use in judged:
            held.airfield[use] = b""
        self._held, self._new_rows = [held.take(is_kept)], 0


def _movement(use: RunwayPositions, flying_s: Floats) -> Movement | None:
    """`flying_s` has the times at which the aircraft flew elsewhere."""

    def flew(from_s: float) -> bool:
        """For longer than a fast turn off a runway takes."""
        then_s = flying_s[(flying_s > from_s) & (flying_s < from_s + _AROUND_S)]
        return len(then_s) > 1 and bool(np.ptp(then_s) > _UNSEEN_S)

    time_s, phase = use.time_s, use.phase
    flew_in, flew_on = flew(time_s[0] - _AROUND_S), flew(time_s[-1])
    final, rolling = (np.flatnonzero(phase == each) for each in (Phase.FINAL, Phase.LANDING))
    has_approached = (
        len(final) > 1
        and np.ptp(time_s[np.union1d(final, rolling)]) >= _ESTABLISHED_S
        and use.to_go_ft[final].min() < _SHORT_FINAL_FT
    )
    climbing = np.flatnonzero(phase == Phase.CLIMBING_OUT)
    row, kind = int(np.abs(use.to_go_ft).argmin()), None
    if has_approached:
        kind = _after_approach(use, climbing[climbing > final[0]], flew_on)
    elif len(rolling) > 1 and not (flew_on or len(climbing) or Phase.TAKING_OFF in phase):
        kind = "landing"
    elif not flew_in and (len(climbing) > 1 or (flew_on and Phase.TAKING_OFF in phase)):
        row = int(np.isin(phase, (Phase.TAKING_OFF, Phase.CLIMBING_OUT)).argmax())
        kind = "take_off" if use.to_go_ft[row] < _DISPLACED_FT else None
    if kind is None:
        return None
    callsign = use.callsign[-1].decode(errors="replace").strip()
    runway = b" ".join([use.airfield[row], use.designator[row]]).decode(errors="replace")
    return Movement(float(time_s[row]), int(use.address[0]), callsign, runway, kind)


def _after_approach(use: RunwayPositions, climbing: Ints, flew_on: bool) -> MovementKind | None:
    altitude_ft = np.nan_to_num(use.altitude_ft, nan=np.inf)
    lowest = int(altitude_ft[: climbing[-1] + 1 if len(climbing) else None].argmin())
    has_climbed = (use.altitude_ft[climbing] > altitude_ft[lowest] + _CLIMB_FT).any()
    if not (has_climbed or flew_on):
        return "landing"
    if not len(climbing):  # It turned away, or was only passing through the line of the runway.
        return "touch_and_go" if use.is_ground.any() else None
    was_unseen = (np.diff(use.time_s[max(lowest - 1, 0) : lowest + 2]) > _UNSEEN_S).any()
    may_have_touched = use.is_light[lowest] and (use.to_go_ft[lowest] < 0 or was_unseen)
    return "touch_and_go" if use.is_ground.any() or may_have_touched else "go_around"
