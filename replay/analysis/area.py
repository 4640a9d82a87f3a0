"""The airspace that a study is confined to."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from monitor.airspace.regions import Region, read_regions
from monitor.columns import Bools, Floats
from monitor.tracking.tracks import Tracks


@dataclass(frozen=True)
class Area:
    """The union of some regions. With none, it is everywhere."""

    regions: list[Region] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path | None) -> "Area":
        return cls(read_regions(path) if path else [])

    def contains(self, latitude_deg: Floats, longitude_deg: Floats, altitude_ft: Floats) -> Bools:
        """An aircraft with no altitude, as on a runway, is taken to be at 0 ft."""
        inside = np.full(len(altitude_ft), not self.regions)
        for region in self.regions:
            inside |= region.contains(latitude_deg, longitude_deg, np.nan_to_num(altitude_ft))
        return inside

    def holds(self, tracks: Tracks) -> Bools:
        if not self.regions:
            return np.ones(len(tracks), np.bool_)
        return self.contains(*tracks.coordinates_deg(), tracks.altitude_ft)
