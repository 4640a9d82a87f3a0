"""The bytes of a recording: Beast, AVR with timestamps, and a state table."""

import io
from collections.abc import Callable

import numpy as np

from monitor.columns import Bools, Ints
from monitor.reports import Frames, Reports, Source, format_address, format_squawk
from replay.simulation.messages import Bytes, big_endian
from replay.simulation.plans import DEFAULT_START_S

TABLE_HEADER = (
    b"timestamp,icao24,callsign,latitude,longitude,altitude,groundspeed,track,vertical_rate,"
    b"squawk,selected_altitude\n"
)
AIRFIELD_TABLE_HEADER = TABLE_HEADER.replace(b"\n", b",on_ground,category,source\n")

_MLAT_STAMP = 0xFF004D4C4154  # Marks a frame that a multilateration client made up.
_COUNTER_HZ = 12e6
_SWITCHED_ON_S = DEFAULT_START_S - 3600.0  # A counter's origin is arbitrary; zero means no stamp.
_ESCAPE = 0x1A
_SIGNAL = 0x60
_SHORT_BYTES = 7


def beast_bytes(frames: Frames) -> bytes:
    """With a 12 MHz counter that carries on from one call to the next."""
    is_long = _is_long(frames)
    rows = np.hstack(
        [
            _repeated(frames, _ESCAPE),
            (ord("2") + is_long).astype(np.uint8)[:, None],
            _stamps(frames),
            _repeated(frames, _SIGNAL),
            frames.data,
        ]
    )
    copies = 1 + (rows == _ESCAPE)
    copies[:, 0] = 1
    copies[~is_long, -_SHORT_BYTES:] = 0
    return np.repeat(rows.ravel(), copies.ravel()).tobytes()


def avr_bytes(frames: Frames) -> bytes:
    """Lines of `@`, the same counter, the frame and `;`."""
    body = np.hstack([_stamps(frames), frames.data])
    digits = np.frombuffer(body.tobytes().hex().upper().encode(), np.uint8)
    digits = digits.reshape(len(frames), 2 * body.shape[1])
    rows = np.hstack([_repeated(frames, ord("@")), digits, _repeated(frames, *b";\n")])
    is_kept = np.ones(rows.shape, bool)
    is_kept[~_is_long(frames), -2 * _SHORT_BYTES - 2 : -2] = False
    return rows[is_kept].tobytes()


def table_bytes(reports: Reports, header: bytes = TABLE_HEADER) -> bytes:
    """The rows under one of the two headers, in ft, kt and ft/min."""
    import pyarrow as pa  # Slow to import, and the other formats do not need it.
    from pyarrow import csv

    def spelled(values: Ints, spell: Callable[[int], str | None]) -> object:
        distinct, which = np.unique(values, return_inverse=True)
        return pa.array(map(spell, distinct.tolist()), pa.string()).take(which)

    columns = [
        # Arrow would write so large a float with an exponent.
        pa.array(reports.time_s).cast(pa.decimal128(14, 3)),
        spelled(reports.address, format_address),
        reports.callsign.astype(str),
        reports.latitude_deg.round(6),
        reports.longitude_deg.round(6),
        reports.altitude_ft,
        reports.ground_speed_kt.round(1),
        reports.track_deg.round(2) % 360,
        reports.vertical_rate_fpm,
        spelled(reports.squawk, format_squawk),
        reports.selected_altitude_ft,
    ]
    if header == AIRFIELD_TABLE_HEADER:
        columns += [
            spelled(reports.on_ground, {0: "false", 1: "true"}.get),
            spelled(reports.category, lambda code: f"{code:02X}" if code >= 0 else None),
            spelled(reports.source, lambda source: Source(source).name.lower()),
        ]
    text = io.BytesIO()
    arrays = [pa.array(values, from_pandas=True) for values in columns]  # NaN is left empty.
    table = pa.table(arrays, names=header.decode().split(","))
    csv.write_csv(table, text, csv.WriteOptions(include_header=False, quoting_style="none"))
    return text.getvalue()


def _is_long(frames: Frames) -> Bools:
    return frames.data[:, 0] >= 16 << 3


def _stamps(frames: Frames) -> Bytes:
    ticks = np.round((frames.time_s - _SWITCHED_ON_S) * _COUNTER_HZ).astype(np.int64)
    return big_endian(np.where(frames.is_mlat, _MLAT_STAMP, ticks), 6)


def _repeated(frames: Frames, *row: int) -> Bytes:
    return np.tile(np.array(row, np.uint8), (len(frames), 1))
