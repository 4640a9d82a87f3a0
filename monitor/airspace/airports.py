"""The world's airports, from the airportsdata package."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from monitor.columns import Bools, Columns, Floats, Texts, column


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
