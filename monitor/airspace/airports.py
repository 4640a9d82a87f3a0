"""The world's airports, from the airportsdata package."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from monitor.columns import Bools, Columns, Floats, Ints, Texts, column
from monitor.geodesy import surface_point
from monitor.spatial_hash import cell_keys, neighbours_of

MAX_REACH_NM = 40.0


@dataclass(eq=False)
class Airports(Columns):
    code: Texts = column("S4", b"")
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()
    elevation_ft: Floats = column()
    has_iata_code: Bools = column(np.bool_, False)  # The nearest thing it has to a size.


@cache
def load_airports() -> Airports:
    # airportsdata.load() builds a dictionary for each row: several times the time and memory.
    with (files("airportsdata") / "airports.csv").open(encoding="utf-8") as file:
        rows = csv.reader(file)
        header = next(rows)
        code, iata, lat, lon, feet = map(header.index, ("icao", "iata", "lat", "lon", "elevation"))
        table = np.fromiter(
            ((r[code], float(r[lat]), float(r[lon]), float(r[feet]), bool(r[iata])) for r in rows),
            [(name, dtype) for name, (dtype, _) in Airports.layout().items()],
        )
    return Airports.of(**{name: table[name] for name in Airports.layout()})


class AirportIndex:
    """Finds the airports near points."""

    def __init__(self, airports: Airports, reach_nm: float) -> None:
        point_nm = surface_point(airports.latitude_deg, airports.longitude_deg)
        keys = cell_keys(point_nm, reach_nm)
        order = np.argsort(keys, kind="stable")
        self._reach_nm = reach_nm
        self._keys = keys[order]
        self.point_nm: Floats = point_nm[:, order]
        self.elevation_ft: Floats = airports.elevation_ft[order]

    def near(self, point_nm: Floats) -> tuple[Ints, Ints]:
        """Rows of (point, airport) that include all those within reach."""
        return neighbours_of(cell_keys(point_nm, self._reach_nm), self._keys)
