"""The worked example: simulated flights on an oceanic segment the size of the paper's."""

from collections.abc import Iterator

import numpy as np

from monitor.config.risk import LongitudinalSettings
from monitor.config.section import Place
from monitor.units import S_PER_HOUR, S_PER_MIN
from replay.flights import split_flights
from replay.risk.centreline import Centreline
from replay.risk.longitudinal.selection import sample_from_flights
from replay.risk.longitudinal.study import Sample
from replay.simulation import DEFAULT_START_S, Leg, Plan, to_reports

# Due north for 330 NM, in the north Pacific.
_ENTRY_FIX: Place = (38.0, 150.0)
_EXIT_FIX: Place = (43.5, 150.0)

_LEVELS_FT = (33_000.0, 35_000.0, 37_000.0, 39_000.0)
_FLIGHTS_PER_LEVEL = 500
_LEAST_GAP_MIN = 10.0
_MEAN_EXTRA_GAP_MIN = 40.0
_SPEED_KT, _SPEED_SIGMA_KT = 525.0, 9.0
_WIND_CHANGE_KT = 7.0  # The Laplace scale of what the speed at the entry does not foretell.
_LEAD_IN_DEG, _LEAD_IN_S = 0.3, 240.0
_REPORT_S = 40.0


def example_sample(settings: LongitudinalSettings) -> Sample:
    """Flies the traffic, then finds its pairs as in any recording."""
    plans = list(_plans(np.random.default_rng(settings.seed)))
    flights = split_flights(to_reports(plans, _REPORT_S, seed=settings.seed))
    segment = Centreline(_ENTRY_FIX, _EXIT_FIX)
    return sample_from_flights("simulated traffic", flights, segment, settings)


def _plans(random: np.random.Generator) -> Iterator[Plan]:
    for level, altitude_ft in enumerate(_LEVELS_FT):
        gap_min = _LEAST_GAP_MIN + random.exponential(_MEAN_EXTRA_GAP_MIN, _FLIGHTS_PER_LEVEL)
        for number, start_s in enumerate(DEFAULT_START_S + np.cumsum(gap_min) * S_PER_MIN):
            speed_kt = random.normal(_SPEED_KT, _SPEED_SIGMA_KT)
            later_kt = speed_kt + random.laplace(0, _WIND_CHANGE_KT)
            yield Plan(
                address=0x100000 + level * _FLIGHTS_PER_LEVEL + number,
                legs=(Leg(_LEAD_IN_S), Leg(120.0, speed_kt=later_kt), Leg(0.7 * S_PER_HOUR)),
                latitude_deg=_ENTRY_FIX[0] - _LEAD_IN_DEG,
                longitude_deg=_ENTRY_FIX[1],
                altitude_ft=altitude_ft,
                track_deg=0.0,
                speed_kt=speed_kt,
                start_s=start_s,
            )
