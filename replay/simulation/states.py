"""What the aircraft measure of their own motion, as reports."""

from collections.abc import Iterator, Sequence

import numpy as np

from monitor.columns import Floats, Ints
from monitor.reports import Reports
from monitor.units import M_PER_NM
from replay.simulation.fleet import Fleet, ticks
from replay.simulation.plans import Plan
from replay.simulation.sphere import coordinates_and_track, earth_radius_nm

ROWS_PER_CHUNK = 50_000
ALTITUDE_STEP_FT = 25.0
RATE_STEP_FPM = 64.0
NAC_V = 2
NIC = 8
EMERGENCY_STATES = {7700: 1, 7600: 4, 7500: 5}  # The state of TC28 that goes with a squawk.

# One sigma on each axis. The position is well inside the 30 m that NACp 9 promises.
_POSITION_NOISE_NM = 6.0 / M_PER_NM
_VELOCITY_NOISE_KT = 0.4
_ALTITUDE_NOISE_FT = 6.0
_RATE_NOISE_FPM = 25.0
_LAST_REPORT_S = 1e-4  # Lets an aircraft report at the very end of its plan.


def to_reports(
    plans: Sequence[Plan],
    interval_s: float = 1.0,
    *,
    seed: int = 0,
    noise: float = 1.0,
    loss: float = 0.0,
) -> Iterator[Reports]:
    """A full state of every aircraft at each whole multiple of the interval, in time order.

    `noise` scales the measurement errors, and `loss` is the share of reports that go missing.
    """
    fleet, random = Fleet(plans), np.random.default_rng(seed)
    for from_s, to_s, flying in fleet.windows(ROWS_PER_CHUNK, 1 / interval_s):
        first_s = np.maximum(fleet.start_s[flying], from_s)
        last_s = np.minimum(fleet.end_s[flying] + _LAST_REPORT_S, to_s)
        row, tick = ticks(np.zeros(len(flying)), interval_s, first_s, last_s)
        order = np.argsort(tick, kind="stable")
        order = order[random.random(len(order)) >= loss]
        if len(order):
            time_s = tick[order].astype(np.float64) * interval_s
            yield measure(fleet, flying[row[order]], time_s, noise, random)


def measure(
    fleet: Fleet, plan: Ints, time_s: Floats, noise: float, random: np.random.Generator
) -> Reports:
    """True states with the errors and the altitude and rate steps of ADS-B."""
    motion = fleet.motion(plan, time_s)
    legs, leg = fleet.legs, motion.leg
    errors = noise * random.standard_normal((7, len(time_s)))
    place = motion.place + errors[:3] * _POSITION_NOISE_NM / earth_radius_nm(motion.place)
    latitude_deg, longitude_deg, track_deg = coordinates_and_track(place, motion.heading)
    drift_deg = np.degrees(errors[3] * _VELOCITY_NOISE_KT / np.maximum(motion.speed_kt, 1.0))
    squawk = legs.squawk[leg]
    return Reports.of(
        time_s=time_s,
        address=legs.address[leg],
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        altitude_ft=_stepped(motion.altitude_ft + errors[4] * _ALTITUDE_NOISE_FT, ALTITUDE_STEP_FT),
        ground_speed_kt=np.abs(motion.speed_kt + errors[5] * _VELOCITY_NOISE_KT),
        track_deg=(track_deg + drift_deg) % 360.0,
        vertical_rate_fpm=_stepped(
            motion.vertical_rate_fpm + errors[6] * _RATE_NOISE_FPM, RATE_STEP_FPM
        ),
        selected_altitude_ft=legs.selected_altitude_ft[leg],
        on_ground=0,
        callsign=legs.callsign[leg],
        squawk=squawk,
        category=legs.category[leg],
        nac_p=legs.nac_p[leg],
        nac_v=NAC_V,
        nic=NIC,
        emergency=sum(state * (squawk == code) for code, state in EMERGENCY_STATES.items()),
        ra_bits=legs.ra_bits[leg],
        ra_threat=legs.ra_threat[leg],
    )


def _stepped(values: Floats, step: float) -> Floats:
    return np.round(values / step) * step + 0.0  # Adding zero turns -0 into 0.
