"""Zstandard frames with a checksum. The library is part of Python from 3.14."""

import sys

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["packed", "unpacked", "zstd"]


def packed(data: bytes) -> bytes:
    return zstd.compress(data, options={zstd.CompressionParameter.checksum_flag: True})


def unpacked(frame: bytes, most_bytes: int) -> bytes:
    """Raises ValueError if it is damaged, is cut short or holds more."""
    reader = zstd.ZstdDecompressor()
    try:
        data = reader.decompress(frame, most_bytes)
    except zstd.ZstdError as error:
        raise ValueError(error) from None
    if not reader.eof:
        raise ValueError("the frame is cut short, or too large")
    return data
