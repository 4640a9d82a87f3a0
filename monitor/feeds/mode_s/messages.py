"""Frames that pass their parity check, with their sender, sorted by address."""

from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from monitor.columns import Bools, Ints, column
from monitor.counts import tally
from monitor.feeds.bits import PAYLOAD_BITS, bits, mask
from monitor.feeds.last_heard import ROW_BITS, ROW_MASK, LastHeard, Notes
from monitor.feeds.mode_s.parity import remainders
from monitor.reports import NON_ICAO, Frames, Source

KNOWN_S = 60.0  # How long a clean frame vouches for the replies of its address.

_INTERROGATOR_CODES = 128  # An all-call reply carries one in the low bits of its parity.
# By DF18's control field. 4 and 7 are not about aircraft.
_CONTROL_SOURCES = {0: Source.ADSB, 1: Source.ADSB, 6: Source.ADSR}
_CONTROL_SOURCES |= dict.fromkeys((2, 3, 5), Source.TISB)
_COARSE_FIRST_BYTE, _REBROADCAST_FIRST_BYTE = 18 << 3 | 3, 18 << 3 | 6
_ANONYMOUS_CONTROLS = (1, 5)
_FLAGGED_CONTROLS = (2, 3, 6)  # The payload has a flag for an address that is not ICAO.
# Type code 23 has no flag, but uat2esnt sends its subtype 7 only for such addresses.
_FLAG_BITS = (
    dict.fromkeys(range(5, 9), 21)
    | dict.fromkeys([0, *range(9, 19), *range(20, 23)], 8)
    | {19: 9, 23: 8, 28: 56, 29: 51, 31: 56}
)

# The families of downlink formats. Plain integers: NumPy widens an array to compare with an enum.
_UNSUPPORTED = 0
_ALL_CALL = 1  # DF11
_SQUITTER = 2  # DF17
_RELAYED = 3  # DF18: ADS-B without a transponder, TIS-B and ADS-R.
_REPLY = 4  # DF0, 4, 5, 16, 20 and 21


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
    def is_own(self) -> Bools:
        """Sent by the aircraft as it is, and not made up by a ground station or a converter."""
        first_byte = self.head >> 24
        is_own: Bools = (first_byte <= 18 << 3) & (self.source == Source.ADSB.value)
        return is_own


@dataclass(eq=False)
class Batch:
    """The good frames of one call."""

    address: Ints  # Of every frame, in order of arrival, as is the source.
    source: Ints
    squitters: Messages
    replies: Messages
    ground_flags: Notes  # The frames that say "on the ground" in their first byte.


class Gate:
    """Checks parity. A reply has none to spare, so its address must have been heard in clear."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._heard = LastHeard(Notes, KNOWN_S, rejected)

    def admit(self, frames: Frames, now_s: float) -> Batch:
        """Sort the good frames by family. `now_s` is the end of the batch."""
        data = np.ascontiguousarray(frames.data)
        head = data[:, :4].view(">u4")[:, 0].astype(np.int64)
        payload = data[:, 3:11].view(">i8")[:, 0] & mask(1, PAYLOAD_BITS)
        if len(coarse := np.flatnonzero(data[:, 0] == _COARSE_FIRST_BYTE)):
            payload[coarse] = _as_fine_position(payload[coarse])
        remainder = remainders(data)
        kind, source = (table.take(head >> 24) for table in _first_byte_tables())
        source[frames.is_mlat] = Source.MLAT
        address = _addresses(kind, head, payload, remainder)

        good = np.flatnonzero(self._is_usable(kind, remainder))
        key = np.sort(address[good] << ROW_BITS | (good + 1))
        rows = (key & ROW_MASK) - 1
        kind = kind.take(rows)

        def messages(is_chosen: Bools) -> Messages:
            chosen = np.flatnonzero(is_chosen)
            at = rows.take(chosen)
            return Messages(key[chosen], frames.time_s[at], head[at], payload[at], source[at])

        # uat2esnt sends a UAT aircraft as ADS-R, and its squawk as a reply.
        first_byte = data[:, 0].take(rows)
        is_rebroadcast = first_byte == _REBROADCAST_FIRST_BYTE
        witnesses = np.flatnonzero((kind == _SQUITTER) | (kind == _ALL_CALL) | is_rebroadcast)
        heard = self._heard.add(Notes(key[witnesses], frames.time_s[rows[witnesses]]), now_s)
        replies = messages(kind == _REPLY)
        is_unknown = heard.before(replies.key, replies.time_s).key < 0
        tally(self._rejected, "unknown_address", is_unknown)
        is_flagged = _ground_table().take(first_byte)
        is_flagged[np.flatnonzero(kind == _REPLY)[is_unknown]] = False
        flagged = np.flatnonzero(is_flagged)
        flagged = flagged[(kind[flagged] != _SQUITTER) | _is_anywhere(payload[rows[flagged]])]
        return Batch(
            address,
            source,
            squitters=messages((kind == _SQUITTER) | (kind == _RELAYED)),
            replies=replies.take(~is_unknown) if is_unknown.any() else replies,
            ground_flags=Notes(key[flagged], frames.time_s[rows[flagged]]),
        )

    def _is_usable(self, kind: Ints, remainder: Ints) -> Bools:
        """An all-call reply to a radar is neither clean nor corrupt, and says nothing new."""
        is_unsupported = kind == _UNSUPPORTED
        is_unclean = (remainder != 0) & (kind != _REPLY) & ~is_unsupported
        is_radar_reply = (kind == _ALL_CALL) & (remainder < _INTERROGATOR_CODES)
        tally(self._rejected, "unsupported_format", is_unsupported)
        tally(self._rejected, "bad_crc", is_unclean & ~is_radar_reply)
        is_usable: Bools = ~(is_unsupported | is_unclean)
        return is_usable


def _is_anywhere(payload: Ints) -> Bools:
    """Whether a squitter is not of a type that only an airborne aircraft sends."""
    type_code = bits(payload, 1, 5)
    return (type_code < 9) | (type_code > 22)


def _as_fine_position(coarse: Ints) -> Ints:
    """Coarse TIS-B laid out as type code 18, a position of unknown integrity.

    Its speed and track, in steps of 32 kt and 11 degrees, are left out: positions give better.
    """
    # The first and last bit of the address flag, altitude, parity, latitude and longitude, and
    # where each starts in the fine layout.
    moves = (1, 1, 8), (8, 19, 9), (32, 32, 22), (33, 44, 23), (45, 56, 40)
    fine = np.full(len(coarse), 18 << PAYLOAD_BITS - 5, np.int64)
    for first, last, to in moves:
        fine |= bits(coarse, first, last) << PAYLOAD_BITS - (to + last - first)
    return fine


def _addresses(kind: Ints, head: Ints, payload: Ints, remainder: Ints) -> Ints:
    address: Ints = np.where(kind == _REPLY, remainder, head & 0xFFFFFF)
    if len(relayed := np.flatnonzero(kind == _RELAYED)):
        control, payload = head[relayed] >> 24 & 7, payload[relayed]
        is_anonymous, flag_masks = _address_tables()
        is_flagged = payload & flag_masks[control, bits(payload, 1, 5)] != 0
        address[relayed] |= NON_ICAO * (is_anonymous[control] | is_flagged)
    return address


@cache
def _address_tables() -> tuple[Bools, Ints]:
    """By control field, whether it is anonymous; by that and type code, where the flag is."""
    flag_masks = np.zeros((8, 32), np.int64)
    for type_code, number in _FLAG_BITS.items():
        flag_masks[_FLAGGED_CONTROLS, type_code] = mask(number, number)
    return np.isin(np.arange(8), _ANONYMOUS_CONTROLS), flag_masks


@cache
def _ground_table() -> Bools:
    """By first byte. The other values mean "airborne, or cannot tell", which says nothing."""
    on_ground = np.zeros((32, 8), np.bool_)
    on_ground[[11, 17], 4] = True  # Capability.
    on_ground[[0, 16], 4:] = True  # Vertical status.
    on_ground[np.ix_([4, 5, 20, 21], [1, 3])] = True  # Flight status.
    return on_ground.ravel()


@cache
def _first_byte_tables() -> tuple[Ints, Ints]:
    """The kind and the source of a frame."""
    kinds = np.full((32, 8), _UNSUPPORTED, np.uint8)
    sources = np.full((32, 8), Source.MODE_S, np.uint8)
    kinds[[0, 4, 5, 16, 20, 21]] = _REPLY
    kinds[11] = _ALL_CALL
    kinds[17], sources[17] = _SQUITTER, Source.ADSB
    for control, source in _CONTROL_SOURCES.items():
        kinds[18, control], sources[18, control] = _RELAYED, source
    return kinds.ravel(), sources.ravel()
