"""Faults of real feeds. Each takes clean states and gives them back with one aircraft's spoiled."""

from dataclasses import replace

import numpy as np

from monitor.reports import Reports, Source
from tests.support.engine import elapsed_s


def copy_of(reports, address):
    return reports.take(reports.address == address)


def together(*tables):
    return Reports.concat(tables).in_time_order()


def shift(reports, rows, north_nm, east_nm=0.0):
    reports.longitude_deg[rows] += east_nm / 60 / np.cos(np.radians(reports.latitude_deg[rows]))
    reports.latitude_deg[rows] += north_nm / 60


def blank(reports, rows, *columns):
    for column in columns:
        getattr(reports, column)[rows] = Reports.layout()[column][1]
    return reports


def after(reports, address, start_s):
    return (reports.address == address) & (elapsed_s(reports) >= start_s)


def namesake(reports, address, start_s=0, north_nm=20, lower_ft=10_000):
    """Another aircraft flies the same route backwards, and sends the same address."""
    other = reports.take(after(reports, address, start_s))
    other.latitude_deg, other.longitude_deg = other.latitude_deg[::-1], other.longitude_deg[::-1]
    other.track_deg, other.time_s = (other.track_deg[::-1] + 180) % 360, other.time_s + 0.4
    other.altitude_ft -= lower_ft
    shift(other, slice(None), north_nm, north_nm)
    return together(reports, other)


def late_source(reports, address, start_s=0, lag_s=35.0, is_dated=False):
    """A second source repeats it late, and says so only if it `is_dated`."""
    late = copy_of(reports, address)
    late = replace(late, time_s=late.time_s + lag_s, age_s=late.age_s + lag_s * is_dated)
    return together(
        reports, late.take((elapsed_s(late) >= start_s) & (late.time_s <= reports.time_s[-1]))
    )


def no_integrity(reports, address, start_s=0, north_nm=6):
    rows = after(reports, address, start_s) & (reports.source == Source.ADSB)
    shift(reports, rows, north_nm, north_nm)
    reports.nic[rows] = reports.nac_p[rows] = 0
    return reports


def mlat_beside_no_integrity(reports, address, start_s=0, north_nm=6):
    mlat = copy_of(reports, address)
    mlat.source[:], mlat.time_s = Source.MLAT, mlat.time_s + 0.3
    blank(mlat, slice(None), "nic", "nac_p", "nac_v")
    return together(no_integrity(reports, address, start_s, north_nm), mlat)


def spoofed(reports, address, start_s=50, north_nm=70):
    """It leaps onto a circle of half a mile, which it goes round at 63 kt."""
    rows = after(reports, address, start_s)
    angle = elapsed_s(reports)[rows] * 63 / 3600 / 0.5
    reports.latitude_deg[rows], reports.longitude_deg[rows] = 47.0, 8.0
    shift(reports, rows, north_nm + 0.5 * np.cos(angle), 0.5 * np.sin(angle))
    reports.ground_speed_kt[rows], reports.track_deg[rows] = 63, (np.degrees(angle) + 90) % 360
    return reports


def frozen(reports, address, start_s=50):
    rows = np.flatnonzero(after(reports, address, start_s))
    for column in (reports.latitude_deg, reports.longitude_deg):
        column[rows] = column[rows[:1]]
    return reports


def no_position(reports, address, start_s=0):
    return blank(reports, after(reports, address, start_s), "latitude_deg", "longitude_deg")


def no_altitude(reports, address, start_s=0):
    return blank(reports, after(reports, address, start_s), "altitude_ft", "gnss_altitude_ft")


def no_velocity(reports, address, start_s=0):
    rows = after(reports, address, start_s)
    return blank(reports, rows, "ground_speed_kt", "track_deg", "vertical_rate_fpm")


def gnss_height_only(reports, address, start_s=0):
    rows = after(reports, address, start_s)
    reports.gnss_altitude_ft[rows] = reports.altitude_ft[rows] + 900
    blank(reports, slice(None), "gnss_minus_baro_ft")
    return blank(reports, rows, "altitude_ft")


def ground_flag(reports, address, start_s=0):
    reports.on_ground[after(reports, address, start_s)] = 1
    return reports


def scattered(reports, address, start_s=0):
    """No two positions agree."""
    rows, random = after(reports, address, start_s), np.random.default_rng(0)
    shift(reports, rows, *random.uniform(-300, 300, (2, rows.sum())))
    return reports


def silent(reports, address, start_s=50, for_s=200):
    return reports.take(~after(reports, address, start_s) | (elapsed_s(reports) > start_s + for_s))


HARMLESS = (namesake, late_source, mlat_beside_no_integrity, no_velocity, ground_flag)
BLINDING = (
    no_integrity,
    spoofed,
    frozen,
    no_position,
    no_altitude,
    scattered,
    silent,
    gnss_height_only,
)
