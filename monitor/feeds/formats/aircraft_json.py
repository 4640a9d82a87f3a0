"""The aircraft.json snapshots of readsb, dump1090 and dump978."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import repeat
from typing import Any

import msgspec
import numpy as np

from monitor.feeds.formats.held_values import HeldValues
from monitor.feeds.formats.values import (
    EMERGENCY_CODES,
    LIMITS,
    MILLISECONDS_FROM,
    RecurringFaults,
    clean_callsign,
    clean_name,
    parse_squawk,
)
from monitor.feeds.formats.virtual_radar import as_aircraft_json
from monitor.feeds.last_heard import MAX_ADDRESSES
from monitor.feeds.mode_s.advisories import SQUITTER_FORMAT, read_advisories
from monitor.reports import Reports, Source, parse_address

MAX_DOCUMENT_BYTES = 32 << 20
MAX_AGE_S = 60.0  # readsb itself gives up on a position after this.

Entry = dict[str, Any]
Row = dict[str, Any]  # Values for columns of `Reports`.
_Labels = tuple[tuple[Any, ...], Row, int]  # As written, as read, and the number of faults.

_AGE_STEP_S = 0.11  # dump1090 rounds ages to 0.1 s, so one message's time wobbles this much.
_CACHED_S = 10.0  # The oldest that a cache's copy of a snapshot is taken to be.
_ADVISORY_S = 10.0  # readsb keeps showing the last advisory; older than this, it is history.

_FASTEST_FPM = LIMITS["vertical_rate_fpm"][1]
_NUMBERS = (float, int)  # And not bool.
_UNREADABLE = (ValueError, TypeError, KeyError, AttributeError, OverflowError)
_PIA_OR_LADD = 0b1100  # Bits of readsb's dbFlags.
_CATEGORY = re.compile(r"[A-D][0-7]")
_SOURCES = {
    "adsb": Source.ADSB,
    "adsr": Source.ADSR,
    "tisb": Source.TISB,
    "mlat": Source.MLAT,
    "mode": Source.MODE_S,
}


class AircraftJsonParser:
    """Reads one snapshot after another, and passes on only what is new in each."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        # For each address in the last snapshot: the times of the message, position and advisory
        # that were last passed on.
        self._passed_s: dict[tuple[int, str], float] = {}
        self._listed_s: dict[tuple[int, str], float] = {}
        # Each snapshot repeats the labels of the last, so they are read only when they change.
        self._labels_before: dict[str, _Labels] = {}
        self._labels: dict[str, _Labels] = {}
        self._held = HeldValues()
        self._faults = RecurringFaults()
        self.now_s = -math.inf  # Of the last snapshot.
        self._latest_s = -math.inf  # Of any snapshot since the writer's clock was last set back.
        self.set_back_s = 0.0  # How far the writer's clock has been set back in all.

    def parse(self, document: bytes | dict[str, Any]) -> Reports:
        """A report for each aircraft with news, at `now`. Raises ValueError for other documents."""
        return as_reports(self.rows(document))

    def rows(self, document: bytes | dict[str, Any]) -> list[Row]:
        """The same before `as_reports`, which can take the rows of many snapshots at once."""
        now_s, entries = _open(document)
        self._follow_clock(now_s)
        self._held.forget_before(now_s + self.set_back_s)
        self.now_s, self._listed_s = now_s, {}
        self._labels_before, self._labels = self._labels, {}
        if len(entries) > MAX_ADDRESSES:
            self._rejected["too_many_addresses"] += len(entries) - MAX_ADDRESSES
        rows = []
        for entry in entries[:MAX_ADDRESSES]:
            try:
                rows += self._read_entry(entry, now_s)
            except _UNREADABLE:
                self._rejected["malformed"] += 1
        self._passed_s = self._listed_s
        return rows

    def _follow_clock(self, now_s: float) -> None:
        """Notice that the writer's clock was set back, after which nothing would count as new.

        One snapshot that is a little behind may be an old copy from a cache, so a small step is
        believed only when the next snapshot goes on from it.
        """
        if now_s < self._latest_s - _CACHED_S or self.now_s < now_s <= self._latest_s - _AGE_STEP_S:
            self.set_back_s += self._latest_s - now_s
            self._passed_s, self._latest_s = {}, now_s
        self._latest_s = max(self._latest_s, now_s)

    def _read_entry(self, entry: Entry, now_s: float) -> list[Row]:
        address = parse_address(entry["hex"])
        seen_s = _age_s(entry, "seen", 0.0)
        has_news = self._is_new(address, "seen", now_s, seen_s)
        place = self._read_place(entry, address, now_s, seen_s)
        rows = []
        if place and self._is_new(address, "seen_pos", now_s, place["age_s"]):
            rows.append(self._read_state(entry, place))
        elif has_news:
            rows.append(self._read_state(entry, {"age_s": seen_s}))
        if rows:
            self._doubt_held_values(rows[0], entry, address, now_s + self.set_back_s - seen_s)
        if isinstance(advisory := entry.get("acas_ra"), dict):
            rows += self._read_advisory(advisory, address, now_s)
        try:
            source = _source(entry)
        except _UNREADABLE:
            self._rejected["bad_value"] += 1
            source = Source.OTHER
        for row in rows:
            row["time_s"], row["address"], row["source"] = now_s, address, source
        return rows

    def _read_place(self, entry: Entry, address: int, now_s: float, seen_s: float) -> Row | None:
        """Raises ValueError for a bad position, unless this aircraft keeps giving one."""
        if entry.get("lat") is None or entry.get("lon") is None:
            return None
        try:
            return {
                "latitude_deg": _within(entry["lat"], *LIMITS["latitude_deg"]),
                "longitude_deg": _within(entry["lon"], *LIMITS["longitude_deg"]),
                "age_s": _age_s(entry, "seen_pos", seen_s),
            }
        except ValueError:
            if not self._faults.recurs(address, now_s):
                raise
        self._rejected["bad_position"] += 1
        return None

    def _doubt_held_values(self, row: Row, entry: Entry, address: int, heard_s: float) -> None:
        if "squawk" in row and "seen" in entry:  # A single message has no age, and no held values.
            # A true emergency code sets the alert flag. UAT has no Mode A replies to garble.
            is_confirmed = bool(
                row.get("emergency") or entry.get("alert") or "uat_version" in entry
            )
            if not self._held.is_squawk_news(address, row["squawk"], is_confirmed, heard_s):
                del row["squawk"]
        rate_fpm, other_fpm = row.get("vertical_rate_fpm"), entry.get("geom_rate", "")
        if rate_fpm is None or "altitude_ft" not in row or type(other_fpm) not in _NUMBERS:
            return
        if abs(other_fpm) <= _FASTEST_FPM:
            row["vertical_rate_fpm"] = self._held.fitting_rate_fpm(
                address, (rate_fpm, other_fpm), row["altitude_ft"], heard_s
            )

    def _is_new(self, address: int, what: str, now_s: float, age_s: float) -> bool:
        passed_s = self._passed_s.get((address, what), -math.inf)
        is_new = age_s <= MAX_AGE_S and now_s - age_s > passed_s + _AGE_STEP_S
        self._listed_s[address, what] = now_s - age_s if is_new else passed_s
        return is_new

    def _read_state(self, entry: Entry, row: Row) -> Row:
        """Adds to a row. A value that cannot be right is counted and left out."""
        is_on_ground = entry.get("alt_baro") == "ground"
        for key, column, lowest, highest in _GROUND_MEASURES if is_on_ground else _MEASURES:
            if (value := entry.get(key)) is None or column in row:
                continue
            if type(value) in _NUMBERS and lowest <= value <= highest:
                row[column] = value
            elif value == "ground" and column == "altitude_ft":
                row["on_ground"] = 1
            else:
                self._rejected["bad_value"] += 1
        written = tuple(map(entry.get, _LABELS))
        known = self._labels_before.get(entry["hex"])
        if known is None or known[0] != written:
            known = written, *_read_labels(written)
        _, labels, faults = self._labels[entry["hex"]] = known
        row |= labels
        if faults:
            self._rejected["bad_value"] += faults
        if "r" in entry or "t" in entry:
            row |= feed_names(entry)
        if "altitude_ft" in row:
            row.setdefault("on_ground", 0)
        return row

    def _read_advisory(self, advisory: Entry, address: int, now_s: float) -> list[Row]:
        """An ACAS advisory has a time of its own, so it gets a row of its own."""
        try:
            age_s = max(now_s - _as_seconds(advisory.get("unix_timestamp", now_s)), 0.0)
            if not self._is_new(address, "acas_ra", now_s, age_s) or age_s > _ADVISORY_S:
                return []
            payload = np.array([_advisory_payload(advisory)])
        except _UNREADABLE:
            self._rejected["invalid_advisory"] += 1
            return []
        sent_in = (
            advisory["df_type"] if advisory.get("df_type") in (16, 20, 21) else SQUITTER_FORMAT
        )
        ra_bits, ra_threat = read_advisories(payload, sent_in, self._rejected)
        row = {"ra_bits": ra_bits[0], "ra_threat": ra_threat[0], "age_s": age_s}
        return [row] if ra_bits[0] >= 0 else []


def feed_names(entry: Entry) -> Row:
    """The registration and type that readsb adds, unless the aircraft's owner has opted out."""
    flags = entry.get("dbFlags")
    if type(flags) is int and flags & _PIA_OR_LADD:
        return {}
    return {
        column: clean_name(name)
        for key, column in (("r", "registration"), ("t", "type"))
        if isinstance(name := entry.get(key), str)
    }


def _open(document: bytes | dict[str, Any]) -> tuple[float, list[Entry]]:
    content = _decode(document) if isinstance(document, bytes | bytearray) else document
    if not isinstance(content, dict):
        raise ValueError("not an aircraft.json document: it is not a JSON object")
    if "acList" in content:
        content = as_aircraft_json(content)
    entries = content.get("aircraft", content.get("ac"))  # The second is that of readsb's API.
    if not isinstance(entries, list):
        raise ValueError('not an aircraft.json document: it has no list "aircraft"')
    try:
        return _as_seconds(content.get("now")), entries
    except ValueError:
        raise ValueError('not an aircraft.json document: "now" is not a time') from None


def _decode(document: bytes) -> object:
    if len(document) > MAX_DOCUMENT_BYTES:
        raise ValueError(f"larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MB")
    with suppress(ValueError, RecursionError):
        return msgspec.json.decode(document)
    try:
        return json.loads(document)  # Slower, but it knows NaN, byte-order marks and UTF-16.
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not JSON: {error}") from None


def _within(value: Any, lowest: float, highest: float) -> float:
    if type(value) not in _NUMBERS:
        raise ValueError(f"{value!r} is not a number")
    if not lowest <= value <= highest:
        raise ValueError(f"{value!r} is out of range")
    return float(value)


def _as_seconds(epoch: object) -> float:
    number = _within(epoch, 0, 1000 * MILLISECONDS_FROM)
    return number / 1000 if number >= MILLISECONDS_FROM else number


def _age_s(entry: Entry, key: str, default_s: float) -> float:
    """readsb's ages can be a little negative, as it goes on receiving while it writes."""
    value = entry.get(key)
    return default_s if value is None else max(_within(value, -MAX_AGE_S, math.inf), 0.0)


def _source(entry: Entry) -> Source:
    """The source of the position. The old dump1090 only lists the fields from MLAT and TIS-B."""
    for key in ("mlat", "tisb"):
        if "lat" in (entry.get(key) or ()):
            return _SOURCES[key]
    source = _SOURCES.get((entry.get("type") or "adsb")[:4], Source.OTHER)
    return Source.OTHER if source == Source.MODE_S and "lat" in entry else source


def _advisory_payload(advisory: Entry) -> int:
    """The seven bytes as received, or else put together again from readsb's strings of bits."""
    if "bytes" in advisory:
        digits = bytes.fromhex(advisory["bytes"])
        if len(digits) != 7:
            raise ValueError("an advisory has seven bytes")
        return int.from_bytes(digits)
    threat = advisory.get("threat_id_hex")
    fields = advisory["ARA"].ljust(14, "0") + advisory.get("RAC", "0000")
    fields += advisory.get("RAT", "0") + advisory.get("MTE", "0")
    identity = 1 << 26 | parse_address(threat) << 2 if threat else 0
    return (int(fields, 2) & 0xFFFFF) << 28 | identity


def _category(text: str) -> int:
    if not _CATEGORY.fullmatch(text):
        raise ValueError(f"{text!r} is not an emitter category")
    return int(text, 16)


def _read_labels(values: tuple[Any, ...]) -> tuple[Row, int]:
    """Takes a value for each of `_LABELS`. Also gives the number that cannot be read."""
    row, faults = {}, 0
    for value, (column, read) in zip(values, _LABELS.values(), strict=True):
        try:
            if value is not None:
                row[column] = read(value)
        except _UNREADABLE:
            faults += 1
    return row, faults


def as_reports(rows: list[Row]) -> Reports:
    reports = Reports.blank(len(rows))
    for name in set().union(*rows):
        dtype, unknown = Reports.layout()[name]
        values = map(dict.get, rows, repeat(name), repeat(unknown))
        setattr(reports, name, np.fromiter(values, dtype, len(rows)))
    reports.track_deg %= 360.0
    return reports


# Where a column has several keys the first one present counts. The last is the old dump1090's.
_MEASURES = [
    (key, column, *LIMITS[column])
    for column, keys in {
        "altitude_ft": "alt_baro altitude",
        "gnss_altitude_ft": "alt_geom",
        "ground_speed_kt": "gs speed",
        "track_deg": "track",
        "vertical_rate_fpm": "baro_rate geom_rate vert_rate",
        "true_airspeed_kt": "tas",
        "selected_altitude_ft": "nav_altitude_mcp nav_altitude_fms nav_altitude",
        "qnh_hpa": "nav_qnh",
    }.items()
    for key in keys.split()
]
# On the ground, readsb gives the direction as a heading, and `track` is absent or stale.
_GROUND_MEASURES = [
    ("true_heading", "track_deg", *LIMITS["track_deg"]),
    *_MEASURES,
    ("mag_heading", "track_deg", *LIMITS["track_deg"]),
]
# By key: the column, and how to read the value.
_LABELS: dict[str, tuple[str, Callable[[Any], object]]] = {
    "flight": ("callsign", clean_callsign),
    "squawk": ("squawk", parse_squawk),
    "category": ("category", _category),
    "emergency": ("emergency", lambda word: EMERGENCY_CODES[word.lower()]),
    "nac_p": ("nac_p", range(12).index),
    "nac_v": ("nac_v", range(5).index),
    "nic": ("nic", range(12).index),
}
