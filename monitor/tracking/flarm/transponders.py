"""What each transponder has said lately, to compare FLARM's reports with."""

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.reports import Source
from monitor.tracking.quantities import WITH_POSITION_S
from monitor.tracking.window import MEMORY_S, NEVER_S
from monitor.units import M_PER_NM, MPS_PER_KT, NM_PER_DEG

_KEPT = 40  # ADS-B sends two positions a second, and a FLARM report is up to 15 s old.
_LONGEST_STEP_S = 6.0  # Over which a velocity is derived.
_BANDS_PER_DEG = 30  # Of latitude. No light aircraft crosses one in 15 s.
_M_PER_DEG = NM_PER_DEG * M_PER_NM


class ReportRow(NamedTuple):
    """One row of `Reports`."""

    time_s: float
    age_s: float
    address: int
    source: int
    latitude_deg: float
    longitude_deg: float
    altitude_ft: float
    gnss_altitude_ft: float
    gnss_minus_baro_ft: float
    ground_speed_kt: float
    track_deg: float
    qnh_hpa: float
    category: int

    @property
    def measured_s(self) -> float:
        return self.time_s - self.age_s

    @property
    def is_placed(self) -> bool:
        return abs(self.latitude_deg) <= 90 and abs(self.longitude_deg) <= 360

    @property
    def velocity_mps(self) -> complex | None:
        """East and north, as the real and the imaginary part."""
        if not (math.isfinite(self.ground_speed_kt) and math.isfinite(self.track_deg)):
            return None
        return cmath.rect(self.ground_speed_kt * MPS_PER_KT, math.radians(90 - self.track_deg))

    def offset_m(self, other: "ReportRow") -> complex:
        """From here to a position nearby."""
        east_deg = (other.longitude_deg - self.longitude_deg + 180) % 360 - 180
        east_deg *= math.cos(math.radians(self.latitude_deg))
        return complex(east_deg, other.latitude_deg - self.latitude_deg) * _M_PER_DEG

    def velocity_since(self, earlier: "ReportRow | None") -> complex | None:
        if earlier and 0 < (step_s := self.measured_s - earlier.measured_s) <= _LONGEST_STEP_S:
            return earlier.offset_m(self) / step_s
        return None


class Fix(NamedTuple):
    """An ADS-B position, with what was last known then."""

    heard: ReportRow
    velocity_mps: complex | None
    altitude_ft: float


@dataclass
class Transponder:
    address: int
    heard_s: float = NEVER_S
    place: ReportRow | None = None  # Its last position, from any source.
    fixes: deque[Fix] = field(default_factory=lambda: deque(maxlen=_KEPT))
    first_fix_s: float = NEVER_S
    velocity_mps: complex | None = None
    velocity_s: float = NEVER_S
    altitudes: deque[ReportRow] = field(default_factory=lambda: deque(maxlen=_KEPT))
    gnss_minus_baro_ft: float = math.nan
    category: int = -1

    def altitude_ft(self, time_s: float) -> float:
        """The last pressure altitude from about that time, or NaN."""
        for heard in reversed(self.altitudes):
            if heard.measured_s <= time_s + WITH_POSITION_S / 2:
                is_recent = time_s - heard.measured_s <= WITH_POSITION_S
                return heard.altitude_ft if is_recent else math.nan
        return math.nan


class Transponders:
    def __init__(self) -> None:
        self._all: dict[int, Transponder] = {}
        self._by_band: defaultdict[int, dict[int, Transponder]] = defaultdict(dict)

    def get(self, address: int) -> Transponder | None:
        return self._all.get(address)

    def around(self, heard: ReportRow) -> Iterator[Transponder]:
        """Those whose ADS-B has lately been at about the same latitude."""
        band = int(heard.latitude_deg * _BANDS_PER_DEG)
        for each in (band - 1, band, band + 1):
            yield from self._by_band[each].values()

    def hear(self, heard: ReportRow) -> Transponder:
        if (known := self._all.get(heard.address)) is None:
            known = self._all[heard.address] = Transponder(heard.address)
        known.heard_s = heard.time_s
        if (velocity_mps := heard.velocity_mps) is not None:
            known.velocity_mps, known.velocity_s = velocity_mps, heard.measured_s
        if math.isfinite(heard.altitude_ft):
            known.altitudes.append(heard)
        for offset_ft in (heard.gnss_altitude_ft - heard.altitude_ft, heard.gnss_minus_baro_ft):
            if math.isfinite(offset_ft):
                known.gnss_minus_baro_ft = offset_ft
        if heard.category > 0 and heard.category & 7:  # The first of each set says nothing.
            known.category = heard.category
        if heard.is_placed:
            known.place = heard
            if heard.source <= Source.ADSR:
                self._add_fix(known, heard)
        return known

    def _add_fix(self, known: Transponder, heard: ReportRow) -> None:
        last = known.fixes[-1].heard if known.fixes else None
        if last:
            self._by_band[int(last.latitude_deg * _BANDS_PER_DEG)].pop(known.address)
        else:
            known.first_fix_s = heard.measured_s
        self._by_band[int(heard.latitude_deg * _BANDS_PER_DEG)][known.address] = known
        is_sent = heard.measured_s - known.velocity_s <= _LONGEST_STEP_S
        velocity_mps = known.velocity_mps if is_sent else heard.velocity_since(last)
        known.fixes.append(Fix(heard, velocity_mps, known.altitude_ft(heard.measured_s)))

    def forget(self, now_s: float) -> None:
        for table in (self._all, *self._by_band.values()):
            for address in [a for a, known in table.items() if now_s - known.heard_s > MEMORY_S]:
                del table[address]
