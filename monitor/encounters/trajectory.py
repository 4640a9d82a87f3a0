"""One aircraft's reported positions as a line through time, with its gaps left open.

A horizontal vector is a complex number, north + east * 1j, so that its angle is a bearing.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.categories import Craft, craft_of
from monitor.columns import Bools, Floats, Ints
from monitor.encounters.windows import Series, moving_mean, shifted, steps
from monitor.geodesy import distance_nm, dot, east_north, length, surface_point
from monitor.tracking.positions import Positions
from monitor.units import FPS_PER_KT, FT_PER_NM, S_PER_MIN

Vectors = NDArray[np.complex128]

# A gap is a silence of over 15 s and over 2.5 of the aircraft's usual intervals. A centre radar
# turns once in 12 s, and readsb thins a straight trace to 30 s.
_GAP_S, _GAP_INTERVALS, _LONGEST_STEP_S = 15.0, 2.5, 40.0
_PARKED_FT, _PARKED_S = 100.0, 120.0  # One that is heard again at the same spot has stood there.
_SURGE_FT_PER_S2 = 8.0  # Half of what it takes to gain speed at 0.5 g.
_SPIKE_FT, _SPIKE_FPS = 200.0, 50.0  # Two steps of Mode C, and 3,000 ft/min on top.
_WRONG_RUN_S, _WRONG_RUN_FT = 20.0, 1000.0  # An encoder that fails sends one value for a while.


class Trajectory:
    @staticmethod
    def can_be_made(positions: Positions) -> bool:
        return bool(np.count_nonzero(positions.time_s != positions.time_s[:1]))

    def __init__(self, positions: Positions) -> None:
        if not (positions.time_s[1:] > positions.time_s[:-1]).all():
            positions = positions.take(np.unique(positions.time_s, return_index=True)[1])
        point_nm = surface_point(positions.latitude_deg, positions.longitude_deg)
        step_s = positions.time_s[1:] - positions.time_s[:-1]
        step_ft = distance_nm(point_nm[:, :-1], point_nm[:, 1:]) * FT_PER_NM
        if _ends_with_leap(step_s, step_ft):
            positions, point_nm = positions.take(slice(-1)), point_nm[:, :-1]
            step_s, step_ft = step_s[:-1], step_ft[:-1]
        self.positions, self.time_s, self.point_nm = positions, positions.time_s, point_nm
        self.interval_s: float = median(step_s.tolist())
        self._longest_s = min(max(_GAP_S, _GAP_INTERVALS * self.interval_s), _LONGEST_STEP_S)
        has_stood = (step_ft < _PARKED_FT) & (step_s <= _PARKED_S)
        self.is_gap: Bools = (step_s > self._longest_s) & ~has_stood  # After each position.
        self._gaps = _Gaps.of(self.time_s, self.is_gap)
        self.craft = craft_of(int(positions.category.max()))
        self.is_believed = _is_believed(positions.altitude_ft, self.interval_s)

    def is_a(self, classes: Craft) -> bool:
        return self.craft in classes

    def rows_at(self, time_s: Floats) -> Ints:
        """The last position at or before each time, or else the first."""
        return np.maximum(self.time_s.searchsorted(time_s, "right") - 1, 0)

    def points_nm(self, time_s: Floats) -> Floats:
        """On the straight line between two positions. NaN in a gap, and beyond either end."""
        point_nm = np.array([np.interp(time_s, self.time_s, axis) for axis in self.point_nm])
        return np.where(self.is_unheard(time_s), np.nan, point_nm)

    def is_unheard(self, time_s: Floats) -> Bools:
        return self._gaps.hold(time_s)

    def altitudes_ft(self, time_s: Floats) -> Floats:
        """Likewise. Altitudes have gaps of their own."""
        known_s, known_ft, gaps = self._profile
        if not len(known_s):
            return np.full(len(time_s), np.nan)
        return np.where(gaps.hold(time_s), np.nan, np.interp(time_s, known_s, known_ft))

    @cached_property
    def _profile(self) -> tuple[Floats, Floats, "_Gaps"]:
        """The times and values of the altitudes that are believed, and their gaps."""
        known_s, known_ft = (
            self.time_s[self.is_believed],
            self.positions.altitude_ft[self.is_believed],
        )
        step_s = np.diff(known_s)
        is_level = (np.abs(np.diff(known_ft)) < _PARKED_FT) & (step_s <= _LONGEST_STEP_S)
        return known_s, known_ft, _Gaps.of(known_s, (step_s > self._longest_s) & ~is_level)

    @cached_property
    def scatter_ft(self) -> float:
        """How far a position typically lies from the line between its neighbours."""
        if len(self.time_s) < 5:
            return 0.0
        time_s, point_nm = self.time_s, self.point_nm
        share = (time_s[1:-1] - time_s[:-2]) / (time_s[2:] - time_s[:-2])
        line_nm = point_nm[:, :-2] + share * (point_nm[:, 2:] - point_nm[:, :-2])
        return float(median(length(point_nm[:, 1:-1] - line_nm).tolist())) * FT_PER_NM


@dataclass(frozen=True, eq=False)
class Motion:
    """A trajectory at each second of a stretch of time. Unknown is NaN.

    Speeds come from the positions, since some feeds repeat the speed of a touchdown to the gate.
    """

    trajectory: Trajectory
    time_s: Floats

    @cached_property
    def point_nm(self) -> Floats:
        return self.trajectory.points_nm(self.time_s)

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        return east_north(self.point_nm)

    @cached_property
    def altitude_ft(self) -> Floats:
        return self.trajectory.altitudes_ft(self.time_s)

    @cached_property
    def velocity_kt(self) -> Vectors:
        steps_ft = level_ft(self.axes, steps(self.point_nm))
        return self._smoothed(steps_ft / FPS_PER_KT, 4)

    @cached_property
    def speed_kt(self) -> Floats:
        return np.abs(self.velocity_kt)

    @cached_property
    def climb_fpm(self) -> Floats:
        return self._smoothed(steps(self.altitude_ft), 10) * S_PER_MIN

    @cached_property
    def trend_fpm(self) -> Floats:
        """Over long enough to show a gentle climb in steps of 100 ft."""
        return self._smoothed(steps(self.altitude_ft), 24) * S_PER_MIN

    @cached_property
    def turn_dps(self) -> Floats:
        """The mean over half a minute, positive to the right."""
        turned = self.velocity_kt * shifted(self.velocity_kt, -1).conj()
        return moving_mean(np.angle(turned, deg=True), 30)

    def _smoothed(self, changes: Series, least_s: int) -> Series:
        return moving_mean(changes, max(least_s, 2 * round(self.trajectory.interval_s)))


def level_ft(axes: tuple[Floats, Floats], offset_nm: Floats) -> Vectors:
    """Earth-centred offsets as horizontal vectors, given the axes of `east_north`."""
    east, north = axes
    offset_ft = np.empty(offset_nm.shape[1:], complex)
    offset_ft.real, offset_ft.imag = dot(offset_nm, north), dot(offset_nm, east)
    offset_ft *= FT_PER_NM
    return offset_ft


class _Gaps(NamedTuple):
    """The times before the first report, after the last, and inside each gap."""

    from_s: Floats
    until_s: Floats

    @classmethod
    def of(cls, heard_s: Floats, is_gap: Bools) -> "_Gaps":
        """`is_gap` is of the step after each report."""
        return cls(
            np.concatenate([[-np.inf], heard_s[:-1][is_gap], heard_s[-1:]]),
            np.concatenate([heard_s[:1], heard_s[1:][is_gap], [np.inf]]),
        )

    def hold(self, time_s: Floats) -> Bools:
        is_inside: Bools = self.from_s[self.until_s.searchsorted(time_s, "right")] < time_s
        return is_inside


def _ends_with_leap(step_s: Floats, step_ft: Floats) -> bool:
    """A radar track that is dying often jumps to a neighbour's echo for its last report."""
    if len(step_s) < 4:
        return False
    fastest_fps = (step_ft[-4:-1] / step_s[-4:-1]).max() + _SURGE_FT_PER_S2 * step_s[-1]
    return bool(step_ft[-1] > fastest_fps * step_s[-1] + _PARKED_FT)


def _is_believed(altitude_ft: Floats, interval_s: float) -> Bools:
    """An altitude far from the median about it is a garbled reply, or another aircraft's."""
    is_believed = ~np.isnan(altitude_ft)
    spike = 2, _SPIKE_FT + 2 * _SPIKE_FPS * interval_s
    known_ft = altitude_ft[is_believed]
    if np.abs(known_ft[1:] - known_ft[:-1]).max(initial=0) <= spike[1]:
        return is_believed
    for half, within_ft in (
        (max(round(_WRONG_RUN_S / interval_s), 2), _WRONG_RUN_FT + spike[1]),
        spike,
    ):
        known_ft = altitude_ft[is_believed]
        if len(known_ft) > 2 * half and np.abs(np.diff(known_ft)).max() > within_ft:
            middle = np.arange(len(known_ft)).clip(half, len(known_ft) - half - 1)
            median_ft = np.median(known_ft[middle[:, None] + np.arange(-half, half + 1)], 1)
            is_believed[is_believed] = np.abs(known_ft - median_ft) <= within_ft
    return is_believed
