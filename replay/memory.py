"""Settings of the interpreter and the allocator that suit a long replay."""

import ctypes
import gc
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From glibc's malloc.h.


def tune_memory() -> None:
    gc.set_threshold(50_000)  # At Python's 700, a busy replay spends 6 % looking for cycles.
    # glibc gives large blocks back at once, so each NumPy temporary would fault them in again.
    with suppress(OSError, AttributeError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, 256 << 20)
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
