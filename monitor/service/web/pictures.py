"""The two messages from which the page draws the traffic, live or in the player."""

from collections.abc import Iterable, Sequence
from typing import Any

from monitor.alerts.aircraft import aircraft_columns
from monitor.alerts.events import Event
from monitor.columns import Floats, Ints
from monitor.reports import format_address
from monitor.service.web.replies import rounded
from monitor.service.web.urgency import most_urgent_first
from monitor.tracking.tracks import Tracks

TRAIL_STEP_S = 8.0
TRAIL_POINTS = 10

TrailSample = tuple[float, Ints, Floats, Floats]


def picture(
    time_s: float | None,
    tracks: Tracks,
    alerts: Iterable[Event],
    health: dict[str, Any],
) -> dict[str, Any]:
    return {
        "type": "picture",
        "time_s": time_s,
        "health": health,
        "alerts": most_urgent_first(alerts),
        "aircraft": aircraft_columns(tracks, rounded),
    }


def trail_sample(time_s: float, tracks: Tracks) -> TrailSample:
    return time_s, tracks.address.copy(), *tracks.coordinates_deg()


def trails(samples: Sequence[TrailSample]) -> dict[str, Any]:
    """Recent positions, so that a page that has just been opened has trails at once."""
    columns = [
        {
            "time_s": time_s,
            "aircraft": {
                "icao24": list(map(format_address, address.tolist())),
                "latitude": rounded(latitude_deg, 5),
                "longitude": rounded(longitude_deg, 5),
            },
        }
        for time_s, address, latitude_deg, longitude_deg in samples
    ]
    return {"type": "trails", "samples": columns}
