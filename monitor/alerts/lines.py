"""Events in words, for people."""

from monitor.alerts.events import Aircraft, ClearReason, Event
from monitor.text import printable

_HEADLINES = {
    ("conflict", "predicted"): "Conflict predicted",
    ("conflict", "current"): "Conflict now",
    ("separation", "lost"): "Separation lost",
    ("well_clear", "lost"): "Well Clear lost",
    ("probability", "likely"): "Conflict likely",
    ("acas_ra", "active"): "ACAS resolution advisory",
}
_SUBJECTS = {
    "conflict": "Conflict",
    "separation": "Loss of separation",
    "well_clear": "Well Clear",
    "probability": "Likely conflict",
    "acas_ra": "ACAS resolution advisory",
    "emergency": "Emergency",
    "collision": "Collision risk",
    "runway": "Runway conflict",
}
_ENDINGS: dict[ClearReason | None, str] = {
    "resolved": "over",
    "track_lost": "no longer known, a track was lost",
    "suppressed": "no longer applies here",
    "stopped": "still open when monitoring stopped",
    "crash": "still open when the monitor crashed",
}


def summary(event: Event) -> str:
    """One line that needs no other field."""
    names = " and ".join(_name(aircraft) for aircraft in event.aircraft)
    parts = []
    if event.horizontal_nm is not None:
        parts.append(f"{_gap(event.horizontal_nm, event.vertical_ft)} apart")
    if event.event == "cleared":
        headline = f"{_SUBJECTS[event.kind]} {_ENDINGS[event.reason]}"
    else:
        level = event.level.replace("_", " ")
        headline = _HEADLINES.get((event.kind, event.level), f"{_SUBJECTS[event.kind]} ({level})")
        parts += _outlook(event)
    return ", ".join([f"{headline}: {names}", *parts])


def event_line(event: Event) -> str:
    return f"{event.time}  {event.event:<7}  {event.severity:<7}  {event.summary}"


def advisory_text(ra_bits: int) -> str | None:
    """What the crew is told, or None if no advisory is active. ME bit 28 is the lowest."""

    def bit(number: int) -> bool:
        return bool(ra_bits >> (28 - number) & 1)

    if bit(27) or not (bit(9) or bit(28)):
        return None
    if not bit(9):
        return "several threats"
    if not bit(10):
        return "monitor vertical speed"
    if not bit(15):
        return "level off"
    sense = "descend" if bit(11) else "climb"
    if bit(13):
        return f"{sense} now (reversal)"
    if bit(12):
        return "increase descent" if bit(11) else "increase climb"
    return f"crossing {sense}" if bit(14) else sense


def _outlook(event: Event) -> list[str]:
    parts = []
    if event.advisory:
        parts.append(f'told "{event.advisory}"')
    if event.kind == "emergency" and event.aircraft[0].squawk:
        parts.append(f"squawk {event.aircraft[0].squawk}")
    if event.kind == "probability" and event.p_conflict is not None:
        parts.append(f"{event.p_conflict:.0%} likely")
    if event.time_to_loss_s and event.kind != "well_clear":
        parts.append(f"loss in {event.time_to_loss_s:.0f} s")
    if event.time_to_cpa_s and event.predicted_horizontal_nm is not None:
        parts.append(
            f"closing to {_gap(event.predicted_horizontal_nm, event.predicted_vertical_ft)}"
        )
    return parts


def _gap(horizontal_nm: float, vertical_ft: float | None) -> str:
    above = "" if vertical_ft is None else f" and {vertical_ft:,.0f} ft"
    return f"{horizontal_nm:.1f} NM{above}"


def _name(aircraft: Aircraft) -> str:
    callsign = printable(aircraft.callsign or "")
    return f"{callsign} ({aircraft.icao24})" if callsign else aircraft.icao24
