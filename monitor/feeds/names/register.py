"""Adds what the fleet file and the database say to the input, so that a recording holds it too."""

import math
from dataclasses import replace

import numpy as np

from monitor.config.site import SiteSettings
from monitor.feeds.formats.values import name_text
from monitor.feeds.names.database import load_database
from monitor.feeds.names.fleet import load_fleet
from monitor.reports import NON_ICAO, Chunk, Listing

REPEAT_S = 60.0  # A replay that begins with a later file of a recording has its names this soon.
_ADDRESSED_FORMATS = (11, 17, 18)  # The frames that carry their address in the clear.


class Register:
    """Raises InputError at once if a file cannot be read."""

    def __init__(self, site: SiteSettings) -> None:
        self._fleet, self._database = load_fleet(site.fleet), load_database(site.database)
        self._looked_up: set[int] = set()
        self._since_s = -math.inf

    def with_listings(self, chunk: Chunk) -> Chunk:
        """The files count for more than the listings that a recording already has."""
        if not (self._fleet or len(self._database)):
            return chunk
        if abs(chunk.until_s - self._since_s) >= REPEAT_S:
            self._looked_up, self._since_s = set(), chunk.until_s
        listings = {each.address: each for each in chunk.listings}
        for address, time_s in _first_heard_s(chunk).items():
            if address not in self._looked_up and (listing := self._listing(address, time_s)):
                listings[address] = listing
            self._looked_up.add(address)
        for recorded in reversed(chunk.listings):  # Of those that repeat, the first is kept.
            listings[recorded.address] = (
                self._listing(recorded.address, recorded.time_s) or recorded
            )
        if chunk.ends_run:
            self._looked_up = set()
        return replace(chunk, listings=tuple(listings.values()))

    def _listing(self, address: int, time_s: float) -> Listing | None:
        database, own = self._database, self._fleet.get(address)
        row = database.row_of(address)
        if row is None and own is None:
            return None
        listing = Listing(
            time_s, address, is_private=row is not None and bool(database.is_private[row])
        )
        if row is not None and not listing.is_private:
            listing.registration = name_text(database.registration[row])
            listing.type = name_text(database.type[row])
        if own:
            listing.registration = own.registration or listing.registration
            listing.type = own.type or listing.type
            listing.operator, listing.category, listing.is_fleet = own.operator, own.category, True
        return listing


def _first_heard_s(chunk: Chunk) -> dict[int, float]:
    formats = chunk.frames.data[:, 0] >> 3
    rows = np.flatnonzero(np.isin(formats, _ADDRESSED_FORMATS))
    sent = chunk.frames.data[rows, 1:4] @ np.array([1 << 16, 1 << 8, 1])
    may_be_other = formats[rows] == 18  # Only decoding tells whether its address is ICAO's.
    sent_s, reports = chunk.frames.time_s[rows], chunk.reports
    address = np.concatenate([sent, sent[may_be_other] | NON_ICAO, reports.address])
    time_s = np.concatenate([sent_s, sent_s[may_be_other], reports.time_s])
    order = time_s.argsort(kind="stable")
    addresses, first = np.unique(address[order], return_index=True)
    return dict(zip(addresses.tolist(), time_s[order[first]].tolist(), strict=True))
