"""Numbers, times and names as the studies write them."""

from collections.abc import Sequence
from datetime import UTC, datetime

from monitor.reports import format_address
from replay.analysis.fleet import Fleet

KIND_NAMES = {
    "separation": "Separation lost",
    "conflict": "Conflict",
    "probability": "Likely conflict",
    "well_clear": "Well Clear",
    "acas_ra": "ACAS advisory",
    "emergency": "Emergency",
}
_EXPLANATIONS = {
    "not_listed": "not on the list of watched aircraft",
    "unconfirmed_track": "on a track not yet confirmed",
    "altitude_reference": "with altitudes that cannot be compared",
    "ground": "at or just above a runway",
    "ghost": "made of one aircraft heard twice",
    "region": "in a region where alerts are inhibited",
    "parallel_runways": "lined up with the runways of one airport",
    "airport": "in an airport’s own traffic",
    "visual_rules": "with a light aircraft under visual rules",
    "diverging": "already on diverging courses in terminal airspace",
    "formation": "in formation",
}


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def some(names: Sequence[str], most: int = 4) -> str:
    """The first few, and how many more there are."""
    return listed(
        names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    )


def plain(name: str) -> str:
    return name.replace("_", " ")


def explained(reason: str) -> str:
    """Follows a number of pairs."""
    return _EXPLANATIONS.get(reason, plain(reason))


def gap(horizontal_nm: float, vertical_ft: float) -> str:
    """Rounded down, so that a distance under a minimum never reads as the minimum."""
    digits = 2 if horizontal_nm < 1 else 1
    shown_nm = round(horizontal_nm * 10**digits, 3) // 1 / 10**digits
    return f"{shown_nm:.{digits}f} NM and {round(vertical_ft) // 5 * 5:,} ft"


def duration(seconds: float) -> str:
    if seconds < 300:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{n:,} {unit}" for n, unit in ((hours, "h"), (minutes, "min")) if n)


def clock(time_s: float, pattern: str = "%H:%M") -> str:
    return datetime.fromtimestamp(time_s, UTC).strftime(pattern)


def date(time_s: float, pattern: str = "%B %Y") -> str:
    """The day of the month without a leading zero, and then the pattern."""
    return f"{datetime.fromtimestamp(time_s, UTC).day} {clock(time_s, pattern)}"


def aircraft_name(callsign: str | None, icao24: str) -> str:
    return "".join(c for c in callsign or "" if c.isprintable()).strip() or icao24


def path_name(fleet: Fleet, path: int) -> str:
    return aircraft_name(fleet.callsign(path), format_address(fleet.facts.address[path]))


def percent(share: float) -> str:
    return f"{100 * share:.{1 if 0 < share < 0.1 else 0}f} %"
