"""M passes in N tests. A history is a bit for each test, the latest lowest.

Every function takes one history or an array of them.
"""

from typing import TypeVar

import numpy as np

from monitor.columns import Bools, Ints
from monitor.config.engine import AlertSettings

History = TypeVar("History", int, Ints)


def record(history: History, passed: bool | Bools, settings: AlertSettings) -> History:
    """The history after one more test."""
    updated: History = (history << 1 | passed) & ((1 << settings.confirm_tests) - 1)  # type: ignore[assignment]
    return updated


def is_first_look(history: History) -> bool | Bools:
    """With no pass in its last two tests, a pair gets the wider level A of the NAS filter."""
    is_first: bool | Bools = history & 0b11 == 0
    return is_first


def is_confirmed(history: History, settings: AlertSettings) -> bool | Bools:
    passes = history.bit_count() if isinstance(history, int) else np.bitwise_count(history)
    return passes >= settings.confirm_passes
