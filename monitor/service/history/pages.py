"""Reads rows straight from the pages of an SQLite file that SQLite itself refuses.

Each page of a table's rows can be read alone, so damage to the header, the schema or the tree
above costs nothing. The layout is that of https://www.sqlite.org/fileformat2.html.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from monitor.service.history.schema import PAGE_BYTES  # A damaged header cannot be asked.

_TABLE_LEAF = 0x0D
_LOG_HEADER_BYTES = 32
_LOG_FRAME = struct.Struct(">II8s8x")  # The page, the file's size if it commits, and the salt.
_MOST_LOCAL = PAGE_BYTES - 35
_LEAST_LOCAL = (PAGE_BYTES - 12) * 32 // 255 - 23
_MAX_ROW_BYTES = 64 << 20
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}

Places = dict[int, tuple[int, int]]  # For each page, its file's handle and its offset.


def read_rows(path: Path) -> Iterator[tuple[int, list[Any]]]:
    """The number and the values of each readable row, of all tables and in no order."""
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb")).fileno()
        count = -(-os.fstat(file).st_size // PAGE_BYTES)
        places = {page + 1: (file, page * PAGE_BYTES) for page in range(count)}
        with suppress(OSError):
            places |= _logged_pages(stack.enter_context(Path(f"{path}-wal").open("rb")).fileno())
        for number in places:
            page = _page(places, number)
            if page[0] != _TABLE_LEAF:
                continue
            cells = min(int.from_bytes(page[3:5]), (PAGE_BYTES - 8) // 2)
            for offset in set(struct.unpack_from(f">{cells}H", page, 8)):
                try:
                    yield _row(places, page, offset)
                except (ValueError, IndexError, struct.error):
                    continue


def _logged_pages(log: int) -> Places:
    """The newest pages are in the write-ahead log. Those of unfinished transactions are left."""
    salt = os.pread(log, 8, 16)
    committed: Places = {}
    pending: Places = {}
    frame_bytes = _LOG_FRAME.size + PAGE_BYTES
    for offset in range(_LOG_HEADER_BYTES, os.fstat(log).st_size - frame_bytes + 1, frame_bytes):
        number, commits, own_salt = _LOG_FRAME.unpack(os.pread(log, _LOG_FRAME.size, offset))
        if own_salt == salt:
            pending[number] = (log, offset + _LOG_FRAME.size)
            if commits:
                committed |= pending
                pending = {}
    return committed


def _page(places: Places, number: int) -> bytes:
    """Zeros where the disk gives nothing."""
    with suppress(KeyError, OSError):
        file, offset = places[number]
        return os.pread(file, PAGE_BYTES, offset).ljust(PAGE_BYTES, b"\0")
    return bytes(PAGE_BYTES)


def _row(places: Places, page: bytes, offset: int) -> tuple[int, list[Any]]:
    size, offset = _varint(page, offset)
    number, offset = _varint(page, offset)
    if size <= _MOST_LOCAL:
        return number, _values(page[offset : offset + size])
    if size > _MAX_ROW_BYTES:
        raise ValueError("too long for a row")
    local = _LEAST_LOCAL + (size - _LEAST_LOCAL) % (PAGE_BYTES - 4)
    end = offset + (local if local <= _MOST_LOCAL else _LEAST_LOCAL)
    payload, link = bytearray(page[offset:end]), page[end : end + 4]
    while len(payload) < size:
        if int.from_bytes(link) not in places:
            raise ValueError("the rest of the row is lost")
        page = _page(places, int.from_bytes(link))
        link = page[:4]
        payload += page[4:]
    return number, _values(bytes(payload[:size]))


def _values(payload: bytes) -> list[Any]:
    header_end, offset = _varint(payload, 0)
    values: list[Any] = []
    start = header_end
    while offset < header_end:
        kind, offset = _varint(payload, offset)
        size = (kind - 12) // 2 if kind >= 12 else 8 if kind == 7 else _INTEGER_BYTES.get(kind, 0)
        raw, start = payload[start : start + size], start + size
        if kind >= 12:
            values.append(raw.decode() if kind % 2 else raw)
        elif kind == 7:
            values.append(struct.unpack(">d", raw)[0])
        else:
            values.append(int.from_bytes(raw, signed=True) if size else _CONSTANTS.get(kind))
    if start != len(payload):
        raise ValueError("the values do not fill the row")
    return values


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """No number in the history needs the ninth byte that the format allows."""
    value = 0
    for end in range(offset, offset + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    raise ValueError("too long for a number")
