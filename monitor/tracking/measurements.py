"""Chooses, for each cycle and aircraft, the values that the trackers are given.

Every grid here is cycle by aircraft.
"""

from collections import Counter

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config.engine import TrackingSettings
from monitor.counts import tally
from monitor.geodesy import east_north, surface_point
from monitor.reports import Source
from monitor.tracking import accuracy
from monitor.tracking.horizontal import Fixes
from monitor.tracking.plausibility import ALTITUDE_RANGE_FT, FORGET_S, in_range
from monitor.tracking.vertical import Altitudes
from monitor.tracking.window import Array, Latest, Window
from monitor.units import NM_PER_DEG, S_PER_HOUR, S_PER_MIN

IDENTITY_S = 300.0  # How long each kind of value stays valid.
_STATUS_S = 60.0
_VELOCITY_S = 10.0
_PRECEDENCE_S = 5.0  # A weaker source is used once the stronger has been silent this long.
_MOVING_KT = 40.0
_STILL_KT = 1.0
_SAME_PLACE_DEG = 1.5e-4  # 17 m: even and odd frames encode one place a few metres apart.


class Measurements:
    """A window's reports, less the impossible, the frozen and those of a weaker source."""

    def __init__(self, window: Window, settings: TrackingSettings, rejected: Counter[str]) -> None:
        self._window, self._rejected = window, rejected
        reports = window.reports
        has_position = self._possible(reports.latitude_deg, 90, "impossible_position")
        has_position &= self._possible(reports.longitude_deg, 360, "impossible_position")
        self._usable = ~self._outranked(has_position)

        has_velocity = in_range(
            reports.ground_speed_kt, 0, settings.max_speed_kt, rejected, "impossible_speed"
        )
        stands = (reports.ground_speed_kt < _STILL_KT) & (reports.on_ground == 1)
        has_velocity &= (np.abs(reports.track_deg) <= 360) | stands
        has_velocity &= self._usable
        has_rate = self._possible(
            reports.vertical_rate_fpm, settings.max_vertical_rate_fpm, "impossible_rate"
        )
        self._velocity = window.latest("velocity", has_velocity, "ground_speed_kt", "track_deg")
        self._rate = window.latest("rate", has_rate & self._usable, "vertical_rate_fpm")
        self._position = window.latest(
            "position", has_position & self._usable, "latitude_deg", "longitude_deg", "source"
        )
        self.is_placed: Bools = np.asarray(self._position.is_new.any(axis=0))
        self.source: Ints = self._position.values[2][1:]
        self.says_on_ground: Bools = self._says_on_ground()
        self.has_velocity: Bools = _is_as_recent(self._velocity, self._position.measured_s[1:])
        self.position_sigma_nm = accuracy.position_sigma_nm(
            self.source, self.status("nac_p"), self.status("nic")
        )
        self.velocity_sigma_kt = accuracy.velocity_sigma_kt(self.source, self.status("nac_v"))
        self.gnss_minus_baro_ft: Floats = self.status("gnss_minus_baro_ft", IDENTITY_S)
        self._is_frozen = self._frozen()

    def status(self, column: str, valid_s: float = _STATUS_S) -> Array:
        """The latest known value of a column of the reports, or its unknown value."""
        values = getattr(self._window.reports, column)
        if values.dtype.kind == "S":
            known = np.ascontiguousarray(values).view(np.uint8)[:: values.itemsize] != 0
        else:
            known = np.isfinite(values) if values.dtype.kind == "f" else values >= 0
        latest = self._window.latest(column, known, column)
        grid = latest.values[0][1:]
        expired = latest.measured_s[1:] < self._window.times_s[:, None] - valid_s
        grid[expired] = self._window.reports.layout()[column][1]
        return grid

    def fixes(self) -> tuple[Ints, Fixes]:
        """The cycles that have a new position, and their reports."""
        is_new = self._position.is_new & ~self._is_frozen
        cycles = np.flatnonzero(is_new.any(axis=1))
        latitude, longitude = (np.nan_to_num(v[cycles + 1]) for v in self._position.values[:2])
        has_velocity = self.has_velocity[cycles]
        speed_kt, track_deg = (
            np.where(has_velocity, np.nan_to_num(values[cycles + 1]), 0.0)
            for values in self._velocity.values
        )
        point_nm = surface_point(latitude, longitude)
        east, north = east_north(point_nm)
        track, speed = np.radians(track_deg), speed_kt / S_PER_HOUR
        velocity = east * (speed * np.sin(track)) + north * (speed * np.cos(track))
        return cycles, Fixes(
            is_new[cycles],
            self._position.measured_s[cycles + 1],
            point_nm.swapaxes(0, 1),
            has_velocity,
            velocity.swapaxes(0, 1),
            self.position_sigma_nm[cycles],
        )

    def altitudes(self) -> tuple[Ints, Altitudes]:
        """The cycles that have a new altitude, and their reports.

        A squitter's is preferred, then a reply's, which may be a neighbour's, then GNSS height.
        """
        window, reports = self._window, self._window.reports
        has_baro, has_gnss = (
            in_range(values, *ALTITUDE_RANGE_FT, self._rejected, "impossible_altitude")
            & self._usable
            for values in (reports.altitude_ft, reports.gnss_altitude_ft)
        )
        is_reply = reports.source == Source.MODE_S
        own = window.latest("altitude", has_baro & ~is_reply, "altitude_ft")
        reply = window.latest("reply", has_baro & is_reply, "altitude_ft")
        gnss = window.latest("gnss", has_gnss & ~has_baro, "gnss_altitude_ft")

        uses_reply = reply.measured_s > own.measured_s + _PRECEDENCE_S
        time_s = np.where(uses_reply, reply.measured_s, own.measured_s)
        altitude_ft = np.where(uses_reply, reply.values[0], own.values[0])
        is_gnss = gnss.measured_s > time_s + 3 * _PRECEDENCE_S
        if is_gnss.any():
            time_s = np.where(is_gnss, gnss.measured_s, time_s)
            altitude_ft = np.where(is_gnss, gnss.values[0], altitude_ft)
            converts = is_gnss[1:] & ~np.isnan(self.gnss_minus_baro_ft)
            altitude_ft[1:][converts] -= self.gnss_minus_baro_ft[converts]
            is_gnss[1:] &= ~converts

        # A frozen state repeats its altitude too.
        is_stale = self._is_frozen & (time_s[1:] == self._position.measured_s[1:])
        is_new = (time_s[1:] > time_s[:-1]) & ~is_stale
        cycles = np.flatnonzero(is_new.any(axis=1))
        has_rate = _is_as_recent(self._rate, time_s[1:])[cycles]
        return cycles, Altitudes(
            is_new[cycles],
            time_s[cycles + 1],
            np.nan_to_num(altitude_ft[cycles + 1]),
            is_gnss[cycles + 1],
            has_rate,
            np.where(has_rate, self._rate.values[0][cycles + 1] / S_PER_MIN, 0.0),
        )

    def _says_on_ground(self) -> Bools:
        """A later position with an altitude and a flying speed ends a ground flag."""
        window, reports = self._window, self._window.reports
        flies = (reports.ground_speed_kt > _MOVING_KT) & ~np.isnan(reports.altitude_ft)
        flag = window.latest("on_ground", (reports.on_ground >= 0) | flies, "on_ground")
        is_valid = flag.measured_s[1:] >= window.times_s[:, None] - _STATUS_S
        on_ground: Bools = is_valid & (flag.values[0][1:] == 1)
        return on_ground

    def _possible(self, values: Floats, limit: float, reason: str) -> Bools:
        return in_range(values, -limit, limit, self._rejected, reason)

    def _outranked(self, has_position: Bools) -> Bools:
        """MLAT, TIS-B and the like, of an aircraft whose own positions are arriving."""
        window, source = self._window, self._window.reports.source
        direct = window.latest("direct", has_position & (source == Source.ADSB))
        is_relayed: Bools = (source != Source.ADSB) & (source != Source.MODE_S)
        if is_relayed.any():
            is_relayed &= (
                direct.measured_s.take(window.cell) > window.reports.time_s - _PRECEDENCE_S
            )
            tally(self._rejected, "weaker_source", is_relayed)
        return is_relayed

    def _frozen(self) -> Bools:
        """A position repeated by an aircraft that cannot be standing still."""
        latitude, longitude, _ = self._position.values
        north_deg = np.diff(latitude, axis=0)
        cells = np.nonzero(self._position.is_new & (np.abs(north_deg) < _SAME_PLACE_DEG))
        before, now = cells, (cells[0] + 1, cells[1])
        east_deg = (longitude[now] - longitude[before]) * np.cos(np.radians(latitude[now]))
        moved_deg = np.hypot(north_deg[cells], east_deg)
        elapsed_s = self._position.measured_s[now] - self._position.measured_s[before]
        speed_kt = self._velocity.values[0][now]
        expected_deg = speed_kt * elapsed_s / S_PER_HOUR / NM_PER_DEG
        # Over a short step, noise can hide the motion; only an exact repeat is then sure.
        falls_short = (expected_deg > 2 * _SAME_PLACE_DEG) & (moved_deg < _SAME_PLACE_DEG)
        has_stopped = np.where(
            self.has_velocity[cells],
            (speed_kt > _MOVING_KT) & (falls_short | (moved_deg == 0)),
            (moved_deg == 0) & ~self.says_on_ground[cells] & self._was_fast()[cells],
        )
        is_frozen = np.zeros_like(self.has_velocity)
        is_frozen[cells] = has_stopped & (elapsed_s < FORGET_S)
        tally(self._rejected, "frozen_position", is_frozen)
        return is_frozen

    def _was_fast(self) -> Bools:
        """Whether the last step that went anywhere was too fast to have ended in a standstill."""
        latitude, longitude, _ = self._position.values
        east_deg = np.diff(longitude, axis=0) * np.cos(np.radians(latitude[1:]))
        step_nm = np.hypot(np.diff(latitude, axis=0), east_deg) * NM_PER_DEG
        is_fast = step_nm * S_PER_HOUR > _MOVING_KT * np.diff(self._position.measured_s, axis=0)
        memory = self._window.memory
        steps = np.vstack([memory.recall("position.was_fast", np.array(False)), is_fast])
        last = np.maximum.accumulate((step_nm > 0) * np.arange(1, len(steps))[:, None], axis=0)
        was_fast: Bools = np.take_along_axis(steps, last, axis=0)
        memory.arrays["position.was_fast"] = was_fast[-1]
        return was_fast


def _is_as_recent(rate: Latest, measured_s: Floats) -> Bools:
    return (rate.measured_s[1:] >= measured_s - _VELOCITY_S) & ~np.isnan(rate.values[0][1:])
