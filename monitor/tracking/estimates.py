"""The filters' states as tracks, coasted to the time of each cycle."""

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.geodesy import cross, dot, length
from monitor.tracking import horizontal, vertical
from monitor.tracking.filtering import States
from monitor.tracking.measurements import IDENTITY_S, Measurements
from monitor.tracking.tracks import HIGHEST_TRANSITION_FT, Tracks
from monitor.units import FT_PER_HPA, S_PER_HOUR, S_PER_MIN, STANDARD_HPA

FLYING_KT = 190.0  # Faster than this, a ground flag is wrong.
_STILL_KT = 0.05  # Any slower, and the direction is only the rounding error of the filter.
_CIRCLING_DEG = 100.0  # More than any turn of a circuit adds up to.


class Estimates:
    """What the filters believe in each cell of a window."""

    def __init__(
        self,
        address: Ints,
        measured: Measurements,
        position: States,
        altitude: States,
        coast_s: Floats,
    ) -> None:
        self._address, self._measured, self._coast_s = address, measured, coast_s
        self._position, self._altitude = position, altitude
        qnh_hpa = measured.status("qnh_hpa")
        offset_ft = np.where(np.abs(qnh_hpa - 1000) < 80, qnh_hpa - STANDARD_HPA, 0) * FT_PER_HPA
        offset_ft[np.abs(offset_ft) < 25] = 0.0  # The standard setting, in steps of 0.8 hPa.
        selected_ft = measured.status("selected_altitude_ft").round(-2)
        self._labels = {
            "gnss_minus_baro_ft": measured.gnss_minus_baro_ft,
            "selected_altitude_ft": selected_ft - offset_ft * (selected_ft < HIGHEST_TRANSITION_FT),
            "qnh_offset_ft": offset_ft,
            "source": measured.source,
            "callsign": measured.status("callsign", IDENTITY_S),
            "squawk": measured.status("squawk", IDENTITY_S),
            "category": measured.category,
        }

    def tracks(self, cells: Ints, time_s: Floats, is_fresh: Bools) -> Tracks:
        """A row for each of these cells, at its time."""
        measured, position, altitude = (
            self._measured,
            self._position.at(cells, horizontal.RESIDUAL.start),
            self._altitude.at(cells, vertical.MISSES),
        )
        age_s = time_s - position[horizontal.TIME]
        velocity, acceleration = position[horizontal.VELOCITY], position[horizontal.ACCELERATION]
        point_nm = position[horizontal.POINT] + velocity * age_s
        speed = length(velocity)
        velocity[:, speed < _STILL_KT / S_PER_HOUR] = 0.0
        to_right = dot(cross(acceleration, velocity), point_nm) / length(point_nm)
        onward, turned_deg = dot(acceleration, velocity), position[horizontal.TURNED]

        altitude_age_s = time_s - altitude[vertical.TIME]
        has_altitude = altitude_age_s <= self._coast_s[cells]
        rate_fps = vertical.credible_rate_fps(altitude)
        # Whole feet, so that a filter's last decimals never turn 1,000 ft into less.
        altitude_ft = np.rint(altitude[vertical.ALTITUDE] + rate_fps * altitude_age_s)
        is_flying = has_altitude & (speed > FLYING_KT / S_PER_HOUR)

        sigma_nm, has_velocity = measured.position_sigma_nm[cells], measured.has_velocity[cells]
        memory_s = horizontal.memory_s(sigma_nm, has_velocity)
        derived_sigma_kt = sigma_nm / (memory_s * np.sqrt(memory_s)) * S_PER_HOUR
        # Without a broadcast velocity, noisy positions need several reports to give one.
        hits_needed = np.where(has_velocity, 2, np.where(sigma_nm < 0.05, 3, 10))
        return Tracks(
            time_s=time_s,
            address=self._address[cells],
            point_nm=point_nm.T,
            velocity_kt=(velocity * S_PER_HOUR).T,
            turn_rate_dps=np.degrees(to_right / np.maximum(speed * speed, 1e-4)),
            circling=(np.sign(turned_deg) * (np.abs(turned_deg) > _CIRCLING_DEG)).astype(np.int8),
            acceleration_kt_per_s=onward / np.maximum(speed, 1e-9) * S_PER_HOUR,
            climbed_ft=np.rint(altitude[vertical.ALTITUDE] - altitude[vertical.MEAN])
            * has_altitude,
            altitude_ft=np.where(has_altitude, altitude_ft, np.nan),
            vertical_rate_fpm=np.rint(rate_fps * S_PER_MIN) * has_altitude + 0.0,
            altitude_age_s=np.where(has_altitude, altitude_age_s, np.nan),
            is_gnss_altitude=has_altitude & (altitude[vertical.IS_GNSS] > 0),
            on_ground=measured.says_on_ground[cells] & ~is_flying,
            is_confirmed=(position[horizontal.HITS] >= hits_needed)
            & (~has_altitude | (altitude[vertical.HITS] >= 2)),
            is_fresh=is_fresh,
            position_age_s=age_s,
            position_sigma_nm=sigma_nm,
            scatter_nm=np.sqrt(position[horizontal.SCATTER]),
            has_velocity=has_velocity,
            velocity_sigma_kt=np.where(
                has_velocity, measured.velocity_sigma_kt[cells], derived_sigma_kt / 2
            ),
            **{name: values.take(cells) for name, values in self._labels.items()},
        )
