"""An alert's track excerpts, laid out for the encounter view."""

from typing import Any

import numpy as np

from monitor.columns import Floats
from monitor.geodesy import distance_nm, dot, east_north, surface_point
from monitor.reports import parse_address
from monitor.service.history.excerpts import Excerpt
from monitor.service.history.search import AlertHistory
from monitor.service.web.replies import rounded

MAX_POINTS = 900  # Of each aircraft. An emergency can last for hours.


def encounter(history: AlertHistory) -> dict[str, Any]:
    """Tracks are in the order of the event's aircraft, on a plane that touches the last point."""
    excerpt = history.excerpt
    addresses = [parse_address(aircraft.icao24) for aircraft in history.events[0].aircraft]
    tracks = [excerpt.take(excerpt.address == address) for address in addresses]
    separation = _separation(*tracks) if len(tracks) == 2 else None
    shown_s = _thinned(np.unique(excerpt.time_s), separation)
    origin_nm = _points(excerpt.take(slice(-1, None)))
    if separation:
        is_shown = np.isin(separation["time_s"], shown_s)
        separation = {name: values[is_shown] for name, values in separation.items()}
    return {
        "events": history.events,
        "tracks": [
            _plain(_on_plane(t.take(np.isin(t.time_s, shown_s)), origin_nm)) for t in tracks
        ],
        "separation": separation and _plain(separation),
    }


def _points(track: Excerpt) -> Floats:
    return surface_point(track.latitude_deg, track.longitude_deg)


def _separation(first: Excerpt, second: Excerpt) -> dict[str, Floats]:
    time_s, in_first, in_second = np.intersect1d(first.time_s, second.time_s, return_indices=True)
    first, second = first.take(in_first), second.take(in_second)
    return {
        "time_s": time_s,
        "horizontal_nm": distance_nm(_points(first), _points(second)),
        "vertical_ft": np.abs(first.altitude_ft - second.altitude_ft),
    }


def _thinned(time_s: Floats, separation: dict[str, Floats] | None) -> Floats:
    """Evenly spread times, with the last one and that of the closest approach."""
    kept = [time_s[:: len(time_s) // MAX_POINTS + 1], time_s[-1:]]
    if separation:
        kept.append(separation["time_s"][np.argsort(separation["horizontal_nm"])[:1]])
    return np.concatenate(kept)


def _on_plane(track: Excerpt, origin_nm: Floats) -> dict[str, Floats]:
    east, north = east_north(origin_nm)
    offset_nm = _points(track) - origin_nm
    return {
        "time_s": track.time_s,
        "east_nm": dot(offset_nm, east),
        "north_nm": dot(offset_nm, north),
        "altitude_ft": track.altitude_ft,
        "ground_speed_kt": track.ground_speed_kt,
        "track_deg": track.track_deg,
    }


def _plain(columns: dict[str, Floats]) -> dict[str, list[float]]:
    return {name: rounded(values, 3) for name, values in columns.items()}
