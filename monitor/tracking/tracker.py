"""The track table: runs both trackers over a window of cycles, and coasts between reports."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config import Settings
from monitor.counts import tally
from monitor.geodesy import cross, dot, length
from monitor.picture import Declarations, Picture
from monitor.reports import Reports
from monitor.tracking import horizontal, vertical
from monitor.tracking.measurements import IDENTITY_S, Measurements
from monitor.tracking.tracks import HIGHEST_TRANSITION_FT, Tracks
from monitor.tracking.window import NEVER_S, Array, Memory, Window
from monitor.units import S_PER_HOUR, S_PER_MIN

_MAX_CYCLES = 512
_CELLS = 30_000  # Cycles times aircraft in one window: large enough to hide NumPy's overhead.
_FLYING_KT = 190.0  # Faster than this with an altitude, a ground flag is wrong.
_STILL_KT = 0.05  # Any slower, and the direction is only the rounding error of the filter.
_STANDARD_HPA = 1013.25
_FT_PER_HPA = 27.3


class Tracker:
    """Follows every aircraft. The tracks are the same however the cycles are grouped."""

    def __init__(self, settings: Settings, rejected: Counter[str]) -> None:
        self._settings = settings.tracking
        self._max_tracks = settings.engine.max_tracks
        self._rejected = rejected
        self.memory = Memory()

    def remembers_any(self, time_s: float) -> bool:
        return bool(self._remembered(time_s).any())

    def cycles_at_once(self) -> int:
        known = len(self.memory.address)
        return max(1, min(_MAX_CYCLES, _CELLS // known)) if known else 1

    def update(self, times_s: Floats, reports: Reports) -> Picture:
        """Runs the first of these cycles, and as many more as fit in one window."""
        times_s, reports, slot = self._admit(times_s, reports)
        window = Window(self.memory, times_s, reports, slot)
        self._heard_s()[slot] = reports.time_s  # The last of each aircraft stays.
        measured = Measurements(window, self._settings, self._rejected)
        plan = self._filter(
            "horizontal",
            horizontal.NO_TRACK,
            lambda state, fixes: horizontal.update(state, fixes, self._settings, self._rejected),
            *measured.fixes(),
            len(times_s),
        )
        profile = self._filter(
            "vertical",
            vertical.NO_TRACK,
            lambda state, altitudes: vertical.update(state, altitudes, self._rejected),
            *measured.altitudes(),
            len(times_s),
        )
        tracks = self._snapshot(times_s, measured, plan, profile)
        placed = self.memory.address[measured.is_placed]
        return Picture(times_s.tolist(), tracks, Declarations.among(reports), placed)

    def agrees_with(self, other: "Tracker", time_s: float) -> bool:
        """Whether all that still matters at a time is the same, to the filters' last decimals."""
        own, theirs = self._current(time_s), other._current(time_s)
        return own.keys() == theirs.keys() and all(_same(own[k], theirs[k]) for k in own)

    def _current(self, time_s: float) -> dict[str, Array]:
        arrays, current = self.memory.arrays, {}
        for name, values in list(arrays.items()):
            if name == "horizontal":
                measured_s = values[horizontal.TIME]
            elif name == "vertical":
                values, measured_s = vertical.as_it_matters(values, time_s), values[vertical.TIME]
            else:
                measured_s = arrays.get(f"{name.partition('.')[0]}.measured_s", values)
            if (matters := measured_s >= time_s - IDENTITY_S).any():
                current[name] = values[..., matters]
                current[f"{name} of"] = self.memory.address[matters]
        return current

    def _heard_s(self) -> Floats:
        return self.memory.recall("heard_s", np.array(NEVER_S))

    def _remembered(self, time_s: float) -> Bools:
        return self._heard_s() >= time_s - IDENTITY_S

    def _admit(self, times_s: Floats, reports: Reports) -> tuple[Floats, Reports, Ints]:
        """Makes room for new aircraft, in fewer cycles if there are many. Adds reports' slots."""
        kept = self._remembered(times_s[0])
        known = self.memory.address[kept]
        while True:
            reports, _ = reports.split_after(times_s[-1])
            heard, inverse = _unique(reports.address)
            new = np.setdiff1d(heard, known, assume_unique=True)
            total = len(known) + len(new)
            if len(times_s) == 1 or total <= min(self._max_tracks, 2 * _CELLS // len(times_s)):
                break
            times_s = times_s[: len(times_s) // 2]
        room = self._max_tracks - len(known)
        self.memory.keep(kept, new[:room])
        slot = np.searchsorted(self.memory.address, heard)[inverse]
        if len(new) > room:
            admitted = ~np.isin(reports.address, new[room:])
            tally(self._rejected, "track_limit", ~admitted)
            reports, slot = reports.take(admitted), slot[admitted]
        return times_s, reports, slot

    def _filter(
        self,
        name: str,
        no_track: Floats,
        update: Callable[[Floats, Any], Floats],
        cycles: Ints,
        reports: tuple[Any, ...],
        cycle_count: int,
    ) -> Floats:
        """The state before the first cycle and after each, as (state row, cycle, aircraft)."""
        states = [self.memory.recall(name, no_track)]
        for of_cycle in zip(*reports, strict=True):
            states.append(update(states[-1], type(reports)(*of_cycle)))
        self.memory.arrays[name] = states[-1]
        updates_before = np.searchsorted(cycles, np.arange(cycle_count + 1))
        return np.stack(states, axis=1).take(updates_before, axis=1)

    def _snapshot(
        self, times_s: Floats, measured: Measurements, plan: Floats, profile: Floats
    ) -> Tracks:
        coast_s = self._settings.coast_s
        fixed_s = plan[horizontal.TIME]
        cells = np.flatnonzero(fixed_s[1:] >= times_s[:, None] - coast_s)
        cycle, slot = np.divmod(cells, fixed_s.shape[1])
        time_s = times_s[cycle]
        plan, profile = (s[:, 1:].reshape(len(s), -1).take(cells, 1) for s in (plan, profile))

        age_s = time_s - plan[horizontal.TIME]
        velocity = plan[horizontal.VELOCITY]
        point_nm = plan[horizontal.POINT] + velocity * age_s
        speed = length(velocity)
        velocity = velocity * (speed >= _STILL_KT / S_PER_HOUR)
        to_right = dot(cross(plan[horizontal.ACCELERATION], velocity), point_nm) / length(point_nm)

        altitude_age_s = time_s - profile[vertical.TIME]
        has_altitude = altitude_age_s <= coast_s
        rate_fps = vertical.credible_rate_fps(profile)
        # Whole feet, so that a filter's last decimals never turn 1,000 ft into less.
        altitude_ft = np.round(profile[vertical.ALTITUDE] + rate_fps * altitude_age_s)
        is_flying = has_altitude & (speed > _FLYING_KT / S_PER_HOUR)

        sigma_nm = measured.position_sigma_nm.take(cells)
        has_velocity = measured.has_velocity.take(cells)
        derived_sigma_kt = (
            sigma_nm / horizontal.memory_s(sigma_nm, has_velocity) ** 1.5 * S_PER_HOUR
        )
        # Without a broadcast velocity, noisy positions need several reports to give one.
        hits_needed = np.where(has_velocity, 2, np.where(sigma_nm < 0.05, 3, 10))

        qnh_hpa = measured.status("qnh_hpa").take(cells)
        offset_ft = np.where(np.abs(qnh_hpa - 1000) < 80, qnh_hpa - _STANDARD_HPA, 0) * _FT_PER_HPA
        offset_ft[np.abs(offset_ft) < 25] = 0.0  # The standard setting, in steps of 0.8 hPa.
        selected_ft = np.round(measured.status("selected_altitude_ft").take(cells), -2)
        return Tracks(
            time_s=time_s,
            address=self.memory.address[slot],
            point_nm=point_nm.T,
            velocity_kt=(velocity * S_PER_HOUR).T,
            turn_rate_dps=np.degrees(to_right / np.maximum(speed * speed, 1e-4)),
            altitude_ft=np.where(has_altitude, altitude_ft, np.nan),
            vertical_rate_fpm=np.round(rate_fps * S_PER_MIN) * has_altitude + 0.0,
            altitude_age_s=np.where(has_altitude, altitude_age_s, np.nan),
            is_gnss_altitude=has_altitude & (profile[vertical.IS_GNSS] > 0),
            gnss_minus_baro_ft=measured.gnss_minus_baro_ft.take(cells),
            selected_altitude_ft=selected_ft - offset_ft * (selected_ft < HIGHEST_TRANSITION_FT),
            qnh_offset_ft=offset_ft,
            on_ground=measured.says_on_ground.take(cells) & ~is_flying,
            is_confirmed=(plan[horizontal.HITS] >= hits_needed)
            & (~has_altitude | (profile[vertical.HITS] >= 2)),
            is_fresh=(fixed_s[1:] > fixed_s[:-1]).take(cells),
            position_age_s=age_s,
            position_sigma_nm=sigma_nm,
            velocity_sigma_kt=np.where(
                has_velocity, measured.velocity_sigma_kt.take(cells), derived_sigma_kt / 2
            ),
            source=measured.source.take(cells),
            callsign=measured.status("callsign", IDENTITY_S).take(cells),
            squawk=measured.status("squawk", IDENTITY_S).take(cells),
            category=measured.status("category", IDENTITY_S).take(cells),
        )


def _same(a: Array, b: Array) -> bool:
    if a.dtype.kind != "f":
        return np.array_equal(a, b)
    return a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-10, equal_nan=True)


def _unique(address: Ints) -> tuple[Ints, Ints]:
    """As np.unique with the inverse, by one plain sort of address and row packed together."""
    packed = np.sort(address.astype(np.int64) << 32 | np.arange(len(address)))
    ordered = (packed >> 32).astype(np.int32)
    is_first = np.diff(ordered, prepend=ordered[:1] - 1) > 0
    inverse = np.empty(len(address), np.intp)
    inverse[packed & 0xFFFFFFFF] = np.cumsum(is_first) - 1
    return ordered[is_first], inverse
