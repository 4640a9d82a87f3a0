"""Two tracks as a pair, measured in the tangent plane half-way between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.airspace.conditions import Conditions
from monitor.airspace.situations import Situations
from monitor.columns import Bools, Floats, Ints
from monitor.config.detection import PredictionSettings
from monitor.detection.geometry import Approach
from monitor.detection.intent import Intents, vertical_path
from monitor.detection.pairs import PairStates
from monitor.geodesy import dot, east_north
from monitor.tracking.positions import reference_gap
from monitor.tracking.tracks import Tracks


@dataclass
class Pairing:
    tracks: Tracks
    situations: Situations
    a: Ints  # Rows of both.
    b: Ints
    approach: Approach
    conditions: Conditions

    def __len__(self) -> int:
        return len(self.a)

    def take(self, rows: Ints) -> "Pairing":
        if len(rows) == len(self):
            return self
        approach, conditions = self.approach.take(rows), self.conditions.take(rows)
        return Pairing(
            self.tracks, self.situations, self.a[rows], self.b[rows], approach, conditions
        )

    @cached_property
    def both(self) -> Ints:
        """Indexes a column of the tracks or situations as two rows, for a and for b."""
        return np.array([self.a, self.b])

    @cached_property
    def east_kt(self) -> Floats:
        return np.array([self.approach.pairs.own_vx_kt, self.approach.pairs.intr_vx_kt])

    @cached_property
    def north_kt(self) -> Floats:
        return np.array([self.approach.pairs.own_vy_kt, self.approach.pairs.intr_vy_kt])

    @cached_property
    def speed_kt(self) -> Floats:
        return np.sqrt(self.east_kt**2 + self.north_kt**2)

    @cached_property
    def angle_deg(self) -> Floats:
        """Between the two tracks, from 0 to 180."""
        (east_a, east_b), (north_a, north_b) = self.east_kt, self.north_kt
        sine, cosine = east_a * north_b - north_a * east_b, east_a * east_b + north_a * north_b
        return np.asarray(np.degrees(np.arctan2(np.abs(sine), cosine)))

    @cached_property
    def has_mixed_altitudes(self) -> Bools:
        """One has only GNSS height, and the other does not tell its offset from such a height."""
        return _reference_gap(self.tracks, self.both)[1]

    @cached_property
    def scatter_nm(self) -> Floats:
        """Of the two positions together, on each axis."""
        scatter_a_nm, scatter_b_nm = self.tracks.scatter_nm[self.both]
        return np.asarray(np.sqrt(scatter_a_nm**2 + scatter_b_nm**2))


def middle_nm(tracks: Tracks, a: Ints, b: Ints) -> Floats:
    return (tracks.point_nm.T.take(a, 1) + tracks.point_nm.T.take(b, 1)) / 2


def straight_states(tracks: Tracks, a: Ints, b: Ints) -> PairStates:
    """Both aircraft carry straight on, from states that are taken as exact."""
    axes = east_north(middle_nm(tracks, a, b))
    gap_nm = tracks.point_nm.T.take(b, 1) - tracks.point_nm.T.take(a, 1)
    own_kt, intr_kt = tracks.velocity_kt.T.take(a, 1), tracks.velocity_kt.T.take(b, 1)
    states = PairStates.blank(len(a))
    states.dx_nm, states.dy_nm = (dot(gap_nm, axis) for axis in axes)
    states.own_vx_kt, states.own_vy_kt = (dot(own_kt, axis) for axis in axes)
    states.intr_vx_kt, states.intr_vy_kt = (dot(intr_kt, axis) for axis in axes)
    states.own_vz_fpm, states.intr_vz_fpm = tracks.vertical_rate_fpm[a], tracks.vertical_rate_fpm[b]
    gap_ft, _ = _reference_gap(tracks, np.array([a, b]))
    states.dz_ft = tracks.altitude_ft[b] - tracks.altitude_ft[a] - gap_ft
    return states


def expected_states(
    tracks: Tracks, intents: Intents, a: Ints, b: Ints, settings: PredictionSettings
) -> PairStates:
    """With each aircraft's level-off and turn, and the errors of its track."""
    states = straight_states(tracks, a, b)
    both, others = np.concatenate([a, b]), np.concatenate([b, a])
    altitude_ft, level_off_s, is_known = vertical_path(intents, both, others, settings)
    states.own_level_off_s, states.intr_level_off_s = level_off_s.reshape(2, -1)
    states.own_level_off_known, states.intr_level_off_known = is_known.reshape(2, -1)
    states.dz_ft = altitude_ft[len(a) :] - altitude_ft[: len(a)] - _reference_gap(tracks, both)[0]
    states.own_vz_fpm, states.intr_vz_fpm = intents.rate_fpm[a], intents.rate_fpm[b]
    states.own_turn_dps, states.intr_turn_dps = intents.turn_dps[a], intents.turn_dps[b]
    states.position_sigma_nm, states.velocity_sigma_kt = (
        np.sqrt(sigma[a] ** 2 + sigma[b] ** 2)
        for sigma in (tracks.position_sigma_nm, tracks.velocity_sigma_kt)
    )
    return states


def _reference_gap(tracks: Tracks, both: Ints) -> tuple[Floats, Bools]:
    """`both` has the rows of a, and then those of b."""
    rows = both.reshape(2, both.size // 2)
    return reference_gap(
        tracks.is_gnss_altitude[rows], tracks.gnss_minus_baro_ft[rows], tracks.source[rows]
    )
