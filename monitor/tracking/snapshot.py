"""The filters' states as tracks, coasted to the time of each cycle."""

import numpy as np

from monitor.columns import Floats
from monitor.geodesy import cross, dot, length
from monitor.tracking import horizontal, vertical
from monitor.tracking.measurements import IDENTITY_S, Measurements
from monitor.tracking.tracks import HIGHEST_TRANSITION_FT, Tracks
from monitor.tracking.window import Window
from monitor.units import S_PER_HOUR, S_PER_MIN

_FLYING_KT = 190.0  # Faster than this with an altitude, a ground flag is wrong.
_STILL_KT = 0.05  # Any slower, and the direction is only the rounding error of the filter.
_CIRCLING_DEG = 100.0  # More than any turn of a circuit adds up to.
_STANDARD_HPA = 1013.25
_FT_PER_HPA = 27.3


def snapshot(
    window: Window, measured: Measurements, plan: Floats, profile: Floats, coast_s: float
) -> Tracks:
    """`plan` and `profile` are the two filters' states, before the first cycle and after each."""
    times_s = window.times_s
    fixed_s = plan[horizontal.TIME]
    cells = np.flatnonzero(fixed_s[1:] >= times_s[:, None] - coast_s)
    cycle, slot = np.divmod(cells, fixed_s.shape[1])
    time_s = times_s[cycle]
    plan, profile = (s[:, 1:].reshape(len(s), -1).take(cells, 1) for s in (plan, profile))

    age_s = time_s - plan[horizontal.TIME]
    velocity = plan[horizontal.VELOCITY]
    point_nm = plan[horizontal.POINT] + velocity * age_s
    speed = length(velocity)
    velocity = np.where(speed < _STILL_KT / S_PER_HOUR, 0.0, velocity)
    to_right = dot(cross(plan[horizontal.ACCELERATION], velocity), point_nm) / length(point_nm)
    onward, turned_deg = dot(plan[horizontal.ACCELERATION], velocity), plan[horizontal.TURNED]

    altitude_age_s = time_s - profile[vertical.TIME]
    has_altitude = altitude_age_s <= coast_s
    rate_fps = vertical.credible_rate_fps(profile)
    # Whole feet, so that a filter's last decimals never turn 1,000 ft into less.
    altitude_ft = np.round(profile[vertical.ALTITUDE] + rate_fps * altitude_age_s)
    is_flying = has_altitude & (speed > _FLYING_KT / S_PER_HOUR)

    sigma_nm = measured.position_sigma_nm.take(cells)
    has_velocity = measured.has_velocity.take(cells)
    derived_sigma_kt = sigma_nm / horizontal.memory_s(sigma_nm, has_velocity) ** 1.5 * S_PER_HOUR
    # Without a broadcast velocity, noisy positions need several reports to give one.
    hits_needed = np.where(has_velocity, 2, np.where(sigma_nm < 0.05, 3, 10))

    qnh_hpa = measured.status("qnh_hpa").take(cells)
    offset_ft = np.where(np.abs(qnh_hpa - 1000) < 80, qnh_hpa - _STANDARD_HPA, 0) * _FT_PER_HPA
    offset_ft[np.abs(offset_ft) < 25] = 0.0  # The standard setting, in steps of 0.8 hPa.
    selected_ft = np.round(measured.status("selected_altitude_ft").take(cells), -2)
    return Tracks(
        time_s=time_s,
        address=window.memory.address[slot],
        point_nm=point_nm.T,
        velocity_kt=(velocity * S_PER_HOUR).T,
        turn_rate_dps=np.degrees(to_right / np.maximum(speed * speed, 1e-4)),
        circling=(np.sign(turned_deg) * (np.abs(turned_deg) > _CIRCLING_DEG)).astype(np.int8),
        acceleration_kt_per_s=onward / np.maximum(speed, 1e-9) * S_PER_HOUR,
        climbed_ft=np.round(profile[vertical.ALTITUDE] - profile[vertical.MEAN]) * has_altitude,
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
        scatter_nm=np.sqrt(plan[horizontal.SCATTER]),
        has_velocity=has_velocity,
        velocity_sigma_kt=np.where(
            has_velocity, measured.velocity_sigma_kt.take(cells), derived_sigma_kt / 2
        ),
        source=measured.source.take(cells),
        callsign=measured.status("callsign", IDENTITY_S).take(cells),
        squawk=measured.status("squawk", IDENTITY_S).take(cells),
        category=measured.status("category", IDENTITY_S).take(cells),
    )
