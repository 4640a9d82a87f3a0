"""Reads the track files of one recording."""

from collections.abc import Iterator

import numpy as np

from monitor.geodesy import distance_nm, surface_point
from monitor.reports import Reports
from monitor.units import S_PER_HOUR
from replay.recordings.documents import documents
from replay.recordings.files import InputFile
from replay.recordings.gnss_heights import GnssHeights
from replay.recordings.notes import FileLog, NoRecordingError, Notes
from replay.recordings.options import ReadOptions
from replay.recordings.text import text_blocks
from replay.recordings.track_files import delimited, signs
from replay.recordings.track_files.flightradar_json import read_flightradar_json
from replay.recordings.track_files.gpx import read_gpx
from replay.recordings.track_files.identities import Identities
from replay.recordings.track_files.igc import read_igc
from replay.recordings.track_files.kml import read_kml
from replay.recordings.track_files.points import Points, read_points
from replay.recordings.track_files.spans import never_together

MAX_BYTES = 64 << 20  # A day at one point a second is 15 MB of GPX.
_FASTEST_KT = 1200.0
_POSITION_SLACK_NM = 0.2
# Of the steps from point to point. Multilateration leaps too, but a table of unknown origin may
# simply have its addresses under a name that was not understood.
_MAX_LEAPS_SHARE, _MAX_LEAPS_SHARE_IN_TABLE = 0.3, 0.02


class TrackReader:
    def __init__(self, options: ReadOptions, heights: GnssHeights) -> None:
        self._options = options
        self._heights = heights
        self._identities = Identities()

    def read(self, file: InputFile, kind: str, log: FileLog) -> Iterator[Reports]:
        for points in self._points(file, kind, log):
            reports = read_points(points, self._options, log)
            _refuse_several(reports, kind, log)
            reports = reports.take(np.diff(reports.time_s, prepend=-np.inf) > 0)
            if len(reports) and len(reports := self._identities.identified(reports, points, log)):
                self._heights.add(reports)
                yield reports

    def note_if_never_together(self, notes: Notes) -> None:
        """For when all the files have been read."""
        if note := never_together(self._identities.spans()):
            notes.add(note)

    def _points(self, file: InputFile, kind: str, log: FileLog) -> Iterator[Points]:
        if kind == signs.FLIGHTRADAR_JSON:
            return read_flightradar_json(documents(file, log), log)
        text = _whole_text(file, log)
        match kind:
            case signs.GPX:
                return read_gpx(text, log)
            case signs.KML:
                return read_kml(text, log)
            case signs.IGC:
                return read_igc(text, self._options, log)
            case signs.FLIGHTRADAR_CSV:
                return delimited.read_flightradar_csv(text, log)
            case signs.FOREFLIGHT:
                return delimited.read_foreflight(text, log)
        log.note("no_address", "it has no column for icao24, and is read as a track file")
        return delimited.read_any_table(text, self._options, log)


def starts_as_one_aircraft(head: str, options: ReadOptions, name: str) -> bool:
    """Whether a table lacks nothing but an address, and needs none."""
    log = FileLog(name)
    try:
        for points in delimited.read_any_table(head.rpartition("\n")[0], options, log):
            _refuse_several(read_points(points, options, log), signs.TABLE, log)
    except NoRecordingError:
        return False
    return True


def _whole_text(file: InputFile, log: FileLog) -> str:
    """Bytes in a legacy code page are only ever in names, which are not used."""
    raw = bytearray()
    for block in text_blocks(file, log):
        raw += block
        if len(raw) > MAX_BYTES:
            raise log.error(f"it is over the limit of {MAX_BYTES >> 20} MB for a track file")
    if file.is_cut:
        del raw[raw.rfind(b"\n") + 1 :]
    return raw.decode(errors="replace")


def _refuse_several(reports: Reports, kind: str, log: FileLog) -> None:
    """Aircraft that were taken for one could never be seen to meet."""
    point_nm = surface_point(reports.latitude_deg, reports.longitude_deg)
    reach_nm = _FASTEST_KT * np.diff(reports.time_s) / S_PER_HOUR + _POSITION_SLACK_NM
    leaps = np.count_nonzero(distance_nm(point_nm[:, :-1], point_nm[:, 1:]) > reach_nm)
    has_several_names = len(set(reports.callsign.tolist()) - {b""}) > 1
    is_several = has_several_names or leaps > _MAX_LEAPS_SHARE_IN_TABLE * len(reports)
    if kind == signs.TABLE and is_several:
        cure = "name it with --column icao24=HEADER"
        raise log.no_recording(f"no column for icao24, and rows of several aircraft; {cure}")
    if leaps > _MAX_LEAPS_SHARE * len(reports):
        raise log.error("its points are of several aircraft; save a track for each")
