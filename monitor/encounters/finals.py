"""When an aircraft held a runway's centreline, and which leg of the circuit it flew."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from monitor.airspace.airfields import APPROACH_NM, GLIDE_SLOPE, Airfields, OnRunway
from monitor.airspace.runways import END_ERROR_FT
from monitor.columns import Floats, Ints
from monitor.encounters.trajectory import Motion
from monitor.encounters.windows import lasts
from monitor.tracking.quantities import PRESSURE_FT, TAXI_KT
from monitor.units import FT_PER_NM

Leg = Literal["upwind", "crosswind", "downwind", "base", "final"]

_HELD_S = 15
_ALIGNED_DEG = 10.0
_BESIDE_FT = 400.0
_SPLAY = np.tan(np.radians(4.0))  # San Francisco's offset final lies 3° off its centreline.
_STEEPEST = np.tan(np.radians(7.0))
_CLIMB_OUT_FT = 2 * FT_PER_NM
_THRESHOLD_FT = 50.0  # The height at which the usual glide path crosses the threshold.
_FINAL_HEIGHT_FT = 2200.0  # A glide path 4 NM out, on a day of low pressure.
_CIRCUIT_FT, _CIRCUIT_HEIGHT_FT = 2.5 * FT_PER_NM, 1500.0


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The runways around the place where two aircraft were closest."""

    airfields: Airfields
    point_nm: Floats

    @cached_property
    def runways(self) -> Ints:
        airfields, point_nm = self.airfields, self.point_nm
        strips = np.union1d(airfields.near(point_nm)[1], airfields.within_approach(point_nm)[1])
        return np.concatenate([strips, strips ^ 1])


class Finals:
    def __init__(self, motion: Motion, around: Surroundings) -> None:
        self.motion, self.around, self.airfields = motion, around, around.airfields

    @cached_property
    def runway(self) -> Ints:
        """For each second, the runway whose centreline it held, or -1."""
        motion, airfields, runways = self.motion, self.airfields, self.around.runways
        least_kt = np.maximum(motion.speed_kt * np.cos(np.radians(_ALIGNED_DEG)), TAXI_KT)
        is_held = airfields.ahead.T[runways] @ self._velocity_kt > least_kt
        held, least = np.full(len(motion.time_s), -1), np.full(len(motion.time_s), np.inf)
        for row in (is_held.sum(1) >= _HELD_S).nonzero()[0]:
            runway, at = runways[row], self.along(runways[row])
            to_go_ft = airfields.threshold_ft[runway] - at.along_ft
            away_ft = np.maximum(to_go_ft, at.along_ft - airfields.length_ft[runway]).clip(0)
            misfit = np.abs(at.across_ft) / (_BESIDE_FT + END_ERROR_FT + _SPLAY * away_ft)
            if not (fits := is_held[row] & (misfit < 1)).any():
                continue
            height_ft = motion.altitude_ft - airfields.runways.elevation_ft[runway]
            fits &= away_ft < np.where(to_go_ft > 0, APPROACH_NM * FT_PER_NM, _CLIMB_OUT_FT)
            fits &= ~(height_ft > PRESSURE_FT + _STEEPEST * np.abs(to_go_ft))
            is_better = lasts(fits, _HELD_S) & (misfit < least)
            held[is_better], least[is_better] = runway, misfit[is_better]
        return held

    @cached_property
    def _velocity_kt(self) -> Floats:
        """Earth-centred."""
        (east, north), velocity_kt = self.motion.axes, self.motion.velocity_kt
        return north * velocity_kt.real + east * velocity_kt.imag

    def next_runway(self, second: int, within_s: int) -> int:
        """The runway that it holds at a second, or else the first that it holds within a time."""
        held = self.runway[second : second + within_s]
        return int(held[(held >= 0).argmax()])

    def along(self, runway: int) -> OnRunway:
        return self.airfields.locate(np.array([runway]), self.motion.point_nm, self._velocity_kt)

    def touchdown_ft(self) -> float:
        """The pressure altitude at the foot of its glide path, or NaN."""
        held = self.runway[self.runway >= 0]
        if not len(held):
            return np.nan
        to_go_ft = self.airfields.threshold_ft[held[0]] - self.along(held[0]).along_ft
        foot_ft = self.motion.altitude_ft - to_go_ft * GLIDE_SLOPE - _THRESHOLD_FT
        is_final = (self.runway == held[0]) & (to_go_ft > 0) & (to_go_ft < 1.5 * FT_PER_NM)
        foot_ft = foot_ft[is_final & (self.motion.climb_fpm < -200)]
        return float(np.median(foot_ft)) if len(foot_ft) else np.nan

    def leg(self, second: int) -> Leg | None:
        """Of the circuit of the runway that it used nearest in time to that second."""
        if np.isnan(self.motion.point_nm[0, second]):
            return None
        point_nm, altitude_ft = (
            self.motion.point_nm[:, second, None],
            self.motion.altitude_ft[second],
        )
        strips = self.airfields.near(point_nm)[1]
        if (altitude_ft - self.airfields.runways.elevation_ft[strips] > _FINAL_HEIGHT_FT).all():
            return None
        if not len(seconds := (self.runway >= 0).nonzero()[0]):
            return None
        runway = int(self.runway[seconds[np.abs(seconds - second).argmin()]])
        along_ft, across_ft, along_kt, across_kt = (each[second] for each in self.along(runway))
        to_go_ft = self.airfields.threshold_ft[runway] - along_ft
        if self.runway[second] == runway:
            return "final" if to_go_ft > 0 or self.motion.climb_fpm[second] < 0 else "upwind"
        height_ft = self.motion.altitude_ft[second] - self.airfields.runways.elevation_ft[runway]
        beyond_ft = along_ft - self.airfields.length_ft[runway]
        if max(to_go_ft, beyond_ft, abs(across_ft)) > _CIRCUIT_FT or height_ft > _CIRCUIT_HEIGHT_FT:
            return None
        if abs(along_kt) > abs(across_kt):
            if along_kt < 0:
                return "downwind"
            return "final" if to_go_ft > 0 else "upwind"
        is_inbound = across_kt * across_ft < 0
        if to_go_ft > 0:
            return "base" if is_inbound else None
        return None if is_inbound else "crosswind"
