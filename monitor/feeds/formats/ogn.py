"""The lines of the Open Glider Network: APRS, as github.com/glidernet/ogn-aprs-protocol has it."""

import re
from collections import Counter
from email.utils import parsedate_to_datetime
from math import inf, isnan, nan
from typing import NamedTuple

from monitor.feeds.formats.values import clean_callsign
from monitor.reports import NON_ICAO, PRIVATE_ADDRESSES, Reports, Source
from monitor.units import S_PER_DAY

# The sender, its kind and the relays, and then the first character of what it says.
HEADER = re.compile(rb"([\w-]{1,20})>((?:OG|AP|FX)[\w-]{1,10},[\w*,-]{1,120}):(?=[!-~])")
_POSITION = re.compile(
    rb"[/@]([01]\d|2[0-3])([0-5]\d)([0-5]\d)h"
    rb"(\d\d)([0-5]\d\.\d\d)([NS]).(\d{3})([0-5]\d\.\d\d)([EW])(.)"
    rb"(?:(\d{1,3})/(\d{1,3}))?(?:/A=(-\d{5,6}|\d{6})(?!\d))?"
)
# Naviter puts a second byte of flags before the address.
_ID = re.compile(rb" id([0-9A-F]{2})([0-9A-F]{2})?([0-9A-F]{6})\b", re.IGNORECASE)
_LAST_DIGITS = re.compile(rb" !W(\d)(\d)!")
_CLIMB = re.compile(rb" ([-+]?\d{1,5})fpm")
_FLIGHT_LEVEL = re.compile(rb" FL(-?\d{1,3}\.\d+)")
_FLIGHT = re.compile(rb" (?:fn(?:([A-D][0-7]):)?|([A-D][0-7]):)(\w*)")
_DELAY = re.compile(rb"OGNDELAY| \d+dly\b")
_SERVER_TIME = re.compile(rb"#.* (\d\d? [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d) GMT")

_STEALTH_OR_NO_TRACK = 0xC0
_ICAO = 1  # The address type.
_FIXED_OBJECT = 15
_STATION_SYMBOLS = (b"&", b"_")  # A receiver, and a weather station.
# The emitter category of each aircraft type.
_CATEGORIES = {
    1: 0xB1,  # Glider or motor glider.
    2: 0xA1,  # Tug.
    3: 0xA7,  # Helicopter.
    4: 0xB3,  # Parachutist.
    5: 0xA1,  # Parachutists' aeroplane.
    6: 0xB4,  # Hang glider.
    7: 0xB4,  # Paraglider.
    8: 0xA1,  # Piston aeroplane.
    9: 0xA2,  # Jet or turboprop.
    11: 0xB2,  # Balloon.
    12: 0xB2,  # Airship.
    13: 0xB6,  # Drone.
    14: 0xC2,  # Vehicle.
}

# The limits, in seconds of age, of a report that can still raise a live alert.
_YOUNGEST_S, _OLDEST_S = -3.0, 15.0
_FLYING_KT = 12.0  # A glider is towed along the ground more slowly.
_STAND_IN_KT = 50.0  # Any speed at which the tracker counts an aircraft as flying.
_FORGET_S = 600.0


class _Row(NamedTuple):
    """Columns of `Reports`."""

    time_s: float
    address: int
    source: int = Source.FLARM
    ground_speed_kt: float = nan
    track_deg: float = nan
    latitude_deg: float = nan
    longitude_deg: float = nan
    altitude_ft: float = nan
    gnss_altitude_ft: float = nan
    vertical_rate_fpm: float = nan
    category: int = -1
    callsign: bytes = b""


class OgnParser:
    """Turns lines into reports. A line has only the time of day, so it goes on the nearest day."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._last_s: dict[tuple[int, int], float] = {}  # By address and source.
        self._forgot_s = -inf
        self._private: dict[int, tuple[int, float]] = {}  # By true address: stand-in, and when.
        self._stand_ins = 0

    def read_live(self, lines: list[bytes], now_s: float) -> Reports:
        """A report that is not of the present shows only that its aircraft is flying."""
        rows = []
        for line in lines:
            if row := self._parse(line, now_s):
                if _DELAY.search(line) or not _YOUNGEST_S <= now_s - row.time_s <= _OLDEST_S:
                    self._rejected["delayed"] += 1
                    row = _unplaced(row._replace(time_s=now_s), row.address)
                rows.append(row)
        return _table(rows)

    def read_logged(self, lines: list[bytes], near_s: list[float]) -> Reports:
        """Each line comes with a time that is within twelve hours of its own."""
        return _table(list(filter(None, map(self._parse, lines, near_s))))

    def _parse(self, line: bytes, near_s: float) -> _Row | None:
        if line.startswith(b"#"):
            return None
        header = HEADER.search(line)
        if header and line[header.end()] not in b"/@":  # A status or a message.
            return None
        position = header and _POSITION.match(line, header.end())
        if not (header and position):
            self._rejected["malformed"] += 1
            return None
        if not (identity := _ID.search(line, position.end())):
            # Without its flags, nothing says that an aircraft may be tracked.
            if position[10] not in _STATION_SYMBOLS:
                self._rejected["bad_address"] += 1
            return None
        flags, digits = int(identity[1], 16), int(identity[3], 16)
        if (kind := flags >> 2 & 15) == _FIXED_OBJECT:
            self._rejected["fixed_target"] += 1
            return None
        address_type = (flags & 3) << 4 | int(identity[2][:1], 16) if identity[2] else flags & 3
        address = digits if address_type == _ICAO else digits | NON_ICAO
        row = _row(position, line[position.end() :], address, _CATEGORIES.get(kind, -1), near_s)
        if header[2].startswith(b"OGADSB"):
            row = _as_copy_of_adsb(row, line[position.end() :])
        if not (abs(row.latitude_deg) <= 90 and abs(row.longitude_deg) <= 180):
            self._rejected["bad_position"] += 1
            return None
        self._forget(near_s)
        # Other gateways can pass on the same aircraft without its flags.
        if flags & _STEALTH_OR_NO_TRACK or digits in self._private:
            self._rejected["private"] += 1
            return _unplaced(row, self._stand_in(digits, near_s))
        if self._last_s.get((address, row.source)) == row.time_s:
            self._rejected["duplicate"] += 1
            return None
        self._last_s[address, row.source] = row.time_s
        return row

    def _stand_in(self, digits: int, now_s: float) -> int:
        """They are dealt in turn, so that none says anything of the true address."""
        if digits in self._private:
            address, _ = self._private[digits]
        else:
            address = PRIVATE_ADDRESSES[self._stand_ins % len(PRIVATE_ADDRESSES)]
            self._stand_ins += 1
        self._private[digits] = address, now_s
        return address

    def _forget(self, now_s: float) -> None:
        if abs(now_s - self._forgot_s) > _FORGET_S:
            self._forgot_s = now_s
            self._last_s.clear()
            self._private = {
                digits: known
                for digits, known in self._private.items()
                if abs(now_s - known[1]) <= _FORGET_S
            }


def nearest_s(of_day_s: float, near_s: float) -> float:
    """The time of day on the day that brings it nearest."""
    return of_day_s + round((near_s - of_day_s) / S_PER_DAY) * S_PER_DAY


def server_time_s(line: bytes) -> float | None:
    """The time in the comment that a server sends every 20 s."""
    found = _SERVER_TIME.match(line)
    try:
        return parsedate_to_datetime(f"{found[1].decode()} GMT").timestamp() if found else None
    except ValueError:
        return None


def _row(
    position: re.Match[bytes], comment: bytes, address: int, category: int, near_s: float
) -> _Row:
    hour, minute, second, lat, lat_min, north, lon, lon_min, east, _, course, speed, feet = (
        position.groups()
    )
    of_day_s = int(hour) * 3600 + int(minute) * 60 + int(second)
    if last := _LAST_DIGITS.search(comment):
        lat_min, lon_min = lat_min + last[1], lon_min + last[2]
    has_velocity = course and (int(course) or int(speed))  # 000/000 stands for "not known".
    climb, level = _CLIMB.search(comment), _FLIGHT_LEVEL.search(comment)
    return _Row(
        time_s=nearest_s(of_day_s, near_s),
        address=address,
        ground_speed_kt=float(speed) if has_velocity else nan,
        track_deg=float(course) if has_velocity else nan,
        latitude_deg=(int(lat) + float(lat_min) / 60) * (1 if north == b"N" else -1),
        longitude_deg=(int(lon) + float(lon_min) / 60) * (1 if east == b"E" else -1),
        altitude_ft=float(level[1]) * 100 if level else nan,
        gnss_altitude_ft=float(feet) if feet else nan,
        vertical_rate_fpm=float(climb[1]) if climb else nan,
        category=category,
    )


def _as_copy_of_adsb(row: _Row, comment: bytes) -> _Row:
    """Its height is the pressure altitude, unless a flight level is given too."""
    flight = _FLIGHT.search(comment)
    if flight and (category := flight[1] or flight[2]):
        row = row._replace(category=int(category, 16))
    elif row.category in (0xA1, 0xA2):  # Gateways give these types to any aeroplane.
        row = row._replace(category=-1)
    return row._replace(
        source=Source.ADSR,
        altitude_ft=row.gnss_altitude_ft if isnan(row.altitude_ft) else row.altitude_ft,
        gnss_altitude_ft=nan,
        callsign=clean_callsign(flight[3].decode()) if flight else b"",
    )


def _unplaced(row: _Row, address: int) -> _Row:
    """All that is kept of a report that may not be used: that something flies unwatched."""
    speed_kt = _STAND_IN_KT if row.ground_speed_kt > _FLYING_KT else nan
    return _Row(row.time_s, address, ground_speed_kt=speed_kt)


def _table(rows: list[_Row]) -> Reports:
    if not rows:
        return Reports.blank()
    return Reports.of(**dict(zip(_Row._fields, zip(*rows, strict=True), strict=True)))
