"""Flightradar24's granular CSV: what each receiver knew, in the order that it reached the site."""

import re
from collections.abc import Sequence
from datetime import datetime

from replay.recordings.tables.layout import Layout

_MAX_DELAY_S = 10.0  # Beyond this, the receiver's clock is more likely wrong than its link slow.
_ON_GROUND = {"A": "0", "G": "1", "N": ""}


def as_iso(written: str) -> str:
    """The fraction of a second is written after the zone."""
    return re.sub(r"Z(\.\d+)$", r"\1Z", written)


def tidied(
    rows: dict[int, list[str]], layout: Layout, header: Sequence[str]
) -> dict[int, list[str]]:
    """Each position once, at the time that it was received.

    Slow receivers repeat a position seconds later, which would send the track back and forth.
    """
    time, received = layout["time"].index, header.index("receivertime")
    kept: dict[int, list[str]] = {}
    kept_s: dict[tuple[str, str], float] = {}
    for line, row in rows.items():
        place = row[layout["latitude"].index], row[layout["longitude"].index]
        arrived_s = _epoch_s(row[time])
        # A standing aircraft repeats its position too, so a repeat counts again after a while.
        if place == ("0", "0") or abs(arrived_s - kept_s.get(place, 0.0)) <= _MAX_DELAY_S:
            continue
        kept[line], kept_s[place] = row, arrived_s
        if 0 <= arrived_s - _epoch_s(as_iso(row[received])) <= _MAX_DELAY_S:
            row[time] = as_iso(row[received])
        _settle_state(row, layout)
    return kept


def _settle_state(row: list[str], layout: Layout) -> None:
    if "on_ground" not in layout:
        return
    at = layout["on_ground"].index
    row[at] = _ON_GROUND.get(row[at].upper(), row[at])
    for name in {"ground_speed", "track"} & set(layout):
        if row[at] == "0" and row[layout[name].index] == "0":  # The receiver has not heard it.
            row[layout[name].index] = ""


def _epoch_s(written: str) -> float:
    """NaN leaves a row as it is, for the table's reader to judge."""
    try:
        return datetime.fromisoformat(written).timestamp()
    except (ValueError, OverflowError):
        return float("nan")
