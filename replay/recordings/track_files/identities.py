"""Gives each track a label and an address that stay the same from run to run."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass
from itertools import count
from pathlib import PurePath

import numpy as np

from monitor.columns import Bools, Floats
from monitor.feeds.formats.values import clean_callsign
from monitor.geodesy import distance_nm, surface_point
from monitor.reports import NON_ICAO, Reports
from replay.recordings.notes import FileLog
from replay.recordings.track_files.points import Points
from replay.recordings.track_files.spans import Span

_COVERED_S = 15.0  # Either side of a point.
_SAME_PLACE_NM = 0.1
_CLOCK_ERROR_S = 3.0  # Between two sites' records of one flight.
_PACKED = re.compile(r"\.(gz|bz2|xz|zst)$|(?<=\.kmz)/.*", re.IGNORECASE)


@dataclass(frozen=True)
class _Path:
    time_s: Floats
    point_nm: Floats

    def covers(self, time_s: Floats) -> Bools:
        first = np.searchsorted(self.time_s, time_s - _COVERED_S)
        return first < np.searchsorted(self.time_s, time_s + _COVERED_S, side="right")

    def at(self, time_s: Floats) -> Floats:
        return np.array([np.interp(time_s, self.time_s, axis) for axis in self.point_nm])

    def overlaps(self, other: "_Path") -> bool:
        return bool(self.time_s[0] < other.time_s[-1] and other.time_s[0] < self.time_s[-1])

    def is_copy_of(self, other: "_Path") -> bool:
        return np.array_equal(self.time_s, other.time_s) and np.allclose(
            self.point_nm, other.point_nm, rtol=0, atol=1e-3
        )

    def goes_with(self, other: "_Path") -> bool:
        """Whether the two are in one place for nearly all of the time that they share."""
        is_shared = (self.time_s >= other.time_s[0]) & (self.time_s <= other.time_s[-1])
        time_s = self.time_s[is_shared & other.covers(self.time_s)]
        there_nm = other.at(time_s)
        slack_nm = _SAME_PLACE_NM + distance_nm(there_nm, other.at(time_s + _CLOCK_ERROR_S))
        is_apart = distance_nm(self.at(time_s), there_nm) > slack_nm
        return bool(is_apart.sum() <= 0.1 * len(time_s))


class Identities:
    """Files with one name may be two aircraft, and one aircraft may come in two files."""

    def __init__(self) -> None:
        self._paths: dict[int, list[_Path]] = {}
        self._labels: dict[int, bytes] = {}
        self._shown: dict[int, bytes] = {}
        self._by_span: dict[tuple[float, float], list[_Path]] = {}

    def identified(self, reports: Reports, points: Points, log: FileLog) -> Reports:
        """With an address and a label, and without what an earlier file has already given."""
        path = _Path(
            reports.time_s.copy(), surface_point(reports.latitude_deg, reports.longitude_deg)
        )
        alike = self._by_span.setdefault((path.time_s[0], path.time_s[-1]), [])
        callsign = _commonest(reports) or clean_callsign(points.callsign)
        label = callsign or _file_label(log.name, points.people)
        if not callsign and any(map(path.is_copy_of, alike)):
            log.note("twice", "its track is in another file too, and is read once")
            return Reports.blank()
        alike.append(path)
        address = points.address or self._address(label, bool(callsign), path)
        reports.address[:] = address
        reports.callsign[reports.callsign == b""] = label
        for earlier in filter(path.overlaps, self._paths.setdefault(address, [])):
            log.note("twice", "its aircraft is in another file too, whose points come first")
            reports = reports.take(~earlier.covers(reports.time_s))
        self._paths[address].append(path)
        self._shown.setdefault(address, label)
        return reports

    def spans(self) -> list[Span]:
        """One for each track so far."""
        return [
            Span(path.time_s[0], path.time_s[-1], address, self._shown[address].decode())
            for address, paths in self._paths.items()
            for path in paths
        ]

    def _address(self, label: bytes, is_callsign: bool, path: _Path) -> int:
        for attempt in count():
            digest = hashlib.sha256(b"%d %s" % (attempt, label.upper())).digest()
            address = NON_ICAO | int.from_bytes(digest[:3])
            rivals = list(filter(path.overlaps, self._paths.get(address, ())))
            is_same = not rivals or (is_callsign and all(map(path.goes_with, rivals)))
            if is_same and self._labels.setdefault(address, label.upper()) == label.upper():
                break
        return address


def _commonest(reports: Reports) -> bytes:
    counts = Counter(reports.callsign[reports.callsign != b""].tolist())
    return bytes(counts.most_common(1)[0][0]) if counts else b""


def _file_label(file_name: str, people: list[str]) -> bytes:
    """The name without its ending, and without the crew, after whom logs are often named."""
    label = PurePath(_PACKED.sub("", file_name)).stem
    for word in re.findall(r"[^\W\d_]{3,}", " ".join(people))[:20]:
        label = re.sub(re.escape(word), "", label, flags=re.IGNORECASE)
    return clean_callsign(label.strip(" _-.,")) or b"track"
