"""The two tables of pairs: what detectors are given, and what they found."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from monitor.columns import Bools, Columns, Floats, Ints, column
from monitor.kinds import PairKind

PAIR_KINDS: tuple[PairKind, ...] = get_args(PairKind)


def kind_bits(*kinds: PairKind) -> int:
    return sum(1 << PAIR_KINDS.index(kind) for kind in set(kinds))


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
    suppressed: Ints = column(np.int8, 0)  # A `Suppression`; 0 for none.
    suppressed_kinds: Ints = column(np.uint8, 0)  # A bit for each of `PAIR_KINDS` that it covers.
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
