"""KML: the `gx:Track` of tar1090, FlightAware and loggers, and Flightradar24's timed points."""

import re
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from monitor.reports import parse_address
from monitor.units import M_PER_FT
from replay.recordings.notes import FileLog
from replay.recordings.track_files.points import Points, callsign_in, fixed_layout
from replay.recordings.track_files.xml_tree import child_text, parse_xml

_Fix = tuple[str, str, str, str]  # Time, longitude, latitude and height in metres.

_ALTITUDE_STEP_FT = 25.0  # Of a transponder.
_ON_STEPS_SHARE = 0.9  # One GNSS height in eight falls on a step by chance.
_ROUNDING_M = 0.51
_NUMBER = re.compile(r"-?\d{1,6}(\.\d*)?")
_ADDRESS = re.compile(r"~?[0-9A-F]{6}")
_FLIGHT_AND_CALLSIGN = re.compile(r"(?:-|\w*\d\w*)?/([A-Z0-9]{2,8})")  # Flightradar24's title.


def read_kml(text: str, log: FileLog) -> Iterator[Points]:
    top = parse_xml(text, log)
    is_cut = bool(log.first_fault)
    title = child_text(top, "kml/document/name")
    tracks = [
        points
        for folder in top.iter()
        if folder.find("placemark") is not None
        for points in (*_tracks(folder, title, is_cut, log), *_timed_points(folder, title, log))
    ]
    if not tracks and not log.first_fault:
        raise log.no_recording("this KML has no track with times; export the track log, not a line")
    about = {
        data.get("name", "").lower(): child_text(data, "value")
        for data in top.iterfind("kml/document/extendeddata/data")
    }
    for points in tracks:  # ForeFlight leaves its track unnamed, and says these at the end.
        points.people = [about.get("pilotname", "")]
        if len(tracks) == 1:
            points.callsign = points.callsign or callsign_in(about.get("tailnumber", ""))
    return iter(tracks)


def _tracks(folder: Element, title: str, is_cut: bool, log: FileLog) -> Iterator[Points]:
    """tar1090 has a folder for each aircraft, with a placemark for each flight and each stay."""
    by_name: dict[str | int, list[_Fix]] = {}
    for number, placemark in enumerate(folder.findall("placemark")):
        shared_mode = child_text(placemark, "multitrack/altitudemode")
        for track in placemark.iter("track"):
            times, places = track.findall("when"), track.findall("coord")
            if len(times) != len(places) and not is_cut:
                cause = f"a track has {len(times)} times for {len(places)} positions"
                log.skip("malformed", len(places), cause)
                continue
            mode = child_text(track, "altitudemode") or shared_mode
            fixes = by_name.setdefault(child_text(placemark, "name") or number, [])
            for time, place in zip(times, places, strict=False):
                fixes.append(_fix(time.text or "", place.text or "", mode, log))
    for key, fixes in by_name.items():
        name = key.upper() if isinstance(key, str) else ""
        is_tar1090 = child_text(folder, "name").upper() == f"{name} TRACK"
        is_pressure = title.lower().startswith("flightaware") or _is_pressure(fixes, log.name)
        points = _points(fixes, is_pressure)
        points.callsign = callsign_in(name)
        if is_tar1090 and _ADDRESS.fullmatch(name):  # It had no registration to show.
            points.address = parse_address(name)
        yield points


def _timed_points(folder: Element, title: str, log: FileLog) -> Iterator[Points]:
    fixes = [
        _fix(time, place, child_text(placemark, "point/altitudemode"), log)
        for placemark in folder.findall("placemark")
        if (
            time := child_text(placemark, "timestamp/when")
            or child_text(placemark, "timespan/begin")
        )
        and (place := child_text(placemark, "point/coordinates"))
    ]
    if len(fixes) > 2:  # Fewer are the markers of a start and an end.
        named = _FLIGHT_AND_CALLSIGN.fullmatch(title)
        points = _points(fixes, bool(named) or _is_pressure(fixes, log.name))
        points.callsign = named[1] if named else callsign_in(title)
        yield points


def _fix(time: str, place: str, mode: str, log: FileLog) -> _Fix:
    numbers = place.split() if " " in place and ", " not in place else place.split(",")
    longitude, latitude, height, *_ = *map(str.strip, numbers), "", "", ""
    if mode.lower().startswith("clamp"):
        height = "0"
    elif mode.lower().startswith("relative"):
        log.note("relative", "its heights are above the terrain, and cannot be compared")
        height = ""
    return time, longitude, latitude, height


def _points(fixes: Sequence[_Fix], is_pressure: bool) -> Points:
    height = "altitude" if is_pressure else "gnss_altitude"
    layout = fixed_layout(time="", longitude="", latitude="", **{height: "m"})
    return Points(layout, {name: [fix[i] for fix in fixes] for i, name in enumerate(layout)})


def _is_pressure(fixes: Sequence[_Fix], file_name: str) -> bool:
    """tar1090 says so only in the file's name. Failing that, a transponder shows by its steps."""
    if said := re.findall(r"press_alt|egm96", file_name.lower()):
        return bool(said[-1] == "press_alt")
    height_m = np.unique([float(fix[3]) for fix in fixes if _NUMBER.fullmatch(fix[3])])
    height_m = height_m[height_m != 0]
    step_m = _ALTITUDE_STEP_FT * M_PER_FT
    is_on_step = np.abs(height_m - step_m * np.round(height_m / step_m)) <= _ROUNDING_M
    return bool(is_on_step.sum() >= _ON_STEPS_SHARE * len(height_m))
