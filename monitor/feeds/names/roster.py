"""Who each aircraft was known to be, at each time of one run. It is for display alone."""

from collections import OrderedDict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.columns import changes
from monitor.feeds.formats.values import name_text
from monitor.reports import Chunk, Listing, Reports

MAX_AIRCRAFT = 50_000  # Past this, the one that was heard longest ago is forgotten.
_MAX_CHANGES = 16  # Two feeds that disagree would otherwise fill the memory.


class Names(NamedTuple):
    registration: str | None = None
    type: str | None = None
    operator: str | None = None

    def filled_from(self, other: "Names") -> "Names":
        return Names(*(own or theirs for own, theirs in zip(self, other, strict=True)))


@dataclass(slots=True)
class _Known:
    listing: Listing | None = None
    listed_s: float = np.inf
    from_feed: list[tuple[float, Names]] = field(default_factory=list)  # Each change.


class Roster:
    """Input can be noted long before its cycles run, so every name has the time when it came."""

    def __init__(self) -> None:
        self._aircraft: OrderedDict[int, _Known] = OrderedDict()

    def note(self, chunk: Chunk) -> None:
        for listing in chunk.listings:
            known = self._known(listing.address)
            known.listing, known.listed_s = listing, min(known.listed_s, listing.time_s)
        self._note_feed(chunk.reports)

    def names(self, address: int, time_s: float) -> Names:
        """The fleet file counts for most, then the feed, and then the database."""
        if (known := self._aircraft.get(address)) is None:
            return Names()
        fed = next((names for at_s, names in reversed(known.from_feed) if at_s <= time_s), Names())
        if (listing := known.listing) is None or time_s < known.listed_s:
            return fed
        listed = Names(listing.registration, listing.type, listing.operator)
        if listing.is_private:
            return listed
        return listed.filled_from(fed) if listing.is_fleet else fed.filled_from(listed)

    def _note_feed(self, reports: Reports) -> None:
        rows = np.flatnonzero((reports.registration != b"") | (reports.type != b""))
        if not len(rows):
            return
        rows = rows[reports.address[rows].argsort(kind="stable")]
        columns = reports.address, reports.registration, reports.type
        rows = rows[np.logical_or.reduce([changes(each[rows]) for each in columns])]
        for time_s, address, registration, type_ in zip(
            *(each[rows].tolist() for each in (reports.time_s, *columns)), strict=True
        ):
            past = self._known(address).from_feed
            before = past[-1][1] if past else Names()
            names = Names(name_text(registration), name_text(type_)).filled_from(before)
            if names != before and len(past) < _MAX_CHANGES:
                past.append((time_s, names))

    def _known(self, address: int) -> _Known:
        known = self._aircraft.setdefault(address, _Known())
        self._aircraft.move_to_end(address)
        if len(self._aircraft) > MAX_AIRCRAFT:
            self._aircraft.popitem(last=False)
        return known
