"""Tells the user when the tracks given could not have met, whatever their places."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from replay.recordings.timeline import LATEST_S


class Span(NamedTuple):
    first_s: float
    last_s: float
    address: int
    label: str


def never_together(spans: Iterable[Span]) -> str | None:
    """Without this, a file of the wrong day or time zone would pass for a safe flight."""
    reaching: list[Span] = []  # Each ends later than all that began before it.
    for span in sorted(each for each in spans if each.first_s >= 0 and each.last_s < LATEST_S):
        latest = reaching[-1] if reaching else None
        if latest and span.address != latest.address and span.first_s <= latest.last_s:
            return None
        if not latest or span.last_s > latest.last_s:
            reaching.append(span)
    gaps = [(one, two) for one, two in pairwise(reaching) if one.address != two.address]
    if not gaps:
        return None
    one, two = min(gaps, key=lambda gap: gap[1].first_s - gap[0].last_s)
    return (
        f"no two tracks share a moment: {one.label} ends at {_written(one.last_s)}, and "
        f"{two.label} begins at {_written(two.first_s)}; check each file's date and time zone"
    )


def _written(time_s: float) -> str:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M:%S} UTC"
