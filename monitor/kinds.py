"""The kinds of alert, their levels and their severities."""

from typing import Literal

PairKind = Literal["conflict", "separation", "well_clear", "probability", "collision", "runway"]
Kind = Literal[PairKind, "acas_ra", "emergency"]
Severity = Literal["info", "caution", "warning"]

SEVERITIES: tuple[Severity, ...] = ("info", "caution", "warning")

NEAR_MISS_FT = (500.0, 100.0)  # Beside and above: a near mid-air collision, as in DO-365.

# Each kind's levels, least urgent first.
LEVELS: dict[Kind, dict[str, Severity]] = {
    "conflict": {"predicted": "caution", "current": "warning"},
    "separation": {"lost": "warning"},
    "well_clear": {
        "advisory": "info",
        "preventive": "caution",
        "corrective": "caution",
        "warning": "warning",
        "lost": "warning",
    },
    "probability": {"likely": "caution"},
    "acas_ra": {"active": "warning"},
    "emergency": {
        "minimum_fuel": "caution",
        "medical": "caution",
        "radio_failure": "caution",
        "general": "warning",
        "unlawful_interference": "warning",
        "downed": "warning",
    },
    "collision": {"predicted": "warning", "near_miss": "warning"},
    "runway": {"occupied": "caution", "imminent": "warning"},
}


def is_at_least(severity: Severity, least: Severity) -> bool:
    return SEVERITIES.index(severity) >= SEVERITIES.index(least)
