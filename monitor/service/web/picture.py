"""The present traffic as plain data: aircraft, their trails, and alerts in order of urgency."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from monitor.alerts.events import LEVELS, SEVERITIES, Event
from monitor.columns import Floats, Ints
from monitor.reports import Source, format_address, format_squawk
from monitor.tracking.tracks import Tracks

TRAIL_STEP_S = 8.0
TRAIL_POINTS = 10

PlainColumns = dict[str, list[Any]]

_SOURCE_NAMES = {source.value: source.name.lower() for source in Source}
# Between alerts of one severity, the kind that says most about the danger comes first.
_KIND_ORDER = ("acas_ra", "well_clear", "separation", "conflict", "emergency", "probability")


def aircraft_columns(tracks: Tracks) -> PlainColumns:
    """The fields of an event's aircraft, a list for each."""
    speed_kt, track_deg = tracks.speed_and_track()
    callsigns = tracks.callsign.tolist()
    return {
        **_position_columns(tracks.address, *tracks.coordinates_deg()),
        "callsign": [callsign.decode(errors="replace") or None for callsign in callsigns],
        "squawk": [format_squawk(squawk) for squawk in tracks.squawk.tolist()],
        "altitude_ft": rounded(tracks.altitude_ft, 0),
        "ground_speed_kt": rounded(speed_kt, 1),
        "track_deg": rounded(track_deg, 1),
        "vertical_rate_fpm": rounded(tracks.vertical_rate_fpm, 0),
        "selected_altitude_ft": rounded(tracks.selected_altitude_ft, 0),
        "on_ground": tracks.on_ground.tolist(),
        "source": [_SOURCE_NAMES[source] for source in tracks.source.tolist()],
        "position_age_s": rounded(tracks.position_age_s, 1),
    }


def aircraft_rows(tracks: Tracks) -> list[dict[str, Any]]:
    columns = aircraft_columns(tracks)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def rounded(values: Floats, decimals: int) -> list[float]:
    plain: list[float] = (np.round(values, decimals) + 0.0).tolist()  # Adding 0 turns -0 into 0.
    return plain


def most_urgent_first(alerts: Iterable[Event]) -> list[Event]:
    return sorted(alerts, key=_urgency)


def _urgency(alert: Event) -> tuple[int, float, int, int, str]:
    """Warnings go by their kind; lesser alerts by how soon separation will be lost."""
    time_to_loss_s = math.inf if alert.time_to_loss_s is None else alert.time_to_loss_s
    return (
        -SEVERITIES.index(alert.severity),
        0.0 if alert.severity == "warning" else time_to_loss_s,
        _KIND_ORDER.index(alert.kind),
        -list(LEVELS[alert.kind]).index(alert.level),
        alert.id,
    )


def _position_columns(address: Ints, latitude_deg: Floats, longitude_deg: Floats) -> PlainColumns:
    return {
        "icao24": list(map(format_address, address.tolist())),
        "latitude": rounded(latitude_deg, 5),
        "longitude": rounded(longitude_deg, 5),
    }


TrailSample = tuple[float, Ints, Floats, Floats]


class Trails:
    """Recent positions, so that a page that has just been opened has trails at once."""

    def __init__(self) -> None:
        self.samples: deque[TrailSample] = deque(maxlen=TRAIL_POINTS)

    def add(self, time_s: float, tracks: Tracks) -> None:
        if not self.samples or abs(time_s - self.samples[-1][0]) >= TRAIL_STEP_S:
            self.samples.append((time_s, tracks.address.copy(), *tracks.coordinates_deg()))


def trail_columns(samples: Sequence[TrailSample]) -> list[dict[str, Any]]:
    return [{"time_s": sample[0], "aircraft": _position_columns(*sample[1:])} for sample in samples]
