"""Recent positions, so that a page that has just been opened has trails at once."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from monitor.columns import Floats, Ints
from monitor.reports import format_address
from monitor.service.web.replies import rounded
from monitor.tracking.tracks import Tracks

TRAIL_STEP_S = 8.0
TRAIL_POINTS = 10


TrailSample = tuple[float, Ints, Floats, Floats]


class Trails:
    def __init__(self) -> None:
        self.samples: deque[TrailSample] = deque(maxlen=TRAIL_POINTS)

    def add(self, time_s: float, tracks: Tracks) -> None:
        if not self.samples or abs(time_s - self.samples[-1][0]) >= TRAIL_STEP_S:
            self.samples.append((time_s, tracks.address.copy(), *tracks.coordinates_deg()))


def trail_columns(samples: Sequence[TrailSample]) -> list[dict[str, Any]]:
    return [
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
