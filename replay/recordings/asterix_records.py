"""ASTERIX system tracks (category 62) and ADS-B reports (category 21) as report rows.

Importing this loads the optional libasterix, which takes seconds. Item numbers are those of
EUROCONTROL's specifications of the two categories.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from asterix import generated
from asterix.base import Bits, ContentQuantity, ContentString

from monitor.feeds.formats.values import parse_squawk
from monitor.reports import NON_ICAO, Source
from monitor.units import MPS_PER_KT, S_PER_DAY, S_PER_HOUR
from replay.recordings.notes import FileLog

Row = dict[str, Any]

_FT_PER_LEVEL = 100.0
# Item 020's emitter categories, as aircraft.json has them.
_CATEGORIES = {1: 0xA1, 2: 0xA2, 3: 0xA3, 4: 0xA4, 5: 0xA5, 6: 0xA6, 10: 0xA7, 11: 0xB1, 12: 0xB2}
_CATEGORIES |= {13: 0xB6, 14: 0xB7, 15: 0xB4, 16: 0xB3, 20: 0xC1, 21: 0xC2, 22: 0xC3}


class _Record:
    def __init__(self, parsed: Any) -> None:
        self._parsed = parsed

    def get(self, *paths: str, factor: float | None = None) -> Any:
        """The first of some items, such as `380/ADR`, that is there, or None."""
        for path in paths:
            if (content := self._content(path)) is None:
                continue
            if isinstance(content, ContentString):
                return content.as_string()
            value = (
                content.as_quantity() if isinstance(content, ContentQuantity) else content.as_uint()
            )
            return value if factor is None else value * factor
        return None

    def _content(self, path: str) -> Any:
        holder = self._parsed
        for name in path.split("/"):
            item = holder.get_item(name)
            if item is None:
                return None
            holder = item.variation
        return holder.content


def block_rows(category: int, records: bytes, log: FileLog) -> Iterator[Row]:
    """`time_s` is the time of day."""
    editions: list[tuple[Any, Any]] = [(generated.Cat_062_1_20, _system_track)]
    if category == 21:  # Nothing in the data says which of two unlike layouts it has.
        editions = [
            (generated.Cat_021_2_6, _adsb_report),
            (generated.Cat_021_0_26, _old_adsb_report),
        ]
    for edition, convert in editions:
        if parsed := _parse(edition, records):
            rows = [convert(_Record(record)) for record in parsed]
            yield from (row for row in rows if _is_usable(row, log))
            return
    log.skip("bad_record", 1, f"a block of category {category} cannot be decoded")


def _parse(edition: Any, records: bytes) -> list[Any]:
    # The library returns most faults, but lets an assertion or an index fail on some.
    with suppress(AssertionError, IndexError, KeyError, ValueError):
        parsed = edition.cv_uap.parse(Bits.from_bytes(records))
        if not isinstance(parsed, ValueError):
            return list(parsed)
    return []


def _is_usable(row: Row, log: FileLog) -> bool:
    if row.pop("is_test"):
        log.skip("test_target", 1, "a target is marked as simulated or as a test")
    elif row["time_s"] is None or row["time_s"] > S_PER_DAY + 1:
        log.skip("bad_time", 1, "a record has no valid time of day")
    elif row["address"] is None:
        log.skip("bad_address", 1, "a record has neither an address nor a track number")
    else:
        return True
    return False


def _system_track(record: _Record) -> Row:
    get = record.get
    address, number = get("380/ADR"), get("040")
    if not address and number is not None:
        # Each system numbers its own tracks.
        address = NON_ICAO | (get("010/SIC") or 0) << 16 | number
    row = {
        "is_test": get("080/SIM"),
        "time_s": get("070"),
        "address": address,
        "source": Source.RADAR,
        "latitude_deg": get("105/LAT"),
        "longitude_deg": get("105/LON"),
        "altitude_ft": get("136", factor=_FT_PER_LEVEL),
        "vertical_rate_fpm": get("220"),
        "true_airspeed_kt": get("380/TAS"),
        "selected_altitude_ft": get("380/FSS/ALT", "380/SAL/ALT"),
        "callsign": get("380/ID", "245/CHR", "390/CS"),
        "squawk": _squawk(get("060/MODE3A")),
        "category": _CATEGORIES.get(get("380/EMC")),
    }
    if row["altitude_ft"] is None and not get("135/QNH"):
        row["altitude_ft"] = get("135/CTB", factor=_FT_PER_LEVEL)
    if (east_mps := get("185/VX")) is not None:
        north_mps = get("185/VY")
        row["ground_speed_kt"] = math.hypot(east_mps, north_mps) / MPS_PER_KT
        row["track_deg"] = math.degrees(math.atan2(east_mps, north_mps)) % 360
    return row


def _adsb_report(record: _Record) -> Row:
    get = record.get
    has_accuracy = (get("210/VN") or 0) > 0
    return _any_adsb_report(record, is_icao=get("040/ATP") in (0, 1, None)) | {
        "time_s": get("071", "073", "072", "075", "077"),
        "latitude_deg": get("131/LAT", "130/LAT"),
        "longitude_deg": get("131/LON", "130/LON"),
        "vertical_rate_fpm": get("155/BVR", "157/GVR"),
        "true_airspeed_kt": get("151/TAS"),
        "nac_p": get("090/NACP") if has_accuracy else None,
        "nac_v": get("090/NUCRNACV") if has_accuracy else None,
        "nic": get("090/NUCPNIC") if has_accuracy else None,
        "emergency": get("200/PS"),
    }


def _old_adsb_report(record: _Record) -> Row:
    get = record.get
    return _any_adsb_report(record, is_icao=get("040/ATP") in (1, None)) | {
        "time_s": get("030"),
        "latitude_deg": get("130/LAT"),
        "longitude_deg": get("130/LON"),
        "vertical_rate_fpm": get("155", "157"),
    }


def _any_adsb_report(record: _Record, is_icao: bool) -> Row:
    get = record.get
    address = get("080")
    return {
        "is_test": get("040/SIM") or get("040/TST"),
        "address": address if address is None or is_icao else address | NON_ICAO,
        "altitude_ft": get("145", factor=_FT_PER_LEVEL),
        "gnss_altitude_ft": get("140"),
        "ground_speed_kt": get("160/GS", factor=S_PER_HOUR),
        "track_deg": get("160/TA"),
        "selected_altitude_ft": get("146/ALT", "148/ALT"),
        "on_ground": get("040/GBS"),
        "callsign": get("170"),
        "squawk": _squawk(get("070/MODE3A")),
        "category": _CATEGORIES.get(get("020")),
    }


def _squawk(digits: str | None) -> int:
    return parse_squawk(digits or "")
