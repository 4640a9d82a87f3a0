"""Encounters as the command line gives them, and what a user is told about each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.alerts.events import iso_time
from monitor.config.detection import SeparationSettings
from monitor.errors import InputError
from monitor.reports import format_address
from replay.simulation.encounters import ENCOUNTERS, encounter
from replay.simulation.fleet import Fleet
from replay.simulation.outcome import outcome
from replay.simulation.plans import Plan
from replay.simulation.sphere import coordinates_and_track, fly, place_and_heading

# What may follow an encounter's name, with its limits.
PARAMETERS = {
    "latitude_deg": (-90, 90),
    "longitude_deg": (-180, 180),
    "altitude_ft": (0, 45_000),
    "cpa_s": (1, 3600),
    "after_s": (1, 3600),
    "miss_nm": (0, 100),
    "vertical_ft": (-5000, 5000),
    "track_deg": (0, 360),
    "angle_deg": (-360, 360),
    "speed_kt": (30, 2000),
}
_FIRST_ADDRESS = 0xF00001
_SPACING_NM = 80.0  # An aircraft starts 30 NM from its encounter.
_GOLDEN_ANGLE_DEG = 137.5  # Spreads any number of encounters evenly around the first.


@dataclass(frozen=True)
class Staged:
    name: str
    plans: list[Plan]
    cpa_s: float  # Epoch seconds.

    def facts(self, minima: SeparationSettings) -> dict[str, Any]:
        """Who, when, where and how close. The distances are None for a single aircraft."""
        motion = Fleet(self.plans).motion(np.array([0]), np.array([self.cpa_s]))
        latitude_deg, longitude_deg, _ = coordinates_and_track(motion.place, motion.heading)
        facts = {
            "name": self.name,
            "icao24": [format_address(plan.address) for plan in self.plans],
            "time": iso_time(self.cpa_s),
            "latitude": round(float(latitude_deg[0]), 4),
            "longitude": round(float(longitude_deg[0]), 4),
        } | dict.fromkeys(("horizontal_nm", "vertical_ft", "loss_time"))
        if len(self.plans) == 2:
            met = outcome(
                self.plans, minima.horizontal_nm, minima.vertical_ft - minima.tolerance_ft
            )
            facts["horizontal_nm"] = round(met.horizontal_nm, 2)
            facts["vertical_ft"] = round(met.vertical_ft)
            facts["loss_time"] = None if met.loss_s is None else iso_time(round(met.loss_s))
        return facts


def stage(
    texts: Sequence[str], centre: tuple[float, float], start_s: float, duration_s: float
) -> list[Staged]:
    """From `NAME` or `NAME:key=value,...`. The first is at the centre, and the rest around it."""
    staged = []
    for index, text in enumerate(texts):
        name, given = _parse(text)
        outward = place_and_heading(*centre, index * _GOLDEN_ANGLE_DEG)
        latitude_deg, longitude_deg, _ = coordinates_and_track(
            *fly(*outward, _SPACING_NM * index**0.5)
        )
        cpa_s = given.get("cpa_s", min(240.0, float(round(duration_s * 2 / 3))))
        if cpa_s >= duration_s:
            raise InputError(f"--encounter {text}: needs a --duration of more than {cpa_s:g} s")
        options: dict[str, Any] = {
            "latitude_deg": float(latitude_deg),
            "longitude_deg": float(longitude_deg),
            "cpa_s": cpa_s,
            "after_s": min(120.0, duration_s - cpa_s),
        } | given
        plans = encounter(name, start_s=start_s, address=_FIRST_ADDRESS + 2 * index, **options)
        staged.append(Staged(name, plans, start_s + cpa_s))
    return staged


def _parse(text: str) -> tuple[str, dict[str, float]]:
    name, _, rest = text.partition(":")
    if name not in ENCOUNTERS:
        raise InputError(f"--encounter {text}: unknown name; choose from {', '.join(ENCOUNTERS)}")
    given = {}
    for item in filter(None, rest.split(",")):
        key, _, written = (part.strip() for part in item.partition("="))
        if key not in PARAMETERS:
            raise InputError(f"--encounter {text}: {key!r} is not one of {', '.join(PARAMETERS)}")
        low, high = PARAMETERS[key]
        try:
            given[key] = float(written)
        except ValueError:
            given[key] = np.nan
        if not low <= given[key] <= high:
            raise InputError(f"--encounter {text}: {key} is a number from {low} to {high}")
    return name, given
