"""One meeting, and the bands in which meetings are scored."""

from dataclasses import dataclass

from monitor.reports import Reports

LOW_FT = 1600.0  # Circuits and finals lie under this, at a field near sea level.
LEAD_S, AFTER_S = 120, 20  # How much of each flight is replayed, before and after the meeting.


@dataclass(frozen=True)
class Band:
    key: str
    title: str
    ahead_s: tuple[int, ...]  # A meeting that is not warned by the last of these is a miss.


# 13 s is the least that the traffic alert for light aircraft, TSAA, may give.
LOW = Band("under_1600_ft", f"Under {LOW_FT:,.0f} ft", (13, 20))
HIGH = Band("over_1600_ft", f"Over {LOW_FT:,.0f} ft", (13, 20))
RUNWAY = Band("runway", "Runway occupied", (15,))
BANDS = (LOW, HIGH, RUNWAY)


@dataclass(frozen=True)
class Passage:
    """One aircraft of a meeting, as it was recorded."""

    address: int
    time_s: int
    speed_kt: float
    track_deg: float
    reports: Reports  # All that it sent around that time.

    @property
    def callsign(self) -> str:
        known = self.reports.callsign[self.reports.callsign != b""]
        return str(known[-1].decode(errors="replace")) if len(known) else ""


@dataclass(frozen=True)
class Meeting:
    band: Band
    passages: tuple[Passage, Passage]
    latitude_deg: float
    longitude_deg: float
    altitude_ft: float | None  # In the air.
    runway: str | None  # Like LFPO 25. The first passage is then the arrival.
