"""The monitor's own view of a pair: the minima where it is, and why they may not apply."""

import numpy as np

from monitor.alerts.events import PairKind
from monitor.columns import Ints
from monitor.config import Settings
from monitor.detection.airspace import Airspace
from monitor.detection.geometry import Approach
from monitor.detection.pairs import PairStates, kind_bits
from monitor.detection.suppression import Encounters, suppress
from monitor.geodesy import dot, east_north
from monitor.tracking.tracks import Tracks
from replay.analysis.area import Area


class Rules:
    """Raises InputError if the settings name a bad regions file."""

    def __init__(self, settings: Settings, area: Area) -> None:
        self.settings, self.area = settings, area
        self.airspace = Airspace(settings)
        self.largest_nm, self.largest_ft, _ = self.airspace.largest()

    def encounters(self, tracks: Tracks, a: Ints, b: Ints) -> Encounters:
        """Pairs of rows with their local minima, the vertical one less the tolerance."""
        first, second = tracks.take(a), tracks.take(b)
        conditions = self.airspace.conditions(
            (first.point_nm + second.point_nm).T / 2, (first.altitude_ft + second.altitude_ft) / 2
        )
        states = pair_states(tracks, a, b)
        states.minimum_nm = conditions.minimum_nm
        states.minimum_ft = conditions.minimum_ft - self.settings.separation.tolerance_ft
        return Encounters(first, second, Approach(states), conditions)

    def side_by_side(self, a: Tracks, b: Tracks) -> Encounters:
        """Each row of one table with the same row of the other."""
        rows = np.arange(len(a))
        return self.encounters(Tracks.concat([a, b]), rows, rows + len(a))

    def explanations(self, encounters: Encounters, kind: PairKind) -> Ints:
        """The `Suppression` that keeps the monitor from this kind of alert, or 0."""
        reason, kinds = suppress(encounters, self.airspace, self.settings)
        return np.where(kinds & kind_bits(kind), reason, 0)


def pair_states(tracks: Tracks, a: Ints, b: Ints) -> PairStates:
    """As the studies have it, both aircraft carry straight on: no level-off or turn is foreseen."""
    a_nm, b_nm = tracks.point_nm[a].T, tracks.point_nm[b].T
    east, north = east_north((a_nm + b_nm) / 2)
    states = PairStates.blank(len(a))
    states.dx_nm, states.dy_nm = (dot(b_nm - a_nm, axis) for axis in (east, north))
    states.own_vx_kt, states.own_vy_kt = (dot(tracks.velocity_kt[a].T, x) for x in (east, north))
    states.intr_vx_kt, states.intr_vy_kt = (dot(tracks.velocity_kt[b].T, x) for x in (east, north))
    states.own_vz_fpm, states.intr_vz_fpm = tracks.vertical_rate_fpm[a], tracks.vertical_rate_fpm[b]
    # GNSS height less pressure altitude is much the same for two aircraft in one place.
    offset_ft = np.nan_to_num(np.fmax(tracks.gnss_minus_baro_ft[a], tracks.gnss_minus_baro_ft[b]))
    a_ft, b_ft = (tracks.altitude_ft[n] - tracks.is_gnss_altitude[n] * offset_ft for n in (a, b))
    states.dz_ft = b_ft - a_ft
    return states
