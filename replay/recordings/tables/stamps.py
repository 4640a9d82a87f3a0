"""Dates and times written out as text."""

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from replay.recordings.options import DateOrder

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ]+)(\d\d?|[a-z]{3,9})[-/., ]+(\d{1,4})", re.I | re.ASCII
)
_STAMP = re.compile(
    r"(?P<date>.{0,24}?)[T\s,_]{0,3}(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?\s?(?P<half>[AP]M)?"
    r"\s?(?P<utc>Z|UTC|GMT)?\s?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.I | re.ASCII,
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)", re.ASCII)
_COMPACT_DATE = re.compile(r"^(\d{4})(\d\d)(\d\d)$", re.ASCII)


class Stamp(NamedTuple):
    date: str  # As written. Empty if there is only a time of day.
    of_day_us: int  # Less any offset, so that it can fall outside the day.
    is_utc: bool
    has_seconds: bool


class AmbiguousDateError(Exception):
    """The day and the month could be either way round."""


def split_stamp(text: str) -> Stamp | None:
    found = _STAMP.fullmatch(_COMPACT.sub(r"\1-\2-\3T\4:\5:\6", text))
    if found is None:
        return None
    hour, minute, second = int(found["hour"]), int(found["minute"]), int(found["second"] or 0)
    if hour > 24 or minute > 59 or second > 60:
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].upper() == "PM")
    offset_min = int(found["hours"] or 0) * 60 + int(found["minutes"] or 0)
    minute += offset_min if found["sign"] == "-" else -offset_min
    microseconds = int((found["fraction"] or "").ljust(6, "0")[:6])
    of_day_us = ((hour * 60 + minute) * 60 + second) * 10**6 + microseconds
    is_utc = bool(found["utc"] or found["sign"])
    return Stamp(found["date"], of_day_us, is_utc, bool(found["second"]))


def date_order(dates: Iterable[str]) -> DateOrder | None:
    """The order shown by the first date that can be read in only one."""
    for found in filter(None, map(_DATE.fullmatch, dates)):
        first, mark, second, _ = found.groups()
        if first.isdigit() and second.isdigit() and len(first) < 4:
            if int(second) > 12:
                return "mdy"
            if int(first) > 12 or mark == ".":
                return "dmy"
    return None


def parse_date(text: str, order: DateOrder | None) -> date | None:
    """None if it is no date. Raises AmbiguousDateError."""
    found = _DATE.fullmatch(_COMPACT_DATE.sub(r"\1-\2-\3", text))
    if found is None:
        return None
    day, _, month, year = found.groups()
    if day.isalpha():
        day, month = month, day
    elif len(day) == 4 or (order == "ymd" and len(year) < 4):
        day, year = year, day
    elif month.isdigit():
        order = order if order in ("dmy", "mdy") else date_order([text])
        if order is None and int(day) != int(month):
            raise AmbiguousDateError
        if order == "mdy":
            day, month = month, day
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        return date(int(year) + 2000 * (len(year) < 4), number, int(day))
    except ValueError:
        return None
