"""The order in which alerts are listed."""

import math
from collections.abc import Iterable

from monitor.alerts.events import Event
from monitor.kinds import LEVELS, SEVERITIES

# Between alerts of one severity, the kind that says most about the danger comes first.
_KIND_ORDER = (
    "collision",
    "runway",
    "acas_ra",
    "well_clear",
    "separation",
    "conflict",
    "emergency",
    "probability",
)


def most_urgent_first(alerts: Iterable[Event]) -> list[Event]:
    return sorted(alerts, key=_urgency)


def gravest_first(events: Iterable[Event]) -> list[Event]:
    """For alerts that are over, whose times no longer tell them apart."""
    return sorted(
        events, key=lambda event: (-SEVERITIES.index(event.severity), _KIND_ORDER.index(event.kind))
    )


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
