"""Frames that pass their parity check, with their sender, sorted by address."""

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from monitor.columns import Bools, Ints, column
from monitor.feeds.bits import PAYLOAD_BITS, bits, mask
from monitor.feeds.history import ROW_BITS, ROW_MASK, History, Notes
from monitor.feeds.parity import remainders
from monitor.feeds.raw import tally
from monitor.reports import NON_ICAO, Frames, Source

KNOWN_S = 60.0  # How long a clean frame vouches for the replies of its address.

_INTERROGATOR_CODES = 128  # An all-call reply carries one in the low bits of its parity.
# By DF18's control field. 3 is coarse TIS-B, in another layout; 4 and 7 are not about aircraft.
_CONTROL_SOURCES = {0: Source.ADSB, 1: Source.ADSB, 2: Source.TISB, 5: Source.TISB, 6: Source.ADSR}
_ANONYMOUS_CONTROLS = (1, 5)
_FLAGGED_CONTROLS = (2, 6)  # The payload has a flag for an address that is not ICAO.
_FLAG_BITS = (
    dict.fromkeys(range(5, 9), 21)
    | dict.fromkeys([0, *range(9, 19), *range(20, 23)], 8)
    | {19: 9, 28: 56, 29: 51, 31: 56}
)


class Kind(IntEnum):
    """The families of downlink formats."""

    UNSUPPORTED = 0
    ALL_CALL = 1  # DF11
    SQUITTER = 2  # DF17
    RELAYED = 3  # DF18: ADS-B without a transponder, TIS-B and ADS-R.
    REPLY = 4  # DF0, 4, 5, 16, 20 and 21


@dataclass(eq=False)
class Messages(Notes):
    """The subject of a key is the address."""

    head: Ints = column(np.int64, 0)  # The first 32 bits.
    payload: Ints = column(np.int64, 0)  # The next 56, which only a long frame has.
    source: Ints = column(np.uint8, Source.ADSB)

    @property
    def row(self) -> Ints:
        """The place of each frame in its batch."""
        return (self.key & ROW_MASK) - 1

    @property
    def downlink_format(self) -> Ints:
        return self.head >> 27

    @property
    def status(self) -> Ints:
        """The three bits after the format: capability, control field or flight status."""
        return self.head >> 24 & 7


@dataclass(eq=False)
class Batch:
    """The good frames of one call."""

    address: Ints  # Of every frame, in order of arrival, as is the source.
    source: Ints
    squitters: Messages
    replies: Messages
    all_calls: Messages


class Gate:
    """Checks parity. A reply has none to spare, so its address must have been heard in clear."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._heard = History(Notes, KNOWN_S, rejected)

    def admit(self, frames: Frames, now_s: float) -> Batch:
        """Sort the good frames by family. `now_s` is the end of the batch."""
        data = np.ascontiguousarray(frames.data)
        head = data[:, :4].view(">u4")[:, 0].astype(np.int64)
        payload = data[:, 3:11].view(">i8")[:, 0] & mask(1, PAYLOAD_BITS)
        remainder = remainders(data)
        kinds, sources = _first_byte_tables()
        kind, source = kinds.take(head >> 24), sources.take(head >> 24)
        source[frames.is_mlat] = Source.MLAT

        address = np.where(kind == Kind.REPLY, remainder, head & 0xFFFFFF)
        relayed = np.flatnonzero(kind == Kind.RELAYED)
        address[relayed] |= NON_ICAO * _is_not_icao(head[relayed] >> 24 & 7, payload[relayed])

        good = np.flatnonzero(self._passes_parity(kind, remainder))
        key = np.sort(address[good] << ROW_BITS | (good + 1))
        rows = (key & ROW_MASK) - 1
        kind = kind.take(rows)

        def messages(is_chosen: Bools) -> Messages:
            chosen = np.flatnonzero(is_chosen)
            at = rows[chosen]
            return Messages(key[chosen], frames.time_s[at], head[at], payload[at], source[at])

        is_witness = (kind == Kind.SQUITTER) | (kind == Kind.ALL_CALL) & (remainder[rows] == 0)
        is_known = self._is_known(
            Notes(key, frames.time_s[rows]), is_witness, kind == Kind.REPLY, now_s
        )
        return Batch(
            address,
            source,
            squitters=messages((kind == Kind.SQUITTER) | (kind == Kind.RELAYED)),
            replies=messages(is_known),
            all_calls=messages((kind == Kind.ALL_CALL) & is_witness),
        )

    def _passes_parity(self, kind: Ints, remainder: Ints) -> Bools:
        is_unsupported = kind == Kind.UNSUPPORTED
        is_corrupt = ((kind == Kind.SQUITTER) | (kind == Kind.RELAYED)) & (remainder != 0)
        is_corrupt |= (kind == Kind.ALL_CALL) & (remainder >= _INTERROGATOR_CODES)
        tally(self._rejected, "unsupported_format", is_unsupported)
        tally(self._rejected, "bad_crc", is_corrupt)
        passes: Bools = ~(is_unsupported | is_corrupt)
        return passes

    def _is_known(self, frames: Notes, is_witness: Bools, is_reply: Bools, now_s: float) -> Bools:
        """The replies whose address a witness gave in clear not long before."""
        heard = self._heard.add(frames.take(is_witness), now_s)
        rows = np.flatnonzero(is_reply)
        is_unknown = heard.before(frames.key[rows], frames.time_s[rows]).key < 0
        tally(self._rejected, "unknown_address", is_unknown)
        is_known = is_reply.copy()
        is_known[rows[is_unknown]] = False
        return is_known


def _is_not_icao(control: Ints, payload: Ints) -> Bools:
    is_anonymous, flag_masks = _address_tables()
    is_flagged = payload & flag_masks[control, bits(payload, 1, 5)] != 0
    is_not_icao: Bools = is_anonymous[control] | is_flagged
    return is_not_icao


@cache
def _address_tables() -> tuple[Bools, Ints]:
    """By control field, whether it is anonymous; by that and type code, where the flag is."""
    flag_masks = np.zeros((8, 32), np.int64)
    for type_code, number in _FLAG_BITS.items():
        flag_masks[_FLAGGED_CONTROLS, type_code] = mask(number, number)
    return np.isin(np.arange(8), _ANONYMOUS_CONTROLS), flag_masks


@cache
def _first_byte_tables() -> tuple[Ints, Ints]:
    """The kind and the source of a frame."""
    kinds = np.full((32, 8), Kind.UNSUPPORTED, np.uint8)
    sources = np.full((32, 8), Source.MODE_S, np.uint8)
    kinds[[0, 4, 5, 16, 20, 21]] = Kind.REPLY
    kinds[11] = Kind.ALL_CALL
    kinds[17], sources[17] = Kind.SQUITTER, Source.ADSB
    for control, source in _CONTROL_SOURCES.items():
        kinds[18, control], sources[18, control] = Kind.RELAYED, source
    return kinds.ravel(), sources.ravel()
