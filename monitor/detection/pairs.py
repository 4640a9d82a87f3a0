"""The tables of pairs: what detectors are given, and what they found."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from monitor.airspace.applicability import PAIR_KINDS
from monitor.columns import Bools, Columns, Floats, Ints, column, pair_keys


class Cause(IntEnum):
    """Why a `collision` or a `runway` alert fires. Events have the name in lower case."""

    NONE = 0
    CONVERGING = 1
    TURNING = 2
    CLOSE = 3
    OCCUPIED = 4
    ENTERING = 5
    CATCHING_UP = 6
    HEAD_ON = 7
    CROSSING = 8


@dataclass(eq=False)
class Threats(Columns):
    """What the collision or the runway detector foresees for each pair."""

    level: Ints = column(np.int8, 0)
    hold: Ints = column(np.int8, 0)
    is_urgent: Bools = column(np.bool_, False)
    cause: Ints = column(np.int8, Cause.NONE)
    time_s: Floats = column()  # Until the two meet.
    horizontal_nm: Floats = column()
    vertical_ft: Floats = column()
    runway: Ints = column(np.int32, -1)
    is_b_using: Bools = column(np.bool_, False)  # Otherwise it is a that lands or takes off.


@dataclass(eq=False)
class PairStates(Columns):
    """Two aircraft in their own tangent plane: x east, y north, offsets are intruder less own."""

    dx_nm: Floats = column()
    dy_nm: Floats = column()
    dz_ft: Floats = column()
    own_vx_kt: Floats = column()
    own_vy_kt: Floats = column()
    own_vz_fpm: Floats = column()
    intr_vx_kt: Floats = column()
    intr_vy_kt: Floats = column()
    intr_vz_fpm: Floats = column()
    # When the climb or descent is expected to end.
    own_level_off_s: Floats = column(unknown=np.inf)
    intr_level_off_s: Floats = column(unknown=np.inf)
    # Whether that comes from a broadcast selected altitude, or is only the likely flight level.
    own_level_off_known: Bools = column(np.bool_, False)
    intr_level_off_known: Bools = column(np.bool_, False)
    # Turns in progress, positive to the right; zero when flying straight.
    own_turn_dps: Floats = column(unknown=0.0)
    intr_turn_dps: Floats = column(unknown=0.0)
    # Errors of the present state on each axis, both aircraft combined.
    position_sigma_nm: Floats = column(unknown=0.0)
    velocity_sigma_kt: Floats = column(unknown=0.0)
    # The separation minima where the pair is, the vertical one less the altitude tolerance.
    minimum_nm: Floats = column()
    minimum_ft: Floats = column()


@dataclass(eq=False)
class PairMeasures(Columns):
    """A row for each cycle and pair that any measure finds of interest, in time order."""

    time_s: Floats = column()
    address_a: Ints = column(np.int32, -1)  # The lower address.
    address_b: Ints = column(np.int32, -1)
    row_a: Ints = column(np.int64, -1)  # In the tracks of the same step.
    row_b: Ints = column(np.int64, -1)
    is_fresh: Bools = column(np.bool_, False)  # One of the two has new data.
    horizontal_nm: Floats = column()
    vertical_ft: Floats = column()
    predicted_horizontal_nm: Floats = column()  # At the closest point within the look-ahead.
    predicted_vertical_ft: Floats = column()
    time_to_cpa_s: Floats = column()
    time_to_loss_s: Floats = column()
    time_to_loss_sigma_s: Floats = column()
    required_horizontal_nm: Floats = column()
    required_vertical_ft: Floats = column()
    p_conflict: Floats = column(unknown=0.0)
    cip: Floats = column(unknown=0.0)
    slowc_pct: Floats = column(unknown=0.0)
    region: Ints = column(np.int16, 0)  # Index into the airspace's region names.
    cases: Ints = column(np.uint32, 0)  # `Case` bits. The alerts add the pair's relation.
    inhibited_kinds: Ints = column(np.uint8, 0)  # By a region: a bit for each of `PAIR_KINDS`.
    station: Ints = column(np.int8, 0)  # A `Station`, with the gap in seconds of flight.
    gap_s: Floats = column()
    gap_noise_s: Floats = column()
    suppressed: Ints = column(np.int8, 0)  # The `Reason` in force, which the alerts fill in.
    # Levels before confirmation: 0 for none, else 1 + the index in the kind's `LEVELS`.
    # A `_hold` level is judged with wider thresholds, and keeps an alert that is already up.
    conflict: Ints = column(np.int8, 0)
    conflict_first: Ints = column(np.int8, 0)  # By the wider level A, for a pair's first pass.
    conflict_hold: Ints = column(np.int8, 0)
    separation: Ints = column(np.int8, 0)
    separation_hold: Ints = column(np.int8, 0)
    well_clear: Ints = column(np.int8, 0)
    well_clear_hold: Ints = column(np.int8, 0)
    probability: Ints = column(np.int8, 0)
    probability_hold: Ints = column(np.int8, 0)
    collision: Ints = column(np.int8, 0)
    collision_hold: Ints = column(np.int8, 0)
    runway: Ints = column(np.int8, 0)
    runway_hold: Ints = column(np.int8, 0)
    # The rest of those two detectors' `Threats`.
    is_collision_urgent: Bools = column(np.bool_, False)
    collision_cause: Ints = column(np.int8, Cause.NONE)
    collision_s: Floats = column()
    collision_nm: Floats = column()
    collision_ft: Floats = column()
    is_runway_urgent: Bools = column(np.bool_, False)
    runway_cause: Ints = column(np.int8, Cause.NONE)
    runway_s: Floats = column()
    runway_row: Ints = column(np.int32, -1)
    is_b_using: Bools = column(np.bool_, False)

    def add_collisions(self, found: Threats) -> None:
        self.collision, self.collision_hold = found.level, found.hold
        self.is_collision_urgent, self.collision_cause = found.is_urgent, found.cause
        self.collision_s, self.collision_nm = found.time_s, found.horizontal_nm
        self.collision_ft = found.vertical_ft

    def add_runways(self, found: Threats) -> None:
        self.runway, self.runway_hold = found.level, found.hold
        self.is_runway_urgent, self.runway_cause = found.is_urgent, found.cause
        self.runway_s, self.runway_row, self.is_b_using = (
            found.time_s,
            found.runway,
            found.is_b_using,
        )

    def pair_keys(self) -> Ints:
        return pair_keys(self.address_a, self.address_b)

    def levels(self) -> Ints:
        """As kind by pair."""
        return np.array([getattr(self, kind) for kind in PAIR_KINDS])

    def hold_levels(self) -> Ints:
        return np.array([getattr(self, f"{kind}_hold") for kind in PAIR_KINDS])
