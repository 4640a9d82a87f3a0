"""Compressed files, known by their first bytes."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO

import zstandard

_ZSTD_STEP_BYTES = 1 << 10  # The output of a step has no limit but this times 32,768.
DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zstandard.ZstdError)
# Recordings shrink by 5 to 50 times. Padding shrinks by far more, and takes minutes to read.
_MAX_RATIO = 300
_ALWAYS_ALLOWED_BYTES = 32 << 20
BOMB = (
    f"it unpacks to more than the limit of {_MAX_RATIO} times its size; unpack it, if it is sound"
)


def is_bomb(packed_bytes: int, unpacked_bytes: int) -> bool:
    return unpacked_bytes > max(_ALWAYS_ALLOWED_BYTES, _MAX_RATIO * packed_bytes)


def unpacked(file: BinaryIO, size: int) -> Iterator[bytes]:
    magic = file.read(6)
    file.seek(0)
    read: Callable[[int], bytes] = file.read
    if magic.startswith(b"\x28\xb5\x2f\xfd") or magic[1:4] == b"\x2a\x4d\x18":
        return _zstd_pieces(file)
    # `read1` hands over each piece as it is unpacked, where `read` would lose it to a later error.
    if magic.startswith(b"\x1f\x8b"):
        read = gzip.GzipFile(fileobj=file).read1
    elif re.match(rb"BZh[1-9]1A", magic):
        read = bz2.BZ2File(file).read1
    elif magic == b"\xfd7zXZ\0":
        read = lzma.LZMAFile(file).read1  # noqa: SIM115  The caller closes the file.
    return iter(lambda: read(size), b"")


def _zstd_pieces(file: BinaryIO) -> Iterator[bytes]:
    """Frame after frame. The library's own stream reader takes a cut file for a whole one."""
    decompressor = zstandard.ZstdDecompressor()
    frame = None
    while data := file.read(_ZSTD_STEP_BYTES):
        while data:
            frame = frame or decompressor.decompressobj()
            yield frame.decompress(data)
            data, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame:
        raise EOFError
