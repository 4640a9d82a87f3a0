"""Single Mode S frames built bit by bit, the sample captures, and ways to feed and compare them."""

import gzip
import math
from collections import Counter
from functools import cache
from itertools import pairwise

import numpy as np

from monitor.config.engine import FeedSettings
from monitor.feeds.clocks.recorded import RecordingClock
from monitor.feeds.formats.beast import BeastFramer
from monitor.feeds.formats.hexlines import frames_from_hex
from monitor.feeds.mode_s.decoder import Decoder
from tests.support.needs import sample

ADDRESS = 0x4CA541
HELSINKI = (60.3, 24.9)


def fields(*parts):
    """A payload from (first bit, last bit, value) triples."""
    return sum(int(value) << (56 - last) for _, last, value in parts)


def with_parity(body, overlay=0):
    remainder = int.from_bytes(body) << 24
    while remainder >> 24:
        remainder ^= 0x1FFF409 << (remainder.bit_length() - 25)
    return (body + (remainder ^ overlay).to_bytes(3)).hex()


def squitter(payload, address=ADDRESS, first_byte=0x8D):
    return with_parity(bytes([first_byte]) + address.to_bytes(3) + payload.to_bytes(7))


def all_call(address=ADDRESS, capability=5, interrogator=0):
    return with_parity(bytes([11 << 3 | capability]) + address.to_bytes(3), interrogator)


def reply(downlink_format, code=0, payload=0, address=ADDRESS, status=0):
    head = (downlink_format << 27 | status << 24 | code).to_bytes(4)
    return with_parity(head + (payload.to_bytes(7) if downlink_format >= 16 else b""), address)


def altitude_code(altitude_ft):
    """The 13 bits of a reply."""
    steps = (altitude_ft + 1000) // 25
    return (steps & 0x7E0) << 2 | (steps & 0x10) << 1 | 0x10 | steps & 0xF


def squawk_code(digits):
    a, b, c, d = map(int, digits)
    pulses = [c, a, c >> 1, a >> 1, c >> 2, a >> 2, 0, b, d, b >> 1, d >> 1, b >> 2, d >> 2]
    return int("".join(str(pulse & 1) for pulse in pulses), 2)


def longitude_zones(latitude_deg):
    if abs(latitude_deg) >= 87:
        return 2 if abs(latitude_deg) == 87 else 1
    cosine = 1 - (1 - math.cos(math.pi / 30)) / math.cos(math.radians(latitude_deg)) ** 2
    return min(math.floor(2 * math.pi / math.acos(cosine)), 59)


def position(latitude_deg, longitude_deg, odd, type_code=11, altitude_ft=35000):
    """The payload of an airborne position, or with type codes 5 to 8 of a surface one."""
    span_deg = 90 if type_code <= 8 else 360
    size_deg = span_deg / (60 - odd)
    north = math.floor(latitude_deg / size_deg * 2**17 + 0.5)
    size_deg = span_deg / max(longitude_zones(north * size_deg / 2**17) - odd, 1)
    east = math.floor(longitude_deg / size_deg * 2**17 + 0.5)
    code = altitude_code(altitude_ft)
    middle = 0 if type_code <= 8 else (code >> 7) << 6 | code & 0x3F
    place = (22, 22, odd), (23, 39, north % 2**17), (40, 56, east % 2**17)
    return fields((1, 5, type_code), (9, 20, middle), *place)


def velocity(east_kt, north_kt, subtype=1):
    east = (14, 14, east_kt < 0), (15, 24, abs(east_kt) + 1)
    north = (25, 25, north_kt < 0), (26, 35, abs(north_kt) + 1)
    return fields((1, 5, 19), (6, 8, subtype), *east, *north)


def beast(text, stamp=1):
    """One frame, or two bytes of Mode A/C, as a Beast message."""
    body = stamp.to_bytes(6) + b"\x1a" + bytes.fromhex(text)
    return b"\x1a" + {4: b"1", 14: b"2", 28: b"3"}[len(text)] + body.replace(b"\x1a", b"\x1a\x1a")


def as_frames(texts, times_s=None):
    times_s = np.arange(len(texts)) * 0.5 if times_s is None else times_s
    return frames_from_hex(times_s, texts, Counter())


def decode(texts, times_s=None, **settings):
    """The reports and rejections for hex frames, by default half a second apart."""
    return decode_frames(as_frames(texts, times_s), **settings)


def decode_frames(frames, **settings):
    rejected = Counter()
    return Decoder(FeedSettings(**settings), rejected).decode(frames), rejected


@cache
def helsinki_bytes():
    return b"".join(gzip.decompress(p.read_bytes()) for p in sorted(sample("helsinki").iterdir()))


@cache
def helsinki_frames():
    return beast_frames(helsinki_bytes())


def beast_frames(data, start_s=1_767_685_552.0):
    raw = BeastFramer(Counter()).feed(data)
    return raw.at(RecordingClock(start_s, Counter()).times(raw))


def random_pieces(length, seed, longest):
    """Slices that cover `length` items, of sizes spread from 1 to `longest`."""
    random, cuts = np.random.default_rng(seed), [0]
    while cuts[-1] < length:
        cuts.append(cuts[-1] + int(longest ** random.random()))
    return [slice(*bounds) for bounds in pairwise(cuts)]


def corrupt(data, seed, faults, inserts):
    """The bytes with bits flipped, stretches cut out, and some of `inserts` put in."""
    random, damaged = np.random.default_rng(seed), bytearray(data)
    for _ in range(faults):
        at, fault = random.integers(len(damaged)), random.integers(3)
        if fault == 0:
            damaged[at] ^= 1 << random.integers(8)
        elif fault == 1:
            del damaged[at : at + random.integers(1, 30)]
        else:
            damaged[at:at] = inserts[random.integers(len(inserts))]
    return bytes(damaged)


def assert_identical(table, expected):
    for name in expected.layout():
        np.testing.assert_array_equal(
            getattr(table, name), getattr(expected, name), name, strict=True
        )
