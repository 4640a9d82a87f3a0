"""Tells the layouts of track files from their first text."""

import re

from replay.recordings.tables.quantities import simplified

FLIGHTRADAR_CSV = "Flightradar24 CSV"
FLIGHTRADAR_JSON = "Flightradar24 JSON"
FOREFLIGHT = "ForeFlight track log"
GPX = "GPX"
IGC = "IGC"
KML = "KML"
TABLE = "table of one aircraft"

_HEADER_LINES = 20
_XML_ROOT = re.compile(r"<(?:\w{1,20}:)?(gpx|kml)[\s>]", re.IGNORECASE)
_IGC_RECORD = re.compile(r"^[ \t]*(?:H[FOP]DTE|B\d{13}[NS]\d{8}[EW])", re.IGNORECASE | re.MULTILINE)
_JSON_TRACK = re.compile(r'"(?:tracks?|trail)"\s*:\s*\[\s*[{\]]')
_JSON_OWNER = re.compile(r'"(?:fr24_id|identification)"\s*:')
# The names in a header: the site's download, its data services, and its blog's fine data.
_HEADERS = (
    (FLIGHTRADAR_CSV, ("position", "altitude", "direction")),
    (FLIGHTRADAR_CSV, ("snapshotid", "altitude", "latitude")),
    (FLIGHTRADAR_CSV, ("networktime", "altitude", "latitude")),
    (FOREFLIGHT, ("pilot", "tailnumber", "derivedorigin")),
    (FOREFLIGHT, ("timestamp", "bank", "pitch", "horizontalerror")),
)


def track_kind(head: str) -> str | None:
    start = head.lstrip("\ufeff \t\n")
    if start.startswith(("<", "```")) and (root := _XML_ROOT.search(head)):
        return root[1].upper()
    if _JSON_OWNER.search(head) and _JSON_TRACK.search(head):
        return FLIGHTRADAR_JSON
    if start.startswith(("{", "[")):
        return None
    if _IGC_RECORD.search(head):
        return IGC
    for line in start.split("\n", _HEADER_LINES)[:_HEADER_LINES]:
        names = {simplified(name) for name in re.split(r"[,;\t|]", line[:2000])}
        if "position" in names and not names.isdisjoint(("lat", "latitude")):
            continue
        for kind, needed in _HEADERS:
            if names.issuperset(needed):
                return kind
    return None
