"""Chooses, for each cell of a window, the values that the trackers are given."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config.engine import TrackingSettings
from monitor.counts import tally
from monitor.geodesy import east_north, surface_point
from monitor.kernels import fused
from monitor.tracking.given import MOVING_KT, Given
from monitor.tracking.horizontal import Fixes
from monitor.tracking.plausibility import FORGET_S
from monitor.tracking.sifting import PRECEDENCE_S, Sifted
from monitor.tracking.status import status_of
from monitor.tracking.vertical import Altitudes
from monitor.tracking.window import MEMORY_S, NEVER_S, Latest, Window, before
from monitor.units import NM_PER_DEG, RAD_PER_DEG, S_PER_HOUR, S_PER_MIN

_VELOCITY_S = 10.0  # How long a velocity stays valid.
_SAME_PLACE_DEG = 1.5e-4  # 17 m: even and odd frames encode one place a few metres apart.


class Measurements:
    """A window's reports, less the impossible, the frozen and those that are not believed."""

    def __init__(
        self, window: Window, sifted: Sifted, settings: TrackingSettings, rejected: Counter[str]
    ) -> None:
        self._window = window
        given = Given(window, sifted, settings, rejected)
        gives = given.gives
        self.restarts: Bools = np.zeros(len(window), np.bool_)
        self.restarts[window.cell[gives.restart]] = True
        self.distrusted_s: Floats = given.latest("distrusted", gives.distrust).measured_s
        velocity = given.latest("velocity", gives.velocity, "ground_speed_kt", "track_deg")
        place = "latitude_deg", "longitude_deg", "source"
        position = given.latest("position", gives.position, *place)
        self._velocity, self._position = velocity, position
        self._rate = given.latest("rate", gives.rate, "vertical_rate_fpm")
        self.moved_s: Floats = given.latest("moved", gives.motion).measured_s
        self.speed_kt: Floats = velocity.values[0]
        self.source: Ints = position.values[2]
        self.status = status_of(given, self.source)
        self.says_on_ground = self.status.on_ground
        self.has_velocity: Bools = _is_as_recent(velocity, position.measured_s)
        self._drop_stale_surface_speeds()

        self.is_placed: Bools = window.rises(position.measured_s)
        is_frozen = self._frozen()
        tally(rejected, "frozen_position", is_frozen)
        self.has_fix: Bools = self.is_placed & ~is_frozen
        self.altitude_s, self.altitude_ft, self._is_gnss = _best_altitudes(
            given.latest("altitude", gives.altitude, "altitude_ft"),
            given.latest("reply", gives.other_altitude, "altitude_ft"),
            given.latest("gnss", gives.gnss_height, "gnss_altitude_ft"),
            self.status.gnss_minus_baro_ft,
        )
        # A frozen state repeats its altitude too.
        is_stale = is_frozen & (self.altitude_s == position.measured_s)
        self.has_altitude: Bools = window.rises(self.altitude_s) & ~is_stale

    def fixes(self, cells: Ints) -> Fixes:
        sigma_nm = self.status.position_sigma_nm
        return _fixes(cells, self._position, self._velocity, self.has_velocity, sigma_nm)

    def altitudes(self, cells: Ints) -> Altitudes:
        return _altitudes(cells, self.altitude_s, self.altitude_ft, self._is_gnss, self._rate)

    def _drop_stale_surface_speeds(self) -> None:
        """Some tables repeat the speed of the touchdown all the way to the gate."""
        window, speed_kt, measured_s = self._window, self.speed_kt, self._velocity.measured_s
        if not (window.knows("stale_speed") or np.count_nonzero(self.says_on_ground)):
            return
        repeats = self.says_on_ground & (speed_kt > MOVING_KT) & (speed_kt == before(speed_kt))
        repeats &= window.rises(measured_s)
        stale = window.carry("stale_speed", np.arange(len(window)), repeats, measured_s)
        self.has_velocity &= stale.measured_s != measured_s

    def _frozen(self) -> Bools:
        """A position repeated by an aircraft that cannot be standing still."""
        cells, is_frozen = self.is_placed.nonzero()[0], np.zeros(len(self.is_placed), np.bool_)
        steps = _steps(cells, self._position, self.speed_kt, self.has_velocity, self.says_on_ground)
        fast_s = self._window.carry("fast", cells, steps.moves, steps.fast_s).measured_s
        is_frozen[cells] = steps.has_stopped | (fast_s[cells] >= steps.stops_if_fast_s)
        return is_frozen


class _Steps(NamedTuple):
    """From each position to the next."""

    moves: Bools
    fast_s: Floats  # Its time, if it was made at a flying speed.
    has_stopped: Bools  # Against the speed that it gives.
    stops_if_fast_s: Floats  # With no speed, it has stopped if it was fast since then.


@fused
def _steps(
    cells: Ints, position: Latest, speeds_kt: Floats, has_velocity: Bools, on_ground: Bools
) -> _Steps:
    time_s, (latitude, longitude, _) = position
    earlier, latitude_deg, placed_s = cells - 1, latitude[cells], time_s[cells]
    north_deg = latitude_deg - latitude[earlier]
    east_deg = (longitude[cells] - longitude[earlier]) * np.cos(latitude_deg * RAD_PER_DEG)
    moved_deg = np.sqrt(north_deg * north_deg + east_deg * east_deg)
    elapsed_s = placed_s - time_s[earlier]
    deg_per_kt = elapsed_s / (S_PER_HOUR * NM_PER_DEG)
    is_repeat, is_known = moved_deg == 0, elapsed_s < FORGET_S

    speed_kt, has_speed = speeds_kt[cells], has_velocity[cells]
    # Over a short step, noise can hide the motion; only an exact repeat is then sure.
    falls_short = (speed_kt * deg_per_kt > 2 * _SAME_PLACE_DEG) & (moved_deg < _SAME_PLACE_DEG)
    may_have_stopped = is_known & ~has_speed & is_repeat & ~on_ground[cells]
    return _Steps(
        ~is_repeat,
        np.where(moved_deg > MOVING_KT * deg_per_kt, placed_s, NEVER_S),
        is_known & has_speed & (speed_kt > MOVING_KT) & (falls_short | is_repeat),
        np.where(may_have_stopped, placed_s - MEMORY_S, np.inf),
    )


@fused
def _best_altitudes(
    own: Latest, reply: Latest, gnss: Latest, gnss_minus_baro_ft: Floats
) -> tuple[Floats, Floats, Bools]:
    """The time and value of the best altitude, and whether it is a GNSS height.

    That of the position's source is preferred, then that of a weaker source or of a reply,
    which may be a neighbour's, then GNSS height.
    """
    uses_reply = reply.measured_s > own.measured_s + PRECEDENCE_S
    time_s = np.where(uses_reply, reply.measured_s, own.measured_s)
    altitude_ft = np.where(uses_reply, reply.values[0], own.values[0])
    is_gnss = gnss.measured_s > time_s + 3 * PRECEDENCE_S
    if is_gnss.any():
        time_s = np.where(is_gnss, gnss.measured_s, time_s)
        altitude_ft = np.where(is_gnss, gnss.values[0], altitude_ft)
        converts = is_gnss & ~np.isnan(gnss_minus_baro_ft)
        altitude_ft[converts] -= gnss_minus_baro_ft[converts]
        is_gnss &= ~converts
    return time_s, altitude_ft, is_gnss


@fused
def _fixes(
    cells: Ints, position: Latest, velocity: Latest, has_velocity: Bools, sigma_nm: Floats
) -> Fixes:
    has_velocity = has_velocity[cells]
    speed_kt, track_deg = (values[cells] for values in velocity.values)
    speed = np.where(has_velocity, speed_kt / S_PER_HOUR, 0.0)
    track = np.where(has_velocity & ~np.isnan(track_deg), track_deg, 0.0) * RAD_PER_DEG
    point_nm = surface_point(*(values[cells] for values in position.values[:2]))
    east, north = east_north(point_nm)
    return Fixes(
        position.measured_s[cells],
        point_nm,
        has_velocity,
        east * (speed * np.sin(track)) + north * (speed * np.cos(track)),
        sigma_nm[cells],
    )


@fused
def _altitudes(
    cells: Ints, time_s: Floats, altitude_ft: Floats, is_gnss: Bools, rate: Latest
) -> Altitudes:
    has_rate = _is_as_recent(rate, time_s)[cells]
    rate_fps = np.where(has_rate, rate.values[0][cells] / S_PER_MIN, 0.0)
    return Altitudes(time_s[cells], altitude_ft[cells], is_gnss[cells], has_rate, rate_fps)


@fused
def _is_as_recent(rate: Latest, measured_s: Floats) -> Bools:
    return (rate.measured_s >= measured_s - _VELOCITY_S) & ~np.isnan(rate.values[0])
