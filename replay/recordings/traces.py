"""The traces of tar1090 and readsb: a day of one aircraft."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from monitor.feeds.aircraft_json import AircraftJsonParser
from monitor.reports import Reports, parse_address
from replay.recordings.documents import Document, epoch_s
from replay.recordings.findings import FileLog

_POINTS_AT_ONCE = 4_096
_FIELDS = 14
_ALTITUDE_IS_GEOMETRIC = 8  # A bit of a point's flags.
# What a point's details may repeat, but only the point itself has for its time.
_STALE_DETAILS = dict.fromkeys(("seen", "seen_pos", "acas_ra", "altitude", "speed", "geom_rate"))


def read_trace(trace: Document, log: FileLog) -> Iterator[Reports]:
    try:
        address, start_s = parse_address(trace["icao"]), epoch_s(trace["timestamp"])
        points = list(trace["trace"])
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        log.skip("bad_json", 1, 'a trace needs "icao", "timestamp" and "trace"')
        return
    for first in range(0, len(points), _POINTS_AT_ONCE):
        reports = _read_points(points[first : first + _POINTS_AT_ONCE], log)
        reports.address[:] = address
        reports.time_s += start_s
        yield reports


def _read_points(points: list[Any], log: FileLog) -> Reports:
    """A point is an entry of aircraft.json in short, so each is parsed as one, by its number."""
    offsets_s = np.full(len(points), math.nan)
    entries = []
    for number, point in enumerate(points):
        try:
            offsets_s[number] = point[0]
            entries.append(_entry(point) | {"hex": f"{number:06x}"})
        except (IndexError, KeyError, OverflowError, TypeError, ValueError):
            log.skip("malformed", 1, "a point of the trace cannot be read")
    reports = AircraftJsonParser(log.rejected).parse({"now": 0, "aircraft": entries})
    reports.time_s = offsets_s[reports.address]
    return reports


def _entry(point: list[Any]) -> Document:
    """Older traces have shorter points."""
    _, lat, lon, altitude, speed, track, flags, rate, details, source, geometric, *_ = (
        point + [None] * _FIELDS
    )
    details = details or {}
    if (flags or 0) & _ALTITUDE_IS_GEOMETRIC and altitude != "ground":
        altitude, geometric = None, altitude
    return {
        **details,
        **_STALE_DETAILS,
        "type": source or details.get("type"),
        "lat": lat,
        "lon": lon,
        "alt_baro": altitude,
        "alt_geom": geometric,
        "gs": speed,
        "track": track,
        "baro_rate": rate,
    }
