"""The format of `--record`: the very chunks that the engine was given, one block a cycle.

A file is the line `AIRPROX-RECORDING`, a line of JSON (the header), and blocks. A block is its
length in four little-endian bytes and a Zstandard frame with a checksum. Inside are the chunk's
`until_s`, whether it ends the run, the numbers of frames and reports, and then each column that
the header names, whole, in the header's order. If the fleet file or the database gave listings,
they follow as a JSON array.

The header has the runways and regions in force, so a new file is begun when they change.
"""

import math
import struct
from collections import Counter
from collections.abc import Iterator
from typing import Any, BinaryIO, TypeVar

import msgspec
import numpy as np

from monitor import compression
from monitor.columns import Columns
from monitor.errors import InputError
from monitor.reports import Chart, Chunk, Frames, Listing, Reports

VERSION = 2
SUFFIX = ".airprox"
MAGIC = b"AIRPROX-RECORDING\n"
MAX_HEADER_BYTES = 32 << 20
MAX_BLOCK_BYTES = 256 << 20

_LENGTH = struct.Struct("<I")
_BLOCK_HEAD = struct.Struct("<d?II")

T = TypeVar("T", bound=Columns)


class StoredColumn(msgspec.Struct, array_like=True):
    name: str
    dtype: str  # As NumPy writes it, such as "<f8".
    shape: tuple[int, ...]  # Of one row's value.


class _Versioned(msgspec.Struct):
    version: int


class RecordingHeader(_Versioned):
    start_s: float  # Nothing in the file is stamped before it.
    starts_run: bool  # False if the monitor carried on from the file before.
    settings: dict[str, Any]  # `Settings.engine_sections()`.
    frames: list[StoredColumn]
    reports: list[StoredColumn]
    chart: bytes = b""  # As JSON in a Zstandard frame. Version 1 only names its files.

    def read_chart(self) -> Chart | None:
        if not self.chart:
            return None
        return msgspec.json.decode(compression.unpacked(self.chart, MAX_BLOCK_BYTES), type=Chart)


def first_time_s(chunk: Chunk) -> float:
    """Of its first message, or of its end if it has none."""
    return float(min([chunk.until_s, *chunk.frames.time_s[:1], *chunk.reports.time_s[:1]]))


def encode_header(
    settings: dict[str, Any], start_s: float, starts_run: bool, chart: Chart | None = None
) -> bytes:
    frames, reports = (
        [StoredColumn(name, v.dtype.str, v.shape[1:]) for name, v in vars(table.blank()).items()]
        for table in (Frames, Reports)
    )
    header = RecordingHeader(VERSION, start_s, starts_run, settings, frames, reports)
    if chart:
        header.chart = compression.packed(msgspec.json.encode(chart))
        airspace = settings.get("airspace", {}) | {"runways": None, "regions": None}
        header.settings = settings | {"airspace": airspace}
    return MAGIC + msgspec.json.encode(header) + b"\n"


def encode_chunk(chunk: Chunk) -> bytes:
    parts = [_BLOCK_HEAD.pack(chunk.until_s, chunk.ends_run, len(chunk.frames), len(chunk.reports))]
    for table in (chunk.frames, chunk.reports):
        for name, (dtype, _) in table.layout().items():
            parts.append(getattr(table, name).astype(dtype.base, copy=False).tobytes())
    if chunk.listings:
        parts.append(msgspec.json.encode(chunk.listings))
    packed = compression.packed(b"".join(parts))
    return _LENGTH.pack(len(packed)) + packed


def is_recording(head: bytes) -> bool:
    return head.startswith(MAGIC)


def recording_header(file: BinaryIO, name: str) -> RecordingHeader:
    """Reads from the start of a file to its first block. Raises InputError."""
    if not is_recording(file.read(len(MAGIC))):
        raise InputError(f"{name}: not an Airprox recording")
    line = file.readline(MAX_HEADER_BYTES)
    try:
        version = msgspec.json.decode(line, type=_Versioned).version
        if version <= VERSION:
            header = msgspec.json.decode(line, type=RecordingHeader)
            header.read_chart()
            return header
    except (msgspec.DecodeError, ValueError):
        raise InputError(f"{name}: line 2: the header is damaged or cut short") from None
    raise InputError(f"{name}: recording version {version} needs a newer Airprox")


def read_recording(file: BinaryIO, name: str, rejected: Counter[str]) -> Iterator[Chunk]:
    """The chunks of a file read from its start, up to the cut if it was cut short."""
    header = recording_header(file, name)
    chart = header.read_chart()
    for packed in _blocks(file, rejected):
        try:
            chunk = _decode_chunk(packed, header)
        except (struct.error, ValueError, TypeError):
            rejected["damaged_block"] += 1
        else:
            chunk.chart, chart = chart, None
            yield chunk


def _blocks(file: BinaryIO, rejected: Counter[str]) -> Iterator[bytes]:
    while prefix := file.read(_LENGTH.size):
        length = int.from_bytes(prefix, "little")
        # A power cut can leave zeros where the last blocks were to go.
        packed = file.read(length) if length <= MAX_BLOCK_BYTES else b""
        if not packed or len(packed) < length:
            rejected["truncated_file"] += 1
            return
        yield packed


def _decode_chunk(packed: bytes, header: RecordingHeader) -> Chunk:
    block = compression.unpacked(packed, MAX_BLOCK_BYTES)
    until_s, ends_run, frame_rows, report_rows = _BLOCK_HEAD.unpack_from(block)
    if frame_rows + report_rows > len(block) // 8:
        raise ValueError("the block is too short for its rows")
    frames, offset = _decode_table(Frames, frame_rows, header.frames, block, _BLOCK_HEAD.size)
    reports, offset = _decode_table(Reports, report_rows, header.reports, block, offset)
    listings = msgspec.json.decode(block[offset:] or b"[]", type=tuple[Listing, ...])
    return Chunk(until_s, frames, reports, ends_run, listings)


def _decode_table(
    kind: type[T], rows: int, columns: list[StoredColumn], block: bytes, offset: int
) -> tuple[T, int]:
    """Columns that the file lacks stay unknown; those that this release lacks are passed over."""
    table = kind.blank(rows)
    for stored in columns if rows else ():
        values = np.frombuffer(block, stored.dtype, rows * math.prod(stored.shape), offset)
        offset += values.nbytes
        if stored.name in kind.layout():
            getattr(table, stored.name)[...] = values.reshape(rows, *stored.shape)
    return table, offset
