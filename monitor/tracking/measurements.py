"""Chooses, for each cell of a window, the values that the trackers are given."""

from collections import Counter

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config.engine import TrackingSettings
from monitor.counts import in_range, tally
from monitor.geodesy import east_north, surface_point
from monitor.reports import Reports, Source
from monitor.tracking import accuracy
from monitor.tracking.alpha_beta import FORGET_S
from monitor.tracking.association import PRECEDENCE_S, Associated
from monitor.tracking.horizontal import Fixes
from monitor.tracking.hypotheses import Trust
from monitor.tracking.positions import Positions
from monitor.tracking.quantities import SAME_PLACE_NM, TAXI_KT, WITH_POSITION_S
from monitor.tracking.vertical import Altitudes
from monitor.tracking.window import MEMORY_S, NEVER_S, Array, Latest, Window, before
from monitor.units import NM_PER_DEG, S_PER_HOUR, S_PER_MIN

IDENTITY_S = MEMORY_S  # How long each kind of value stays valid.
_ALTITUDE_RANGE_FT = (-2000.0, 180_000.0)  # No balloon has been higher.
_STATUS_S = 60.0
_VELOCITY_S = 10.0
_STILL_KT = 1.0
_NAMES = ("callsign", "category")  # These do not age, so a late source may give them.
_UNKNOWN = {name: unknown for name, (_, unknown) in Reports.layout().items()}


class Measurements:
    """A window's reports, less the impossible, the frozen and those that are not believed."""

    def __init__(
        self,
        window: Window,
        associated: Associated,
        settings: TrackingSettings,
        rejected: Counter[str],
    ) -> None:
        self._window, self._reports, self._rejected = window, associated.reports, rejected
        reports, trust = associated.reports, associated.trust
        self._measured_s = reports.time_s - reports.age_s
        self._is_used = trust < Trust.FROZEN.value
        self._is_own = trust < Trust.AMBIGUOUS.value
        self._is_late = trust == Trust.LATE.value
        self.restarts: Bools = np.zeros(len(window), np.bool_)
        self.restarts[window.cell[trust == Trust.RESTART.value]] = True
        is_distrusted = self._is_own & (trust > Trust.WEAKER.value)
        self.distrusted_s: Floats = self._latest("distrusted", is_distrusted).measured_s

        speed_kt, limit_fpm = reports.ground_speed_kt, settings.max_vertical_rate_fpm
        has_speed = in_range(speed_kt, 0, settings.max_speed_kt, rejected, "impossible_speed")
        moves = has_speed & (speed_kt > TAXI_KT)
        stands = (speed_kt < _STILL_KT) & (reports.on_ground == 1)
        has_velocity = has_speed & ((np.abs(reports.track_deg) <= 360) | stands) & self._is_used
        has_rate = in_range(
            reports.vertical_rate_fpm, -limit_fpm, limit_fpm, rejected, "impossible_rate"
        )
        self._velocity = self._latest("velocity", has_velocity, "ground_speed_kt", "track_deg")
        self._rate = self._latest("rate", has_rate & self._is_used, "vertical_rate_fpm")
        self._position = self._latest(
            "position",
            associated.has_position & self._is_used,
            "latitude_deg",
            "longitude_deg",
            "source",
        )
        self.moved_s: Floats = self._latest("moved", moves & self._is_own).measured_s
        self.speed_kt: Floats = self._velocity.values[0]
        self.source: Ints = self._position.values[2]
        self.says_on_ground: Bools = self._says_on_ground(moves)
        self.has_velocity: Bools = _is_as_recent(self._velocity, self._position.measured_s)
        self._drop_stale_surface_speeds()

        nac_p, nic, nac_v = (self.status(name, own=True) for name in ("nac_p", "nic", "nac_v"))
        self._nac_p = nac_p
        self.lacks_integrity: Bools = accuracy.lacks_integrity(self.source, nac_p, nic)
        self.position_sigma_nm = accuracy.position_sigma_nm(self.source, nac_p, nic)
        self.velocity_sigma_kt = accuracy.velocity_sigma_kt(self.source, nac_v)
        self.gnss_minus_baro_ft: Floats = self.status("gnss_minus_baro_ft", IDENTITY_S)
        self.category: Ints = self.status("category", IDENTITY_S)

        self.is_placed: Bools = window.rises(self._position.measured_s)
        is_frozen = self._frozen()
        self.has_fix: Bools = self.is_placed & ~is_frozen
        self.altitude_s, self.altitude_ft, self._is_gnss = self._altitudes()
        # A frozen state repeats its altitude too.
        is_stale = is_frozen & (self.altitude_s == self._position.measured_s)
        self.has_altitude: Bools = window.rises(self.altitude_s) & ~is_stale

    def status(self, column: str, valid_s: float = _STATUS_S, *, own: bool = False) -> Array:
        """The latest value of a column of the reports, or its unknown value. Ask once a window.

        An `own` value describes the source of the position, so no weaker source may give it.
        """
        values = getattr(self._reports, column)
        if values.dtype.kind == "S":
            known = values != b""
        else:
            known = np.isfinite(values) if values.dtype.kind == "f" else values >= 0
        is_allowed = self._is_own | self._is_late if column in _NAMES else self._is_own
        latest = self._latest(column, known & (self._is_used if own else is_allowed), column)
        [grid] = latest.values
        grid[latest.measured_s < self._window.time_s - valid_s] = _UNKNOWN[column]
        return grid

    def fixes(self, cells: Ints) -> Fixes:
        has_velocity = self.has_velocity[cells]
        speed_kt, track_deg = (values[cells] for values in self._velocity.values)
        speed = np.where(has_velocity, speed_kt / S_PER_HOUR, 0.0)
        track = np.radians(np.where(has_velocity & ~np.isnan(track_deg), track_deg, 0.0))
        point_nm = surface_point(*(values[cells] for values in self._position.values[:2]))
        east, north = east_north(point_nm)
        return Fixes(
            self._position.measured_s[cells],
            point_nm,
            has_velocity,
            east * (speed * np.sin(track)) + north * (speed * np.cos(track)),
            self.position_sigma_nm[cells],
        )

    def positions(self, cycle: Ints) -> Positions:
        """The window's new positions, by cycle and then address. Takes each cell's cycle."""
        window, cells = self._window, self.has_fix.nonzero()[0]
        cells = cells[np.argsort(cycle[cells], kind="stable")]
        time_s = self._position.measured_s[cells]
        has_altitude = np.abs(self.altitude_s[cells] - time_s) <= WITH_POSITION_S
        has_velocity = np.abs(self._velocity.measured_s[cells] - time_s) <= WITH_POSITION_S
        has_velocity &= self.has_velocity[cells]
        has_rate = np.abs(self._rate.measured_s[cells] - time_s) <= WITH_POSITION_S
        latitude_deg, longitude_deg, source = (each[cells] for each in self._position.values)
        speed_kt, track_deg = (
            np.where(has_velocity, each[cells], np.nan) for each in self._velocity.values
        )
        return Positions(
            time_s=time_s,
            cycle_s=window.time_s[cells],
            address=window.address[cells],
            latitude_deg=latitude_deg,
            longitude_deg=longitude_deg,
            altitude_ft=np.where(has_altitude, self.altitude_ft[cells], np.nan),
            is_gnss_altitude=has_altitude & self._is_gnss[cells],
            gnss_minus_baro_ft=self.gnss_minus_baro_ft[cells],
            ground_speed_kt=speed_kt,
            track_deg=track_deg,
            vertical_rate_fpm=np.where(has_rate, self._rate.values[0][cells], np.nan).astype("f4"),
            nac_p=self._nac_p[cells],
            on_ground=self.says_on_ground[cells],
            source=source,
            category=self.category[cells],
        )

    def altitudes(self, cells: Ints) -> Altitudes:
        has_rate = _is_as_recent(self._rate, self.altitude_s)[cells]
        return Altitudes(
            self.altitude_s[cells],
            self.altitude_ft[cells],
            self._is_gnss[cells],
            has_rate,
            np.where(has_rate, self._rate.values[0][cells] / S_PER_MIN, 0.0),
        )

    def _latest(self, name: str, given: Bools, *columns: str) -> Latest:
        """Columns of the last report for which `given` holds."""
        rows = given.nonzero()[0]
        values = [(getattr(self._reports, each)[rows], _UNKNOWN[each]) for each in columns]
        return self._window.carry(name, self._window.cell[rows], self._measured_s[rows], *values)

    def _altitudes(self) -> tuple[Floats, Floats, Bools]:
        """The time and value of the best altitude, and whether it is a GNSS height.

        That of the position's source is preferred, then that of a weaker source or of a reply,
        which may be a neighbour's, then GNSS height.
        """
        reports = self._reports
        has_baro, has_gnss = (
            in_range(values, *_ALTITUDE_RANGE_FT, self._rejected, "impossible_altitude")
            for values in (reports.altitude_ft, reports.gnss_altitude_ft)
        )
        is_best = self._is_used & (reports.source != Source.MODE_S.value)
        time_s, [altitude_ft] = self._latest("altitude", has_baro & is_best, "altitude_ft")
        reply = self._latest("reply", has_baro & self._is_own & ~is_best, "altitude_ft")
        gnss = self._latest("gnss", has_gnss & self._is_used & ~has_baro, "gnss_altitude_ft")

        uses_reply = reply.measured_s > time_s + PRECEDENCE_S
        time_s = np.where(uses_reply, reply.measured_s, time_s)
        altitude_ft = np.where(uses_reply, reply.values[0], altitude_ft)
        is_gnss = gnss.measured_s > time_s + 3 * PRECEDENCE_S
        if is_gnss.any():
            time_s = np.where(is_gnss, gnss.measured_s, time_s)
            altitude_ft = np.where(is_gnss, gnss.values[0], altitude_ft)
            converts = is_gnss & ~np.isnan(self.gnss_minus_baro_ft)
            altitude_ft[converts] -= self.gnss_minus_baro_ft[converts]
            is_gnss &= ~converts
        return time_s, altitude_ft, is_gnss

    def _says_on_ground(self, moves: Bools) -> Bools:
        """A later report with an altitude and a flying speed ends a ground flag."""
        reports = self._reports
        tells = (reports.on_ground >= 0) | (moves & ~np.isnan(reports.altitude_ft))
        flag = self._latest("on_ground", tells & self._is_own, "on_ground")
        on_ground: Bools = flag.values[0] == 1
        return on_ground & (flag.measured_s >= self._window.time_s - _STATUS_S)

    def _drop_stale_surface_speeds(self) -> None:
        """Some tables repeat the speed of the touchdown all the way to the gate."""
        window, speed_kt = self._window, self.speed_kt
        if not (self.says_on_ground.any() or window.knows("stale_speed")):
            return
        repeats = self.says_on_ground & (speed_kt > TAXI_KT) & (speed_kt == before(speed_kt))
        cells = (repeats & window.rises(self._velocity.measured_s)).nonzero()[0]
        stale = window.carry("stale_speed", cells, self._velocity.measured_s[cells])
        self.has_velocity &= stale.measured_s != self._velocity.measured_s

    def _frozen(self) -> Bools:
        """A position repeated by an aircraft that cannot be standing still."""
        time_s, (latitude, longitude, _) = self._position
        cells = self.is_placed.nonzero()[0]
        earlier, latitude_deg, placed_s = cells - 1, latitude[cells], time_s[cells]
        north_deg = latitude_deg - latitude[earlier]
        east_deg = (longitude[cells] - longitude[earlier]) * np.cos(np.radians(latitude_deg))
        moved_nm = np.sqrt(north_deg * north_deg + east_deg * east_deg) * NM_PER_DEG
        elapsed_s = placed_s - time_s[earlier]
        elapsed_h = elapsed_s / S_PER_HOUR
        is_repeat = moved_nm == 0
        fast_s = np.where(moved_nm > TAXI_KT * elapsed_h, placed_s, NEVER_S)
        fast_s = self._window.carry("fast", cells[~is_repeat], fast_s[~is_repeat]).measured_s
        was_fast = fast_s[cells] >= placed_s - MEMORY_S

        speed_kt = self.speed_kt[cells]
        # Over a short step, noise can hide the motion; only an exact repeat is then sure.
        falls_short = (speed_kt * elapsed_h > 2 * SAME_PLACE_NM) & (moved_nm < SAME_PLACE_NM)
        has_stopped = np.where(
            self.has_velocity[cells],
            (speed_kt > TAXI_KT) & (falls_short | is_repeat),
            is_repeat & was_fast & ~self.says_on_ground[cells],
        )
        is_frozen = np.zeros(len(time_s), np.bool_)
        is_frozen[cells] = has_stopped & (elapsed_s < FORGET_S)
        tally(self._rejected, "frozen_position", is_frozen)
        return is_frozen


def _is_as_recent(rate: Latest, measured_s: Floats) -> Bools:
    return (rate.measured_s >= measured_s - _VELOCITY_S) & ~np.isnan(rate.values[0])
