"""What every layout is first read into: one aircraft's points, as they are written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from monitor.columns import Bools, Floats
from monitor.geodesy import distance_nm, surface_point
from monitor.reports import Reports, Source
from monitor.units import S_PER_HOUR
from replay.flights.visits import stretches
from replay.recordings.gnss_heights import height_above_airfield_ft
from replay.recordings.notes import FileLog
from replay.recordings.options import ReadOptions
from replay.recordings.tables.cells import CellBlock, array_of
from replay.recordings.tables.layout import Column, Layout
from replay.recordings.tables.numbers import DecimalMark
from replay.recordings.tables.rows import RowReader

# With a digit, or like D-KABC. A person's name is neither.
_CALLSIGN = re.compile(r"(?=.*\d)(?=.*[A-Z])[A-Z0-9]{2,8}|[A-Z0-9]{1,2}-[A-Z0-9]{2,5}")
_FASTEST_ROLL_KT = 230.0  # Above any tyre's limit.
_DROPOUT_S = 20.0  # No landing and take-off fit in this time.
_LONGEST_TAXI_NM = 5.0
_FASTEST_TAXI_KT = 50.0
_LONGEST_ROLL_S = 90.0  # A heavy jet's take-off lasts about a minute.
_CIRCUIT_FT = 1500.0
_SAMPLED = 30
_NO_HEIGHTS = "its track has no heights, so it cannot be watched"


@dataclass
class Points:
    layout: Layout
    values: dict[str, list[Any]]  # By quantity.
    callsign: str = ""
    address: int | None = None
    zero_is_ground: bool = True
    row_word: str = "point"
    row_numbers: Sequence[int] = ()
    mark: DecimalMark = "."
    gnss_is_above_sea: bool = False  # Beside a pressure altitude, this gives the offset.
    people: list[str] = field(default_factory=list)  # Named in the header, and kept out of labels.


def fixed_layout(**units: str) -> Layout:
    """Quantities whose units the format settles."""
    return {
        name: Column(index, name, unit, unit_is_stated=True, unit_is_given=True)
        for index, (name, unit) in enumerate(units.items())
    }


def callsign_in(title: str) -> str:
    """A title that may be any words is used only if it is a callsign or a registration."""
    word = title.strip().upper()
    return word if _CALLSIGN.fullmatch(word) else ""


def read_points(points: Points, options: ReadOptions, log: FileLog) -> Reports:
    """The points that have a time and a place, in time order."""
    count = len(points.values["time"])
    if not count:
        return Reports.blank()
    layout = {**points.layout, **fixed_layout(icao24="")}
    values = {**points.values, "icao24": ["000000"] * count}
    table = pa.table([array_of(values[name]) for name in layout], names=list(layout))
    cells = CellBlock(table, points.row_word, np.array(points.row_numbers or range(1, count + 1)))
    batches = RowReader(layout, _sample(values), points.mark, options, log).read([cells])
    reports = Reports.concat([batch for batch in batches if isinstance(batch, Reports)])
    has_no_fix = (reports.latitude_deg == 0) & (reports.longitude_deg == 0)
    log.skip("bad_position", int(has_no_fix.sum()), "a point is at 0, 0")
    reports = reports.take(~np.isnan(reports.latitude_deg) & ~has_no_fix).in_time_order()
    reports.source[:] = Source.OTHER
    if points.gnss_is_above_sea:
        reports.gnss_minus_baro_ft[:] = reports.gnss_altitude_ft - reports.altitude_ft
    has_height = ~np.isnan(reports.altitude_ft) | ~np.isnan(reports.gnss_altitude_ft)
    if len(reports) and not (has_height | (reports.on_ground == 1)).any():
        log.note("no_heights", _NO_HEIGHTS)
    if points.zero_is_ground and len(reports):
        _mark_ground(reports, log)
    return reports


def spread(values: list[Any]) -> list[Any]:
    """A few from end to end, which is enough to show how one file writes them."""
    return values[:: len(values) // _SAMPLED + 1]


def _sample(values: dict[str, list[Any]]) -> dict[str, list[str]]:
    return {
        name: ["" if value is None else str(value) for value in spread(column)]
        for name, column in values.items()
    }


def _mark_ground(reports: Reports, log: FileLog) -> None:
    """Zero also stands for a height that was not received, which must not pass for the ground."""
    height_ft = np.where(
        np.isnan(reports.altitude_ft), reports.gnss_altitude_ft, reports.altitude_ft
    )
    is_zero = height_ft == 0
    if not is_zero.any():
        return
    reports.altitude_ft[is_zero] = reports.gnss_altitude_ft[is_zero] = np.nan
    point_nm = surface_point(reports.latitude_deg, reports.longitude_deg)
    if is_zero.all() and distance_nm(point_nm[:, :1], point_nm).max() > _LONGEST_TAXI_NM:
        log.note("no_heights", _NO_HEIGHTS)
        return
    if is_zero.all():
        log.note("on_ground", "its track never leaves the ground")
    is_dropout = _is_dropout(reports.time_s, point_nm, height_ft)
    flies = is_dropout | (reports.ground_speed_kt > _FASTEST_ROLL_KT)
    reports.on_ground[~np.isnan(height_ft)] = 0
    reports.on_ground[is_zero & ~flies] = 1


def _is_dropout(time_s: Floats, point_nm: Floats, height_ft: Floats) -> Bools:
    """The zeros that no landing, roll or take-off can explain."""
    is_zero = height_ft == 0
    is_dropout = np.zeros(len(time_s), np.bool_)
    step_nm = distance_nm(point_nm[:, :-1], point_nm[:, 1:])
    is_fast = step_nm * S_PER_HOUR > _FASTEST_TAXI_KT * np.diff(time_s)
    is_rolling = is_zero & np.append(True, is_fast) & np.append(is_fast, True)
    for run in stretches(is_rolling[1:] != is_rolling[:-1]):
        is_dropout[run] = is_rolling[run.start] and np.ptp(time_s[run]) > _LONGEST_ROLL_S
    for run in stretches(is_zero[1:] != is_zero[:-1])[1:-1]:
        before = run.start - 1
        is_brief = time_s[run.stop] - time_s[before] <= _DROPOUT_S
        # One that never slows has made a touch-and-go at most, and that takes an airfield.
        if is_brief or (
            is_rolling[run].all()
            and height_above_airfield_ft(point_nm[:, run.start], height_ft[before]) > _CIRCUIT_FT
        ):
            is_dropout[run] = True
    return is_dropout
