"""The aircraft that may be in an alert or an encounter, as far as a worker can tell."""

from math import inf

import numpy as np

from monitor.columns import changes
from monitor.detection.scene import Scene
from monitor.tracking.picture import declaring


class WatchList:
    """Those that have declared something, or were in a pair of interest within `silent_s`."""

    def __init__(self, addresses: frozenset[int], silent_s: float) -> None:
        self._silent_s = silent_s
        self._named_s = dict.fromkeys(addresses, -inf)
        self._began_s = inf  # Those that were handed on may have been named until then.
        self._declarers: set[int] = set()

    def named_since(self, time_s: float) -> frozenset[int]:
        return frozenset(address for address, last_s in self._named_s.items() if last_s >= time_s)

    def before(self, scene: Scene) -> frozenset[int]:
        """The list as the next scene begins."""
        since_s = scene.times_s[0] - self._silent_s
        if self._began_s >= since_s:
            return frozenset(self._named_s)
        return self.named_since(since_s) | self._declarers

    def note(self, scene: Scene) -> dict[int, float]:
        """Returns when the scene first names each aircraft that it names."""
        self._began_s = min(self._began_s, scene.times_s[0])
        pairs, said = scene.pairs, scene.declarations.take(declaring(scene.declarations))
        self._declarers.update(said.address.tolist(), said.ra_threat.tolist())
        named = np.concatenate([pairs.address_a, pairs.address_b, said.address, said.ra_threat])
        if not len(named):
            return {}
        time_s = np.concatenate([pairs.time_s, pairs.time_s, said.time_s, said.time_s])
        order = np.argsort(named, kind="stable")
        starts = changes(named[order]).nonzero()[0]
        addresses, time_s = named[order[starts]].tolist(), time_s[order]
        first_s, last_s = (
            end.reduceat(time_s, starts).tolist() for end in (np.minimum, np.maximum)
        )
        self._named_s.update(zip(addresses, last_s, strict=True))
        return dict(zip(addresses, first_s, strict=True))
