"""The monitor's own view of a pair: the minima where it is, and why they may not apply."""

import numpy as np

from monitor.alerts.events import PairKind
from monitor.columns import Ints
from monitor.config import Settings
from monitor.detection.airspace import Airspace
from monitor.detection.detector import _pair_states
from monitor.detection.geometry import Approach
from monitor.detection.intent import Intents
from monitor.detection.pairs import PairStates, kind_bits
from monitor.detection.suppression import Encounters, suppress
from monitor.tracking.tracks import Tracks
from replay.analysis.area import Area


class Rules:
    """Raises InputError if the settings name a bad regions file."""

    def __init__(self, settings: Settings, area: Area) -> None:
        self.settings, self.area = settings, area
        self.airspace = Airspace(settings)
        self.largest_nm, self.largest_ft, _ = self.airspace.largest()

    def encounters(
        self, tracks: Tracks, a: Ints, b: Ints, intents: Intents | None = None
    ) -> Encounters:
        """Pairs of rows with their local minima, the vertical one less the tolerance."""
        first, second = tracks.take(a), tracks.take(b)
        conditions = self.airspace.conditions(
            (first.point_nm + second.point_nm).T / 2, (first.altitude_ft + second.altitude_ft) / 2
        )
        states = pair_states(tracks, a, b, intents)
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


def pair_states(tracks: Tracks, a: Ints, b: Ints, intents: Intents | None = None) -> PairStates:
    """Without intents, both aircraft carry straight on."""
    if intents is None:
        intents = Intents.of(altitude_ft=tracks.altitude_ft, rate_fpm=tracks.vertical_rate_fpm)
    return _pair_states(tracks, intents, a, b, (tracks.point_nm[a] + tracks.point_nm[b]).T / 2)
