"""Virtual Radar Server's AircraftList, put into the words of aircraft.json."""

from typing import Any

_GEOMETRIC = 1  # Of `AltT`.
_GROUND_SPEEDS, _TRUE_AIRSPEED = (None, 0, 1), 3  # Of `SpdTyp`.
_CATEGORIES = {4: "A7", 7: "C2", 8: "C3"}  # By `Species`: helicopter, vehicle, tower.
_NUMBERS = (int, float)


def as_aircraft_json(document: dict[str, Any]) -> dict[str, Any]:
    """Values are passed on unchecked. Its times are in milliseconds."""
    listed, now_ms = document["acList"], document.get("stm")
    if not isinstance(listed, list):
        return {}
    if now_ms is None:
        times_ms = (each.get("PosTime") for each in listed if isinstance(each, dict))
        now_ms = max((t for t in times_ms if isinstance(t, _NUMBERS)), default=None)
    entries = [_entry(each, now_ms) if isinstance(each, dict) else each for each in listed]
    return {"now": now_ms, "aircraft": entries}


def _entry(aircraft: dict[str, Any], now_ms: Any) -> dict[str, Any]:
    get = aircraft.get
    entry = {
        "hex": get("Icao"),
        "squawk": get("Sqk"),
        "baro_rate": get("Vsi"),
        "nav_altitude_mcp": get("TAlt"),
        "seen": 0.0,
    }
    if get("Gnd") is True:
        entry["alt_baro"] = "ground"
    elif get("AltT") == _GEOMETRIC:
        entry["alt_geom"] = get("GAlt", get("Alt"))
    else:
        entry["alt_baro"] = get("Alt")
    if get("SpdTyp") in _GROUND_SPEEDS:
        entry["gs"] = get("Spd")
    elif get("SpdTyp") == _TRUE_AIRSPEED:
        entry["tas"] = get("Spd")
    if not get("TrkH"):
        entry["track"] = get("Trak")
    if not get("CallSus"):
        entry["flight"] = get("Call")
    if type(species := get("Species")) is int:
        entry["category"] = _CATEGORIES.get(species)
    entry["type"] = "mlat" if get("Mlat") else "tisb" if get("Tisb") else "adsb"
    if not get("PosStale"):
        entry["lat"], entry["lon"] = get("Lat"), get("Long")
        if type(now_ms) in _NUMBERS and type(placed_ms := get("PosTime")) in _NUMBERS:
            entry["seen"] = entry["seen_pos"] = _clipped(now_ms - placed_ms) / 1000
    return entry


def _clipped(age_ms: float) -> float:
    """JSON has whole numbers too large to divide."""
    return min(max(age_ms, -1e12), 1e12)
