"""What aircraft really reported, before any filter: the evidence that an encounter is judged on."""

from dataclasses import dataclass

import numpy as np

from monitor.columns import Bools, Columns, Floats, Ints, column
from monitor.reports import Source


@dataclass(eq=False)
class Positions(Columns):
    """A row for each new position of a track, at most one in a cycle. Frozen ones are left out."""

    time_s: Floats = column()  # When it was measured.
    cycle_s: Floats = column()  # When the engine had it.
    address: Ints = column(np.int32, -1)  # Of the track.
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()
    altitude_ft: Floats = column()  # Pressure altitude, unless `is_gnss_altitude`.
    is_gnss_altitude: Bools = column(np.bool_, False)
    gnss_minus_baro_ft: Floats = column()
    ground_speed_kt: Floats = column()  # NaN, like the track, if no velocity was sent.
    track_deg: Floats = column()
    vertical_rate_fpm: Floats = column(np.float32)
    nac_p: Ints = column(np.int8, -1)
    on_ground: Bools = column(np.bool_, False)  # The aircraft's own flag, which may be wrong.
    source: Ints = column(np.uint8, 0)
    category: Ints = column(np.int16, -1)

    def split_after(self, cycle_s: float) -> tuple["Positions", "Positions"]:
        """The rows that a cycle had, and the rest. They must be in the order of their cycles."""
        cut = int(self.cycle_s.searchsorted(cycle_s, "right"))
        return self.take(slice(cut)), self.take(slice(cut, None))

    def split_at(self, address: int) -> tuple["Positions", "Positions"]:
        """The rows of one aircraft, and those of another that follows it, given its address."""
        cut = len(self) - np.count_nonzero(self.address == address)
        return self.take(slice(cut)), self.take(slice(cut, None))


def reference_gap(is_gnss: Bools, gnss_minus_baro_ft: Floats, source: Ints) -> tuple[Floats, Bools]:
    """What to take off b's height above a where only one is a GNSS height, and whether in doubt.

    Each argument has a row for a and one for b.
    """
    mixed = is_gnss[1].astype(np.float64) - is_gnss[0]
    offset_ft = np.where(is_gnss[1], *gnss_minus_baro_ft)
    # Loggers and FLARM count from sea level, and ADS-B from the ellipsoid, up to 350 ft off.
    is_logger = (source == Source.OTHER.value) | (source == Source.FLARM.value)
    is_told = ~np.isnan(offset_ft) & (is_logger[0] == is_logger[1])
    return mixed * np.where(np.isnan(offset_ft), 0.0, offset_ft), (mixed != 0) & ~is_told
