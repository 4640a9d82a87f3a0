"""The monitor's own view of a pair: the minima where it is, and why they may not apply."""

import numpy as np

from monitor.airspace.conditions import Airspace
from monitor.columns import Ints
from monitor.config import Settings
from monitor.detection.encounters import Encounters
from monitor.detection.geometry import Approach
from monitor.detection.pairs import kind_bits
from monitor.detection.relative import middle_nm, straight_states
from monitor.detection.suppression import suppress
from monitor.kinds import PairKind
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
            middle_nm(tracks, a, b), (first.altitude_ft + second.altitude_ft) / 2
        )
        states = straight_states(tracks, a, b)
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
