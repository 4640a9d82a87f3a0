"""From encoded positions to places that can be believed.

1. A frame and the last one of the other parity give a *candidate*.
2. A candidate is a *fix* if it agrees with an earlier candidate made of two other frames. One
   frame with valid parity and wrong content can therefore never place an aircraft.
3. Any other frame is decoded near the last fix, and kept if the aircraft could have got there.

No step feeds on its own results, so a mistake cannot last and memory is bounded by `MEMORY_S`.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from monitor.columns import Bools, Floats, Ints, column
from monitor.config.feeds import FeedSettings
from monitor.counts import tally
from monitor.feeds.bits import bits, mask
from monitor.feeds.last_heard import ROW_BITS, ROW_MASK, LastHeard, Notes, Timeline
from monitor.feeds.mode_s import cpr
from monitor.feeds.mode_s.messages import Messages
from monitor.feeds.mode_s.squitters import SURFACE, Velocities
from monitor.geodesy import distance_nm, surface_point
from monitor.units import NM_PER_DEG, S_PER_HOUR

PAIR_S = 10.0  # The standard's limit between the halves of a pair: 3 NM at 1,000 kt.
SLOW_PAIR_S = 25.0  # The limit when the broadcast speed shows that they are under `_PAIR_NM` apart.
SURFACE_PAIR_S = 15.0  # 0.75 NM at 180 kt.
CONFIRM_S = 45.0  # Between two candidates.
FIX_S = 45.0  # Between a fix and a frame decoded near it.
MEMORY_S = SLOW_PAIR_S + CONFIRM_S + FIX_S

_PAIR_NM = 2.5
# Wide enough for multilateration noise and any aircraft; a wrong zone is hundreds of NM off.
_SLACK_NM, _MAX_SPEED_KT = 2.0, 1500.0
# The subject of a note here is the address, then the source, then these two flags.
_ODD, _ON_SURFACE = 1 << ROW_BITS, 2 << ROW_BITS
_SOURCE_SHIFT, _ADDRESS_SHIFT = ROW_BITS + 2, ROW_BITS + 5


@dataclass(eq=False)
class Halves(Notes):
    measured_s: Floats = column()
    payload: Ints = column(np.int64, 0)


@dataclass(eq=False)
class Places(Notes):
    measured_s: Floats = column()
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()


@dataclass(eq=False)
class Witnesses(Notes):
    """For a frame, the last candidate that was complete before it came."""

    found_s: Floats = column()
    measured_s: Floats = column()
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()


class Locator:
    """Decodes positions. Each source of an address is followed apart from the others."""

    def __init__(self, settings: FeedSettings, rejected: Counter[str]) -> None:
        self._settings = settings
        self._rejected = rejected
        self._halves = LastHeard(Halves, SLOW_PAIR_S, rejected)
        self._candidates = LastHeard(Places, CONFIRM_S, rejected)
        self._witnesses = LastHeard(Witnesses, SLOW_PAIR_S, rejected)
        self._fixes = LastHeard(Places, FIX_S, rejected)

    def locate(
        self, messages: Messages, age_s: Floats, velocities: Timeline[Velocities], now_s: float
    ) -> tuple[Floats, Floats]:
        """Latitude and longitude of each position message; NaN where there is none to believe."""
        payload, time_s = messages.payload, messages.time_s
        is_surface = bits(payload, 1, 5) <= SURFACE[-1]
        span_deg = np.where(is_surface, cpr.SURFACE_SPAN_DEG, cpr.AIRBORNE_SPAN_DEG)
        encoded = cpr.Encoded.from_payload(payload, span_deg)
        key = messages.key >> ROW_BITS << _ADDRESS_SHIFT | messages.key & ROW_MASK
        key |= messages.source.astype(np.int64) << _SOURCE_SHIFT
        half_key = key | is_surface * _ON_SURFACE | encoded.odd * _ODD
        halves = Halves(half_key, time_s, time_s - age_s, payload)

        partners = self._halves.add(halves, now_s).before(half_key ^ _ODD, time_s)
        is_pair = self._can_pair(messages, halves.measured_s - partners.measured_s, velocities)
        near_deg = self._settings.receiver or (0.0, 0.0)
        paired = cpr.decode_pair(
            encoded, cpr.Encoded.from_payload(partners.payload, span_deg), near_deg
        )
        places = Places(key, time_s, halves.measured_s, *paired)
        is_fix = self._confirm(places, is_pair & ~np.isnan(places.latitude_deg), half_key, now_s)

        fixes = self._fixes.add(places.take(is_fix), now_s)
        if len(rest := np.flatnonzero(~is_fix)):
            nearby = self._near_fixes(places.take(rest), encoded.take(rest), fixes)
            places.latitude_deg[rest], places.longitude_deg[rest] = nearby
        return self._within_range(places.latitude_deg, places.longitude_deg)

    def _can_pair(
        self, messages: Messages, gap_s: Floats, velocities: Timeline[Velocities]
    ) -> Bools:
        """Whether each frame was sent close enough to its partner."""
        gap_s = np.abs(gap_s)
        can_pair: Bools = gap_s <= PAIR_S
        if len(slow := np.flatnonzero((gap_s > PAIR_S) & (gap_s <= SLOW_PAIR_S))):
            speed_kt = velocities.before(messages.key[slow], messages.time_s[slow]).ground_speed_kt
            can_pair[slow] = speed_kt * gap_s[slow] / S_PER_HOUR <= _PAIR_NM
        is_surface = bits(messages.payload, 1, 5) <= SURFACE[-1]
        has_receiver = self._settings.receiver is not None
        return np.where(is_surface, has_receiver & (gap_s <= SURFACE_PAIR_S), can_pair)

    def _confirm(self, places: Places, is_candidate: Bools, half_key: Ints, now_s: float) -> Bools:
        """The candidates that agree with the last one found before their partner came."""
        time_s = places.time_s
        last = self._candidates.add(places.take(is_candidate), now_s).before(places.key, time_s)
        witnesses = Witnesses(
            half_key, time_s, last.time_s, last.measured_s, last.latitude_deg, last.longitude_deg
        )
        witness = self._witnesses.add(witnesses, now_s).before(half_key ^ _ODD, time_s)
        return is_candidate & (time_s - witness.found_s <= CONFIRM_S) & _can_reach(witness, places)

    def _near_fixes(
        self, places: Places, encoded: cpr.Encoded, fixes: Timeline[Places]
    ) -> tuple[Floats, Floats]:
        fix = fixes.before(places.key, places.time_s)
        has_fix = fix.key >= 0
        places.latitude_deg, places.longitude_deg = cpr.decode_near(
            encoded, fix.latitude_deg, fix.longitude_deg
        )
        is_good = _can_reach(fix, places)
        tally(self._rejected, "implausible_position", has_fix & ~is_good)
        if self._settings.receiver is None:
            is_surface = encoded.span_deg == cpr.SURFACE_SPAN_DEG
            tally(self._rejected, "surface_needs_receiver", is_surface & ~has_fix)
        return cpr.only_where(is_good, places.latitude_deg, places.longitude_deg)

    def _within_range(self, latitude_deg: Floats, longitude_deg: Floats) -> tuple[Floats, Floats]:
        if self._settings.receiver is None:
            return latitude_deg, longitude_deg
        receiver_nm = surface_point(*np.array(self._settings.receiver)[:, None])
        range_nm = distance_nm(receiver_nm, surface_point(latitude_deg, longitude_deg))
        is_too_far = range_nm > self._settings.max_range_nm
        tally(self._rejected, "out_of_range", is_too_far)
        return cpr.only_where(~is_too_far, latitude_deg, longitude_deg)


def is_placeholder(payload: Ints) -> Bools:
    """Some transponders without a position send type code 15 with nearly all the rest zero."""
    fields = mask(1, 5) | mask(9, 20) | mask(28, 56)
    is_empty: Bools = payload & fields == 15 << 51
    return is_empty


def _can_reach(start: Places | Witnesses, end: Places) -> Bools:
    """A flat estimate will do for so wide a limit. It holds across the poles and 180 degrees."""
    poleward_deg = np.maximum(np.abs(start.latitude_deg), np.abs(end.latitude_deg))
    north_deg = end.latitude_deg - start.latitude_deg
    east_deg = cpr.wrap_deg(end.longitude_deg - start.longitude_deg)
    east_deg *= np.cos(np.radians(poleward_deg))
    reach_nm = _SLACK_NM + _MAX_SPEED_KT / S_PER_HOUR * np.abs(end.measured_s - start.measured_s)
    return north_deg * north_deg + east_deg * east_deg <= (reach_nm / NM_PER_DEG) ** 2
