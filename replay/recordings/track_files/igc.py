"""The IGC files of gliders' loggers, as appendix A of the FAI's recorder specification has them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime

from monitor.units import S_PER_DAY, S_PER_HOUR
from replay.recordings.notes import FileLog
from replay.recordings.options import ReadOptions, midnight_s
from replay.recordings.track_files.points import Points, callsign_in, fixed_layout

_LAYOUT = fixed_layout(time="s", latitude="", longitude="", altitude="m", gnss_altitude="m")
_FIX = re.compile(
    r"B([01]\d|2[0-3])([0-5]\d)([0-5]\d)(\d\d)([0-6]\d{4})([NS])(\d{3})([0-6]\d{4})([EW])"
    r"([AV])([-\d]\d{4})([-\d]\d{4})",
    re.ASCII,
)
_HEADER = re.compile(r"H[FOPS]([A-Z0-9]{3})(?:[^:]*:)?(.*)")
_PEOPLE = ("PLT", "CM2")
_THOUSANDTHS_PER_DEG = 60_000


def read_igc(text: str, options: ReadOptions, log: FileLog) -> Iterator[Points]:
    """No message quotes a line, as the header names the crew."""
    lines = [line.strip().upper() for line in text.split("\n")]
    header = {found[1]: found[2].strip() for found in filter(None, map(_HEADER.match, lines))}
    day_s = midnight_s(_day(header.get("DTE", "")) or options.first_day(log))
    rows, numbers = [], []
    last_s = None
    for number, line in enumerate(lines, start=1):
        if not (found := _FIX.match(line)):
            log.skip("malformed", line.startswith("B"), f"line {number}: this fix cannot be read")
            continue
        hour, minute, second = map(int, found.group(1, 2, 3))
        of_day_s = hour * S_PER_HOUR + minute * 60 + second
        if last_s is not None and abs(of_day_s - last_s) > S_PER_DAY / 2:  # Past midnight.
            day_s += S_PER_DAY if of_day_s < last_s else -S_PER_DAY
        last_s = of_day_s
        place = _degrees(*found.group(4, 5, 6)), _degrees(*found.group(7, 8, 9))
        gnss_m = int(found[12]) if found[10] == "A" else None
        rows.append((day_s + of_day_s, *place, int(found[11]), gnss_m))
        numbers.append(number)
    values = {name: [row[index] for row in rows] for index, name in enumerate(_LAYOUT)}
    for name in ("altitude", "gnss_altitude"):
        if not any(values[name]):  # A logger writes zeros for a sensor that it lacks.
            values[name] = [None] * len(rows)
    yield Points(
        _LAYOUT,
        values,
        callsign_in(header.get("GID", "")),
        zero_is_ground=False,
        row_word="line",
        row_numbers=numbers,
        gnss_is_above_sea=header.get("ALG", "").startswith(("GEO", "MSL")),
        people=[header.get(key, "") for key in _PEOPLE],
    )


def _day(written: str) -> date | None:
    with suppress(ValueError):
        return datetime.strptime(written.removeprefix("DATE")[:6], "%d%m%y").date()
    return None


def _degrees(whole: str, thousandths: str, side: str) -> float:
    return (int(whole) + int(thousandths) / _THOUSANDTHS_PER_DEG) * (-1 if side in "SW" else 1)
