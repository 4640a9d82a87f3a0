"""The data logs of instrument panels: Garmin's G1000, G3X and G5, and Dynon's SkyView.

Only time, position and heights are read. Their tracks are magnetic in some models and true in
others, and a position each second gives the velocity anyway.
"""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from monitor.units import M_PER_FT
from replay.recordings.notes import FileLog
from replay.recordings.tables.dialect import find_header
from replay.recordings.tables.numbers import DecimalMark, decimal_mark, parse_number
from replay.recordings.tables.quantities import simplified
from replay.recordings.track_files.delimited import LINES_SAMPLED, cells, rows_below
from replay.recordings.track_files.points import Points, callsign_in, fixed_layout, spread

# The names of each quantity, without their units, best first. AltMSL is GNSS height in a G1000.
_NAMES = {
    "date": ("utcdate", "gpsdatetime", "lcldate", "date"),
    "utc_time": ("utctime",),
    "local_time": ("lcltime", "time"),
    "utc_offset": ("utcofst", "utcoffset"),
    "fix": ("gpsfix", "gpsfixstatus", "gpsfixquality"),
    "latitude": ("latitude",),
    "longitude": ("longitude",),
    "pressure_altitude": ("pressurealtitude", "altp"),
    "indicated_altitude": ("baroaltitude", "altb", "altind"),
    "altimeter_setting": ("barosetting", "barometersetting", "baroa", "baro"),
    "gnss_altitude": ("gpsaltitude", "altmsl", "altgps"),
}
_NO_FIX = ("nosoln", "nofix", "none", "0")
_UNIT = re.compile(r"\(.*")
_METRES = re.compile(r"\((?:.* )?(?:m|meters|metres)\)", re.IGNORECASE)
_OFFSET = re.compile(r"([-+]?)(\d\d?):(\d\d)")
_REGISTRATION = re.compile(r'aircraft_ident="+([^"]*)')
_STANDARD_INHG, _STANDARD_HPA = 29.92126, 1013.25


def read_panel_log(text: str, log: FileLog) -> Iterator[Points]:
    # Of a G5's two headers only the first is right: the second calls pressure altitude AltMSL.
    lines = text.split("\n", LINES_SAMPLED)[:LINES_SAMPLED]
    dialect = find_header(lines, lambda names: {"date", "latitude", "longitude"} <= {*_find(names)})
    if dialect is None:
        raise log.error("this panel's log has no columns for the date and the position")
    columns, rows = _find(dialect.header), rows_below(text, dialect)
    # Until the receiver has a fix, the date is empty or a word.
    dates, fixes = (cells(rows, columns.get(name, len(text))) for name in ("date", "fix"))
    no_fix = {fix for fix in set(fixes) if simplified(fix) in _NO_FIX}
    rows = {
        line: row
        for (line, row), date, fix in zip(rows.items(), dates, fixes, strict=True)
        if date[:1].isdigit() and fix not in no_fix
    }
    written = {name: cells(rows, columns.get(name, len(text))) for name in _NAMES}
    mark = decimal_mark(spread(written["latitude"])) or "."

    def numbers(name: str) -> list[float]:
        is_metres = name in columns and _METRES.search(dialect.header[columns[name]])
        unit = M_PER_FT if is_metres else 1
        by_cell = {cell: _number(cell, mark) / unit for cell in set(written[name])}
        return [by_cell[cell] for cell in written[name]]

    heights = map(numbers, ("pressure_altitude", "indicated_altitude", "altimeter_setting"))
    values: dict[str, list[Any]] = {
        "time": _times(written, dialect.header[columns["date"]]),
        "latitude": written["latitude"],
        "longitude": written["longitude"],
        "altitude": list(map(_pressure_altitude_ft, *heights)),
        "gnss_altitude": numbers("gnss_altitude"),
    }
    gnss_name = dialect.header[columns["gnss_altitude"]] if "gnss_altitude" in columns else ""
    registration = _REGISTRATION.search(lines[0])
    yield Points(
        fixed_layout(time="", latitude="", longitude="", altitude="ft", gnss_altitude="ft"),
        values,
        callsign_in(registration[1]) if registration else "",
        zero_is_ground=False,
        row_word="line",
        row_numbers=list(rows),
        mark=mark,
        gnss_is_above_sea=simplified(gnss_name) == "altmsl",
    )


def _find(header: list[str]) -> dict[str, int]:
    """The column of each quantity that has one."""
    names = [simplified(_UNIT.sub("", name)) for name in header]
    return {
        quantity: names.index(found[0])
        for quantity, aliases in _NAMES.items()
        if (found := [alias for alias in aliases if alias in names])
    }


def _times(written: dict[str, list[str]], date_name: str) -> list[str]:
    if simplified(date_name).startswith(("utc", "gps")):
        pairs = zip(written["date"], written["utc_time"], strict=True)
        return [f"{date} {time}".strip() + "Z" for date, time in pairs]
    local = zip(written["date"], written["local_time"], written["utc_offset"], strict=True)
    return [f"{date} {time}{_as_zone(offset)}" for date, time, offset in local]


@lru_cache(maxsize=8)
def _as_zone(offset: str) -> str:
    found = _OFFSET.match(offset)
    return f"{found[1] or '+'}{found[2]:0>2}:{found[3]}" if found else offset


def _number(text: str, mark: DecimalMark) -> float:
    try:
        return parse_number(text, mark)
    except ValueError:
        return math.nan


def _pressure_altitude_ft(logged_ft: float, indicated_ft: float, setting: float) -> float:
    """An altimeter shows pressure altitude less that of its setting, in the standard atmosphere."""
    if not math.isnan(logged_ft) or not setting > 0:
        return logged_ft
    ratio = setting / (_STANDARD_HPA if setting > 2 * _STANDARD_INHG else _STANDARD_INHG)
    return indicated_ft + 145_442.2 * (1 - math.pow(ratio, 0.190263))
