"""From encoded positions to places that can be believed.

1. A frame and the last one of the other parity give a *candidate*, if one aircraft could have
   sent both.
2. A candidate is a *fix* if it agrees with an earlier candidate made of two other frames. One
   frame with valid parity and wrong content can therefore never place an aircraft.
3. Any other frame is decoded near the last fix, and kept if the aircraft could have got there.
4. Airborne frames too far from that fix go through the same steps among themselves, which
   places a second aircraft that uses the same address.

No step feeds on its own results, so a mistake cannot last.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from monitor.columns import Bools, Floats, Ints, column
from monitor.config.engine import FeedSettings
from monitor.counts import count, tally
from monitor.feeds.bits import bits, mask
from monitor.feeds.last_heard import ROW_BITS, ROW_MASK, Entries, LastHeard, Lookup
from monitor.feeds.mode_s import codes, cpr
from monitor.feeds.mode_s.messages import Messages
from monitor.feeds.mode_s.squitters import Velocities, is_on_surface
from monitor.feeds.mode_s.vicinity import Vicinity
from monitor.units import NM_PER_DEG, S_PER_HOUR

PAIR_S = 10.0  # The standard's limit between the halves of a pair: 3 NM at 1,000 kt.
SURFACE_PAIR_S = 15.0  # 0.75 NM at 180 kt.
SLOW_PAIR_S = 25.0  # The limit when the broadcast speed shows that they are close enough.
CONFIRM_S = 45.0  # Between two candidates.
FIX_S = 45.0  # Between a fix and a frame decoded near it.

_PAIR_NM, _SURFACE_PAIR_NM = 2.5, 0.6
# Wide enough for multilateration noise and any aircraft; a wrong zone is hundreds of NM off.
_SLACK_NM, _MAX_SPEED_KT = 2.0, 1500.0
# The halves of two aircraft seem up to 3 NM apart, whatever their true distance.
_PAIR_SLACK_NM, _PAIR_SLACK_FT, _MAX_CLIMB_FPS = 0.3, 1000.0, 250.0
# The subject of an entry here is the address, then the source, then these two flags.
_ODD, _ON_SURFACE = np.int64(1 << ROW_BITS), np.int64(2 << ROW_BITS)
_SOURCE_SHIFT, _ADDRESS_SHIFT = ROW_BITS + 2, ROW_BITS + 5


@dataclass(eq=False)
class Halves(Entries):
    measured_s: Floats = column()
    payload: Ints = column(np.int64, 0)


@dataclass(eq=False)
class Decoded(Entries):
    measured_s: Floats = column()
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()


class Locator:
    """Decodes positions. Each source of an address is followed apart from the others."""

    def __init__(self, settings: FeedSettings, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._vicinity = Vicinity(settings)
        self._first = _PairDecoder(self._vicinity, rejected)
        self._second = _PairDecoder(Vicinity(settings), rejected)

    def locate(
        self, messages: Messages, age_s: Floats, velocities: Lookup[Velocities], now_s: float
    ) -> tuple[Floats, Floats]:
        """Latitude and longitude of each position message; NaN where there is none to believe."""
        places, strays = self._first.follow(messages, age_s, velocities, now_s)
        latitude_deg, longitude_deg = places.latitude_deg, places.longitude_deg
        if len(strays):
            aloft = strays[~is_on_surface(messages.payload[strays])]
            other, _ = self._second.follow(messages.take(aloft), age_s[aloft], velocities, now_s)
            latitude_deg[aloft], longitude_deg[aloft] = other.latitude_deg, other.longitude_deg
            tally(self._rejected, "implausible_position", np.isnan(latitude_deg[strays]))
        if len(far := self._vicinity.out_of_range(latitude_deg, longitude_deg)):
            count(self._rejected, "out_of_range", len(far))
            latitude_deg[far] = longitude_deg[far] = np.nan
        return latitude_deg, longitude_deg


class _PairDecoder:
    """Follows one sender for each address and source."""

    def __init__(self, vicinity: Vicinity, rejected: Counter[str]) -> None:
        self._vicinity = vicinity
        self._rejected = rejected
        self._halves = LastHeard(Halves, SLOW_PAIR_S, rejected)
        self._candidates = LastHeard(Decoded, CONFIRM_S, rejected)
        # For each half that is held, the last candidate that was complete before it came.
        self._references = Decoded.blank(1)
        self._fixes = LastHeard(Decoded, FIX_S, rejected)

    def follow(
        self, messages: Messages, age_s: Floats, velocities: Lookup[Velocities], now_s: float
    ) -> tuple[Decoded, Ints]:
        """The place of each message or NaN, and the rows that are too far from their last fix."""
        payload, time_s = messages.payload, messages.time_s
        is_surface = is_on_surface(payload)
        span_deg = np.where(is_surface, cpr.SURFACE_SPAN_DEG, cpr.AIRBORNE_SPAN_DEG)
        encoded = cpr.Encoded.from_payload(payload, span_deg)
        key = messages.key >> ROW_BITS << _ADDRESS_SHIFT | messages.key & ROW_MASK
        key |= messages.source.astype(np.int64) << _SOURCE_SHIFT
        half_key = key | is_surface * _ON_SURFACE | encoded.odd * _ODD
        halves = Halves(half_key, time_s, time_s - age_s, payload)

        heard = self._halves.add(halves, now_s)
        partner_rows = heard.rows_before(half_key ^ _ODD, time_s)
        partners = heard.entries.take(partner_rows)
        others = cpr.Encoded.from_payload(partners.payload, span_deg)
        latitude_deg, longitude_deg, apart_nm = cpr.decode_pair(encoded, others)
        places = Decoded(key, time_s, halves.measured_s, latitude_deg, longitude_deg)
        gap_s = np.abs(halves.measured_s - partners.measured_s)
        is_pair = _is_soon_enough(messages, partners, is_surface, gap_s, velocities)
        is_pair &= is_surface | ~_are_at_other_levels(payload, partners.payload, gap_s)
        if len(wide := (is_pair & (apart_nm > _reach_nm(gap_s, _PAIR_SLACK_NM))).nonzero()[0]):
            is_pair[wide] = _follows_on(halves.take(wide), heard)

        airborne = (is_pair & ~is_surface & ~np.isnan(places.latitude_deg)).nonzero()[0]
        surface = is_surface.nonzero()[0]
        near_deg = self._vicinity.follow(
            messages.row, airborne, (latitude_deg, longitude_deg), surface
        )
        if len(surface):
            found = self._vicinity.on_surface(encoded.take(surface), others.take(surface), near_deg)
            places.latitude_deg[surface], places.longitude_deg[surface] = found
        is_candidate = is_pair & ~np.isnan(places.latitude_deg)
        is_fix = self._confirm(places, is_candidate, partner_rows, heard.kept, now_s)

        fixes = self._fixes.add(places.take(is_fix), now_s)
        strays = rest = (~is_fix).nonzero()[0]
        if len(rest):
            nearby, has_fix = _near_fixes(places.take(rest), encoded.take(rest), fixes)
            places.latitude_deg[rest], places.longitude_deg[rest] = nearby
            strays = rest[has_fix & np.isnan(nearby[0])]
        if len(surface):
            is_lost = np.isnan(near_deg[0]) & np.isnan(places.latitude_deg[surface])
            tally(self._rejected, "surface_needs_receiver", is_lost)
        return places, strays

    def _confirm(
        self, places: Decoded, is_candidate: Bools, partners: Ints, kept: Ints, now_s: float
    ) -> Bools:
        """The candidates that agree with the last one found before their partner came.

        `partners` and `kept` are rows of the halves' lookup.
        """
        time_s = places.time_s
        last = self._candidates.add(places.take(is_candidate), now_s).before(places.key, time_s)
        references = Decoded.concat([self._references, last])
        reference, self._references = references.take(partners), references.take(kept)
        return (
            is_candidate & (time_s - reference.time_s <= CONFIRM_S) & _can_reach(reference, places)
        )


def is_placeholder(payload: Ints) -> Bools:
    """Some transponders without a position send type code 15 with nearly all the rest zero."""
    fields = mask(1, 5) | mask(9, 20) | mask(28, 56)
    is_empty: Bools = payload & fields == 15 << 51
    return is_empty


def _is_soon_enough(
    messages: Messages,
    partners: Halves,
    is_surface: Bools,
    gap_s: Floats,
    velocities: Lookup[Velocities],
) -> Bools:
    """Whether each frame followed its partner before the sender could leave the zone in doubt."""
    is_soon: Bools = gap_s <= np.where(is_surface, SURFACE_PAIR_S, PAIR_S)
    if len(slow := (~is_soon & (gap_s <= SLOW_PAIR_S)).nonzero()[0]):
        flying_kt = velocities.before(messages.key[slow], messages.time_s[slow]).ground_speed_kt
        movement = bits(np.array([messages.payload[slow], partners.payload[slow]]), 6, 12)
        taxiing_kt = codes.surface_speed_kt(movement).max(axis=0)
        zone_share = np.where(is_surface[slow], taxiing_kt / _SURFACE_PAIR_NM, flying_kt / _PAIR_NM)
        is_soon[slow] = zone_share * gap_s[slow] / S_PER_HOUR <= 1
    return is_soon


def _are_at_other_levels(payload: Ints, partner: Ints, gap_s: Floats) -> Bools:
    """GNSS height may be compared with pressure altitude here, which loses only that pair."""
    own_ft, other_ft = (codes.squitter_altitude_ft(bits(p, 9, 20)) for p in (payload, partner))
    return np.abs(own_ft - other_ft) > _PAIR_SLACK_FT + _MAX_CLIMB_FPS * gap_s


def _follows_on(halves: Halves, heard: Lookup[Halves]) -> Bools:
    """Whether frames lie near the last of their own parity, as they do with only one sender."""
    last = heard.before(halves.key, halves.time_s)
    reach_nm = _reach_nm(np.abs(halves.measured_s - last.measured_s), _PAIR_SLACK_NM)
    return ~(cpr.moved_nm(last.payload, halves.payload) > reach_nm)


def _near_fixes(
    places: Decoded, encoded: cpr.Encoded, fixes: Lookup[Decoded]
) -> tuple[tuple[Floats, Floats], Bools]:
    """Each place within reach of the last fix or else NaN, and whether there was such a fix."""
    fix = fixes.before(places.key, places.time_s)
    nearby = cpr.decode_near(encoded, fix.latitude_deg, fix.longitude_deg)
    places.latitude_deg, places.longitude_deg = nearby
    return cpr.only_where(_can_reach(fix, places), *nearby), fix.key >= 0


def _reach_nm(elapsed_s: Floats, slack_nm: float) -> Floats:
    return slack_nm + _MAX_SPEED_KT / S_PER_HOUR * elapsed_s


def _can_reach(start: Decoded, end: Decoded) -> Bools:
    """A flat estimate will do for so wide a limit. It holds across the poles and 180 degrees."""
    poleward_deg = np.maximum(np.abs(start.latitude_deg), np.abs(end.latitude_deg))
    north_deg = end.latitude_deg - start.latitude_deg
    east_deg = cpr.wrap_deg(end.longitude_deg - start.longitude_deg)
    east_deg *= np.cos(np.radians(poleward_deg))
    reach_nm = _reach_nm(np.abs(end.measured_s - start.measured_s), _SLACK_NM)
    return north_deg * north_deg + east_deg * east_deg <= (reach_nm / NM_PER_DEG) ** 2
