"""Tracks in the terms of an event's aircraft, which the API and the page use too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from monitor.columns import Floats
from monitor.reports import Source, format_address, format_squawk
from monitor.tracking.tracks import Tracks

Rounding = Callable[[Floats, int], list[Any]]  # To a number of decimals.


def aircraft_columns(tracks: Tracks, rounded: Rounding) -> dict[str, list[Any]]:
    """A list for each field of `Aircraft`."""
    latitude_deg, longitude_deg = tracks.coordinates_deg()
    speed_kt, track_deg = tracks.speed_and_track()
    source_names = [source.name.lower() for source in Source]
    callsigns = tracks.callsign.tolist()
    return {
        "icao24": [format_address(address) for address in tracks.address.tolist()],
        "callsign": [raw.decode(errors="replace").strip() or None for raw in callsigns],
        "squawk": [format_squawk(code) for code in tracks.squawk.tolist()],
        "latitude": rounded(latitude_deg, 5),
        "longitude": rounded(longitude_deg, 5),
        "altitude_ft": rounded(tracks.altitude_ft, 0),
        "ground_speed_kt": rounded(speed_kt, 1),
        "track_deg": rounded(np.round(track_deg, 1) % 360, 1),
        "vertical_rate_fpm": rounded(tracks.known_rate_fpm(), 0),
        "selected_altitude_ft": rounded(tracks.selected_altitude_ft, 0),
        "on_ground": tracks.on_ground.tolist(),
        "source": [source_names[source] for source in tracks.source.tolist()],
        "position_age_s": rounded(tracks.position_age_s, 1),
        "turn_rate_dps": rounded(tracks.turn_rate_dps, 1),
        "category": [f"{code:02X}" if code > 0 else None for code in tracks.category.tolist()],
    }


def aircraft_rows(tracks: Tracks, rounded: Rounding) -> list[dict[str, Any]]:
    columns = aircraft_columns(tracks, rounded)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
