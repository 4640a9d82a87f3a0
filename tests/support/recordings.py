"""Small recordings to read, and a way to read them that checks what every stream promises."""

import numpy as np

from monitor.reports import Frames, Reports
from replay.recordings import ReadOptions, Recording

START_S = 1_700_000_000  # 2023-11-14 22:13:20 UTC.
HEADER = "timestamp,icao24,callsign,latitude,longitude,altitude,groundspeed,track,vertical_rate"
FRAME = "8d4840d6202cc371c32ce0576098"


def state_rows(seconds=30, start_s=START_S):
    """Three aircraft heading north, as text cells in the order of HEADER."""
    fleet = [("00a1b2", "ONE1", 450, 0), ("4ca563", "TWO22", 400, 1500), ("3c6444", "", 250, -900)]
    return [
        [
            str(start_s + t),
            address,
            callsign,
            f"{47 + speed_kt * t / 216_000:.6f}",
            f"{-8.25 - index:.3f}",
            str(35000 - 3000 * index + 25 * round(rate_fpm * t / 1500)),
            f"{speed_kt}.5",
            "0.25",
            str(rate_fpm),
        ]
        for t in range(seconds)
        for index, (address, callsign, speed_kt, rate_fpm) in enumerate(fleet)
    ]


def table_text(rows, header=HEADER, separator=","):
    return "".join(separator.join(row) + "\n" for row in [header.split(","), *rows])


def saved(folder, content, name="recording"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


class Read:
    """All of a recording."""

    def __init__(self, *paths, **options):
        recording = Recording(paths, ReadOptions(**options))
        self.chunks = list(recording.chunks())
        self.rejected, self.formats = recording.rejected, recording.formats
        self.notes = "\n".join(recording.notes)
        self.frames = Frames.concat([chunk.frames for chunk in self.chunks])
        self.reports = Reports.concat([chunk.reports for chunk in self.chunks])
        done_s = -np.inf
        for chunk in self.chunks:
            for table in (chunk.frames, chunk.reports):
                assert (np.diff(table.time_s) >= 0).all() and (table.time_s > done_s).all()
                for name, (dtype, _) in table.layout().items():
                    assert getattr(table, name).dtype == dtype.base
                    assert getattr(table, name).flags.writeable
            assert chunk.until_s >= done_s
            done_s = chunk.until_s


def assert_same(found, expected, tolerance=0.0):
    assert len(found) == len(expected) > 0
    for name, values in vars(expected).items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(getattr(found, name), values, 0, tolerance, err_msg=name)
        else:
            np.testing.assert_array_equal(getattr(found, name), values, err_msg=name)


def by_aircraft(reports):
    return reports.take(np.lexsort((reports.time_s, reports.address)))
