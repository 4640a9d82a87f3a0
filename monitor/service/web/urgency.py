"""The order in which open alerts are listed."""

import math
from collections.abc import Iterable

from monitor.alerts.events import Event
from monitor.kinds import LEVELS, SEVERITIES

# Between alerts of one severity, the kind that says most about the danger comes first.
_KIND_ORDER = ("acas_ra", "well_clear", "separation", "conflict", "emergency", "probability")


def most_urgent_first(alerts: Iterable[Event]) -> list[Event]:
    return sorted(alerts, key=_urgency)


def _urgency(alert: Event) -> tuple[int, float, int, int, str]:
    """Warnings go by their kind; lesser alerts by how soon separation will be lost."""
    time_to_loss_s = math.inf if alert.time_to_loss_s is None else alert.time_to_loss_s
    return (
        -SEVERITIES.index(alert.severity),
        0.0 if alert.severity == "warning" else time_to_loss_s,
        _KIND_ORDER.index(alert.kind),
        -list(LEVELS[alert.kind]).index(alert.level),
        alert.id,
    )
