"""What one simulated aircraft does."""

from dataclasses import dataclass
from typing import Literal

DEFAULT_START_S = 1_767_268_800.0  # 2026-01-01 12:00 UTC.
STANDARD_HPA = 1013.25

# TC28 subtype 2, BDS 3,0 in DF20, and DF16, which cannot name the threat.
AdvisoryForm = Literal["squitter", "comm_b", "air_air"]


@dataclass(frozen=True, kw_only=True)
class Advisory:
    """An ACAS resolution advisory to climb or descend."""

    sense: Literal["climb", "descend"] = "climb"
    threat: int | None = None  # The other aircraft's address.
    form: AdvisoryForm = "squitter"
    is_terminated: bool = False

    @property
    def bits(self) -> int:
        """ME bits 9 to 28, as `Reports.ra_bits` holds them."""
        active, corrective, downward, positive, terminated = 9, 10, 11, 15, 27
        numbers = [active, corrective, positive]
        numbers += [downward] * (self.sense == "descend") + [terminated] * self.is_terminated
        return sum(1 << (28 - number) for number in numbers)


@dataclass(frozen=True)
class Leg:
    """A stretch of flight. It takes over position, track and speed from the leg before."""

    duration_s: float
    speed_kt: float | None = None  # Reached evenly by the end of the leg.
    turn_dps: float = 0.0  # Positive to the right. Zero follows a great circle.
    vertical_rate_fpm: float = 0.0
    level_off_ft: float | None = None  # Where the climb or descent really ends.
    capture_s: float = 16.0  # The rate fades over this time: 0.065 g from 2,000 ft/min.
    selected_altitude_ft: float | None = None  # What is broadcast in this leg, if anything.
    squawk: int | None = None  # In place of the plan's. 7500, 7600 and 7700 are emergencies.
    advisory: Advisory | None = None
    on_ground: bool = False  # What the transponder says; it then sends surface positions.


@dataclass(frozen=True)
class Multilateration:
    """An aircraft with no ADS-B. Only its position and altitude are reported."""

    interval_s: float = 8.0
    noise_nm: float = 0.1  # One sigma on each axis.


@dataclass(frozen=True, kw_only=True)
class Plan:
    """One aircraft or vehicle, which is heard from `start_s` to the end of its last leg."""

    address: int
    legs: tuple[Leg, ...]
    latitude_deg: float
    longitude_deg: float
    altitude_ft: float = 35_000.0  # Pressure altitude.
    track_deg: float = 90.0
    speed_kt: float = 450.0
    start_s: float = DEFAULT_START_S
    callsign: str = ""
    squawk: int = 1000  # The four digits read as a decimal number.
    category: int = 0xA3  # As aircraft.json has it: A1 is light, A3 large, A5 heavy, C2 a vehicle.
    nac_p: int = 9
    qnh_hpa: float = STANDARD_HPA  # Broadcast with the selected altitude.
    gnss_above_ft: float = 0.0  # GNSS height less pressure altitude, at sea level.
    multilateration: Multilateration | None = None

    def __post_init__(self) -> None:
        if not self.legs or min(leg.duration_s for leg in self.legs) <= 0 or self.speed_kt < 0:
            raise ValueError("a plan needs a speed of 0 or more, and legs of positive duration")

    @property
    def end_s(self) -> float:
        return self.start_s + sum(leg.duration_s for leg in self.legs)
