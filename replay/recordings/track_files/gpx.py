"""GPX 1.0 and 1.1, whose elevation is GNSS height in metres."""

from collections.abc import Iterator
from typing import Any

from replay.recordings.notes import FileLog
from replay.recordings.track_files.points import Points, callsign_in, fixed_layout
from replay.recordings.track_files.xml_tree import child_text, parse_xml

_LAYOUT = fixed_layout(time="", latitude="", longitude="", gnss_altitude="m")


def read_gpx(text: str, log: FileLog) -> Iterator[Points]:
    top = parse_xml(text, log)
    people = [child_text(top, path) for path in ("gpx/metadata/author/name", "gpx/author")]
    tracks = [track for track in top.iter("trk") if track.find(".//time") is not None]
    if not tracks and not log.first_fault:
        raise log.no_recording(
            "this GPX has no track with times; export the track log, not a route"
        )
    for track in tracks:
        fixes = list(track.iter("trkpt"))
        values: dict[str, list[Any]] = {
            "time": [child_text(fix, "time") for fix in fixes],
            "latitude": [fix.get("lat") for fix in fixes],
            "longitude": [fix.get("lon") for fix in fixes],
            "gnss_altitude": [child_text(fix, "ele") for fix in fixes],
        }
        yield Points(_LAYOUT, values, callsign_in(child_text(track, "name")), people=people)
