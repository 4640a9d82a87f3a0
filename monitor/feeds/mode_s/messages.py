"""Frames that pass their parity check, with their sender, sorted by topic and address."""

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from monitor.columns import Bools, Ints, column
from monitor.counts import tally
from monitor.feeds.bits import PAYLOAD_BITS, bits, mask
from monitor.feeds.last_heard import ROW_BITS, ROW_MASK, Entries, LastHeard
from monitor.feeds.mode_s.parity import remainders
from monitor.reports import NON_ICAO, Frames, Source

KNOWN_S = 60.0  # How long a clean frame vouches for the replies of its address.

_INTERROGATOR_CODES = 128  # An all-call reply carries one in the low bits of its parity.
# By DF18's control field. 4 and 7 are not about aircraft.
_CONTROL_SOURCES = {0: Source.ADSB, 1: Source.ADSB, 6: Source.ADSR}
_CONTROL_SOURCES |= dict.fromkeys((2, 3, 5), Source.TISB)
_REPLY_FORMATS = [0, 4, 5, 16, 20, 21]
_COARSE_FIRST_BYTE = 18 << 3 | 3
_FIRST_MADE_UP_HEAD = (18 << 3 | 1) << 24
_ANONYMOUS_CONTROLS = (1, 5)
_FLAGGED_CONTROLS = (2, 3, 6)  # The payload has a flag for an address that is not ICAO.
# Type code 23 has no flag, but uat2esnt sends its subtype 7 only for such addresses.
_FLAG_BITS = (
    dict.fromkeys(range(5, 9), 21)
    | dict.fromkeys([0, *range(9, 19), *range(20, 23)], 8)
    | {19: 9, 23: 8, 28: 56, 29: 51, 31: 56}
)

# The families of downlink formats.
_UNSUPPORTED = 0
_ALL_CALL = 1  # DF11
_SQUITTER = 2  # DF17
_RELAYED = 3  # DF18: ADS-B without a transponder, TIS-B and ADS-R.
_REPLY = 4  # DF0, 4, 5, 16, 20 and 21


class Topic(IntEnum):
    """What a frame is about."""

    REPLY = 0
    IDENTITY = 1
    POSITION = 2
    ALTITUDE = 3
    VELOCITY = 4
    TEST = 5
    AIRCRAFT_STATUS = 6
    TARGET_STATE = 7
    OPERATIONAL_STATUS = 8


_TYPE_CODES = {
    Topic.ALTITUDE: [0],
    Topic.IDENTITY: [1, 2, 3, 4],
    Topic.POSITION: [*range(5, 19), 20, 21, 22],
    Topic.VELOCITY: [19],
    Topic.TEST: [23],
    Topic.AIRCRAFT_STATUS: [28],
    Topic.TARGET_STATE: [29],
    Topic.OPERATIONAL_STATUS: [31],
}
_TOPICS = list(Topic)
_TOPIC_SHIFT = ROW_BITS + 25  # Above the address.
_TOPIC_STARTS = np.arange(len(Topic) + 1, dtype=np.int64) << _TOPIC_SHIFT


@dataclass(eq=False)
class Messages(Entries):
    """Good frames. The subject of each key is the address."""

    head: Ints = column(np.int64, 0)  # The first 32 bits.
    payload: Ints = column(np.int64, 0)  # The next 56, which only a long frame has.
    source: Ints = column(np.uint8, Source.ADSB)
    row: Ints = column(np.int64, 0)  # The place of each frame in its batch.

    @property
    def downlink_format(self) -> Ints:
        return self.head >> 27

    @property
    def is_own(self) -> Bools:
        """Sent by the aircraft as it is, and not made up by a ground station or a converter."""
        is_own: Bools = (self.head < _FIRST_MADE_UP_HEAD) & (self.source == Source.ADSB.value)
        return is_own


@dataclass(eq=False)
class Batch:
    """The good frames of one call."""

    address: Ints  # Of every frame, in order of arrival, as is the source.
    source: Ints
    topics: dict[Topic, Messages]  # Each in order of address and arrival.
    ground_flags: Entries  # The frames that say "on the ground" in their first byte.


class ParityCheck:
    """A reply's parity hides its address, so it passes only if a clean frame had that address."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._heard = LastHeard(Entries, KNOWN_S, rejected)

    def admit(self, frames: Frames, now_s: float) -> Batch:
        """Sort the good frames by topic. `now_s` is the end of the batch."""
        data = np.ascontiguousarray(frames.data)
        head = data[:, :4].view(">u4")[:, 0].astype(np.int64)
        payload = data[:, 3:11].view(">i8")[:, 0] & mask(1, PAYLOAD_BITS)
        first_byte = head >> 24
        if len(coarse := (first_byte == _COARSE_FIRST_BYTE).nonzero()[0]):
            payload[coarse] = _as_fine_position(payload[coarse])
        remainder = remainders(data)
        kind, source = (table[first_byte] for table in _first_byte_tables())
        source[frames.is_mlat] = Source.MLAT.value
        address = _addresses(kind, head, payload, remainder)

        topics, vouches, says_ground = _form_tables()
        good = self._is_usable(kind, remainder).nonzero()[0]
        form = _forms(head, payload)
        key = (topics[form] | address << ROW_BITS)[good] | (good + 1)
        key.sort()
        edges = key.searchsorted(_TOPIC_STARTS).tolist()
        key &= (1 << _TOPIC_SHIFT) - 1
        rows = (key & ROW_MASK) - 1
        time_s, head, payload = frames.time_s.take(rows), head.take(rows), payload.take(rows)
        every = Messages(key, time_s, head, payload, source.take(rows), rows)
        by_topic = {topic: every.take(slice(*edges[topic : topic + 2])) for topic in _TOPICS}

        entries, replies = Entries(key, time_s), by_topic[Topic.REPLY]
        form = form.take(rows)
        heard = self._heard.add(entries.take(vouches[form]), now_s)
        is_known = heard.before(replies.key, replies.time_s).key >= 0
        is_flagged = says_ground[form]
        if unknown := len(replies) - np.count_nonzero(is_known):
            self._rejected["unknown_address"] += int(unknown)
            by_topic[Topic.REPLY] = replies.take(is_known)
            is_flagged[: len(replies)] &= is_known
        return Batch(address, source, by_topic, entries.take(is_flagged))

    def _is_usable(self, kind: Ints, remainder: Ints) -> Bools:
        """An all-call reply to a radar is neither clean nor corrupt, and says nothing new."""
        is_usable: Bools = (kind == _REPLY) | (remainder == 0) & (kind != _UNSUPPORTED)
        if len(bad := (~is_usable).nonzero()[0]):
            kind, remainder = kind[bad], remainder[bad]
            is_radar_reply = (kind == _ALL_CALL) & (remainder < _INTERROGATOR_CODES)
            tally(self._rejected, "unsupported_format", kind == _UNSUPPORTED)
            tally(self._rejected, "bad_crc", (kind != _UNSUPPORTED) & ~is_radar_reply)
        return is_usable


def _forms(head: Ints, payload: Ints) -> Ints:
    """The first byte and the type code."""
    return head >> 24 << 5 | payload >> 51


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
    address = np.where(kind == _REPLY, remainder, head & 0xFFFFFF)
    if len(relayed := (kind == _RELAYED).nonzero()[0]):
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
def _form_tables() -> tuple[Ints, Bools, Bools]:
    """By first byte and type code: the topic, if it vouches for replies, and its ground flag."""
    topics = np.full((32, 8, 32), len(Topic), np.int64)
    topics[_REPLY_FORMATS] = Topic.REPLY
    for topic, type_codes in _TYPE_CODES.items():
        topics[17:19, :, type_codes] = topic
    vouches, on_ground = np.zeros((2, 32, 8, 32), np.bool_)
    # uat2esnt sends a UAT aircraft as ADS-R, and its squawk as a reply.
    vouches[[11, 17]] = vouches[18, 6] = True
    # The other values mean "airborne, or cannot tell", which says nothing.
    on_ground[[11, 17], 4] = True  # Capability.
    on_ground[17, 4, 9:23] = False  # Only an airborne aircraft sends these.
    on_ground[[0, 16], 4:] = True  # Vertical status.
    on_ground[np.ix_([4, 5, 20, 21], [1, 3])] = True  # Flight status.
    return topics.ravel() << _TOPIC_SHIFT, vouches.ravel(), on_ground.ravel()


@cache
def _first_byte_tables() -> tuple[Ints, Ints]:
    """The kind and the source of a frame."""
    kinds = np.full((32, 8), _UNSUPPORTED, np.uint8)
    sources = np.full((32, 8), Source.MODE_S, np.uint8)
    kinds[_REPLY_FORMATS] = _REPLY
    kinds[11] = _ALL_CALL
    kinds[17], sources[17] = _SQUITTER, Source.ADSB
    for control, source in _CONTROL_SOURCES.items():
        kinds[18, control], sources[18, control] = _RELAYED, source
    return kinds.ravel(), sources.ravel()
