"""The ground flag of a message that has no position."""

from collections import Counter

from monitor.columns import Bools
from monitor.feeds.last_heard import LastHeard, Notes, thinned

_AIRBORNE_S = 60.0


class GroundFlags:
    """A stuck or miswired switch sets the flag in flight, so airborne positions overrule it."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._airborne = LastHeard(Notes, _AIRBORNE_S, rejected)

    def believed(self, flags: Notes, airborne: Notes, now_s: float) -> Bools:
        """Which flags do not follow an airborne position of their address."""
        heard = self._airborne.add_unread(thinned(airborne, _AIRBORNE_S), now_s)
        last = heard.before(flags.key, flags.time_s)
        is_believed: Bools = last.key < 0
        return is_believed
