"""One recorded flight."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.geodesy import surface_point
from monitor.reports import Source


@dataclass(frozen=True, eq=False)
class Flight:
    """Two or more airborne positions in strict time order, with no long gap between them.

    Velocities are as broadcast, or else derived from the positions. Only the airspeed can be NaN.
    """

    address: int
    callsign: str
    time_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    altitude_ft: Floats  # Pressure altitude, unless `is_gnss_altitude`.
    ground_speed_kt: Floats
    track_deg: Floats
    vertical_rate_fpm: Floats
    true_airspeed_kt: Floats
    is_gnss_altitude: bool = False
    # The commonest values, as `Reports` holds them.
    source: int = Source.ADSB
    squawk: int = -1
    category: int = -1

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Ints | Bools | slice) -> Self:
        """The same flight with only the chosen positions."""
        arrays: dict[str, Any] = {
            k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)

    def points_nm(self) -> Floats:
        """Earth-centred positions, with x, y and z along the first axis."""
        return surface_point(self.latitude_deg, self.longitude_deg)
