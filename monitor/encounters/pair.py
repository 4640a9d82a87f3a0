"""Two aircraft second by second, with what hindsight can tell of each."""

import math
from functools import cached_property

import numpy as np

from monitor.airspace.airfields import Airfields
from monitor.columns import Bools, Floats
from monitor.encounters.finals import Finals, Surroundings
from monitor.encounters.ground import LEVEL_FT, Grounding, grounding
from monitor.encounters.trajectory import Motion, Trajectory, Vectors, level_ft
from monitor.encounters.windows import is_ever
from monitor.tracking.positions import reference_gap
from monitor.tracking.quantities import PRESSURE_FT

BEFORE_S, AFTER_S = 180, 120  # How much of both flights a verdict looks at, around what it judges.

_LANDS_WITHIN_S = 60
_SAME_GROUND_FT = 6000.0  # Any further, and the land may fall away.


class Pair:
    """Each value is worked out when it is first asked for, since most passes need few."""

    def __init__(
        self, a: Trajectory, b: Trajectory, first_s: float, last_s: float, airfields: Airfields
    ) -> None:
        self.time_s: Floats = np.arange(np.floor(first_s) - BEFORE_S, last_s + AFTER_S + 1)
        self.a, self.b = self.both = Motion(a, self.time_s), Motion(b, self.time_s)
        self.airfields = airfields

    def second_at(self, time_s: float) -> int:
        """The nearer of the two about a time, unless only the other was heard."""
        place = time_s - float(self.time_s[0])
        nearer, other = round(place), math.floor(place) + math.ceil(place) - round(place)
        return other if math.isnan(self.range_ft[nearer]) else nearer

    @cached_property
    def gap_ft(self) -> Vectors:
        """From a to b."""
        return level_ft(self.a.axes, self.b.point_nm - self.a.point_nm)

    @cached_property
    def range_ft(self) -> Floats:
        return np.abs(self.gap_ft)

    @cached_property
    def above_ft(self) -> Floats:
        return self.heights_between(self.time_s)[0]

    @cached_property
    def relative_kt(self) -> Floats:
        return np.abs(self.b.velocity_kt - self.a.velocity_kt)

    @cached_property
    def scatter_ft(self) -> float:
        return float(np.hypot(self.a.trajectory.scatter_ft, self.b.trajectory.scatter_ft))

    @cached_property
    def groundings(self) -> tuple[Grounding, Grounding]:
        return grounding(self.a, self.airfields), grounding(self.b, self.airfields)

    @cached_property
    def may_be_down(self) -> tuple[Bools, Bools]:
        """Of a and of b. One that stands still is hovering if the other flies below it."""
        lowest_ft = (
            np.fmin.reduce(np.where(self.range_ft < _SAME_GROUND_FT, each.altitude_ft, np.nan))
            for each in (self.b, self.a)
        )
        a, b = (
            each.is_certain | (each.is_likely & ~(each.level_ft - other_ft > 2 * LEVEL_FT))
            for each, other_ft in zip(self.groundings, lowest_ft, strict=True)
        )
        return a, b

    @cached_property
    def is_down(self) -> tuple[Bools, Bools]:
        """Likewise. One that may be hovering is down if the other lands or takes off there."""
        return self._is_down(0), self._is_down(1)

    @cached_property
    def finals(self) -> tuple[Finals, Finals]:
        second = np.where(np.isnan(self.range_ft), np.inf, self.range_ft).argmin()
        near_nm = self.a.trajectory.point_nm[:, self.a.trajectory.rows_at(self.time_s[second])]
        around = Surroundings(self.airfields, near_nm[:, None])
        return Finals(self.a, around), Finals(self.b, around)

    def heights_between(self, time_s: Floats) -> tuple[Floats, Bools]:
        """How far b is above a, and whether that compares GNSS height with pressure altitude."""
        a, b = self.a.trajectory, self.b.trajectory
        a_ft, b_ft = a.altitudes_ft(time_s), b.altitudes_ft(time_s)
        above_ft, is_uncertain = b_ft - a_ft, np.zeros(len(time_s), np.bool_)
        if self._mixes_heights:
            at = [(each.positions, each.rows_at(time_s)) for each in (a, b)]
            gap_ft, is_uncertain = reference_gap(
                np.array([positions.is_gnss_altitude[rows] for positions, rows in at]),
                np.array([positions.gnss_minus_baro_ft[rows] for positions, rows in at]),
                np.array([positions.source[rows] for positions, rows in at]),
            )
            above_ft -= gap_ft
        if np.isnan(above_ft).any() and (
            a.positions.on_ground.any() or b.positions.on_ground.any()
        ):
            # An aircraft on the ground sends no altitude, so both are measured from the ground.
            seconds = np.rint(time_s - self.time_s[0]).astype(np.intp)
            down_a, down_b = (
                each.is_certain.take(seconds, mode="clip") for each in self.groundings
            )
            a_ft = np.where(down_a, 0.0, np.maximum(a_ft - self._ground_ft, 0.0))
            b_ft = np.where(down_b, 0.0, np.maximum(b_ft - self._ground_ft, 0.0))
            is_by_ground = np.isnan(above_ft) & (down_a | down_b)
            above_ft = np.where(is_by_ground, b_ft - a_ft, above_ft)
            is_uncertain &= ~is_by_ground
        return above_ft, is_uncertain

    @cached_property
    def _mixes_heights(self) -> bool:
        is_gnss = np.concatenate([each.trajectory.positions.is_gnss_altitude for each in self.both])
        return bool(is_gnss.any() and not is_gnss.all())

    @cached_property
    def _ground_ft(self) -> float:
        """The level at which either rolled, the foot of a glide path, or the listed elevation."""
        levels_ft = np.concatenate([each.level_ft[each.is_certain] for each in self.groundings])
        if not np.isnan(levels_ft).all():
            return float(np.nanmedian(levels_ft))
        at_nm = self.finals[0].around.point_nm
        listed_ft = -float(self.airfields.elevations.heights_ft(at_nm, np.zeros(1))[0])
        foot_ft = float(np.fmin.reduce([each.touchdown_ft() for each in self.finals]))
        if foot_ft - listed_ft < PRESSURE_FT:  # Any higher, and it is only flying over.
            return foot_ft
        return listed_ft if math.isfinite(listed_ft) else math.nan

    def _is_down(self, side: int) -> Bools:
        is_certain, may_be_down = self.groundings[side].is_certain, self.may_be_down[side]
        if not (may_be_down & ~is_certain).any():
            return is_certain
        uses_ground = self.groundings[1 - side].is_likely | (self.finals[1 - side].runway >= 0)
        return is_certain | (may_be_down & is_ever(uses_ground, -_LANDS_WITHIN_S, _LANDS_WITHIN_S))
