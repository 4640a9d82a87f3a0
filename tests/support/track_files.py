"""Invented flights, written in each layout of track file."""

import json
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import groupby

from geographiclib.geodesic import Geodesic

MEETING_S = 1_750_000_200  # 2025-06-15 15:10:00 UTC.
PLACE = (50.2, 9.9)
PILOT = "Wilhelmina Quaxley"


@dataclass(frozen=True)
class Fix:
    time_s: int
    latitude: float
    longitude: float
    feet: float  # 0 is the ground.
    knots: float = 100
    track: float = 0

    @property
    def iso(self):
        return f"{datetime.fromtimestamp(self.time_s, UTC):%Y-%m-%dT%H:%M:%S}"

    @property
    def metres(self):
        return self.feet * 0.3048


def along(place, track, distance_nm):
    end = Geodesic.WGS84.Direct(*place, track, distance_nm * 1852)
    return end["lat2"], end["lon2"]


def straight(track, feet, place=PLACE, at_s=MEETING_S, seconds=range(-92, 40, 4)):
    """At 100 kt, over the place at the time."""
    return [Fix(at_s + t, *along(place, track, t / 36), feet, 100, track) for t in seconds]


def crossing():
    """Closest at MEETING_S, 0.1 NM and 100 ft apart."""
    return straight(40, 4000), straight(140, 4100, along(PLACE, 90, 0.1))


def raised(fixes, feet):
    return [replace(fix, feet=fix.feet + feet) for fix in fixes]


def flightradar_csv(name, fixes):
    rows = (
        f'{f.time_s},{f.iso}Z,{name},"{f.latitude:.6f},{f.longitude:.6f}",{f.feet:.0f},'
        f"{f.knots},{f.track}\n"
        for f in fixes
    )
    return "Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction\n" + "".join(rows)


def flightradar_api(name, fixes):
    tracks = [
        {"timestamp": f"{f.iso}Z", "lat": f.latitude, "lon": f.longitude, "alt": f.feet}
        | {"gspeed": f.knots, "vspeed": 0, "track": f.track, "callsign": name, "source": "ADSB"}
        for f in fixes
    ]
    return json.dumps([{"fr24_id": "3a000001", "tracks": tracks}])


def flightradar_playback(name, fixes, address=None):
    track = [
        {"latitude": f.latitude, "longitude": f.longitude, "timestamp": f.time_s, "ems": None}
        | {"altitude": {"feet": f.feet, "meters": round(f.metres)}, "heading": f.track}
        | {"speed": {"kmh": f.knots * 1.852, "kts": f.knots}, "squawk": "0"}
        for f in fixes
    ]
    flight = {
        "identification": {"id": "3a000001", "callsign": name},
        "aircraft": {"identification": {"modes": address}},
        "track": track,
    }
    return json.dumps({"result": {"response": {"data": {"flight": flight}}}}, indent=1)


def kml(body):
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<kml {spaces}>\n{body}</kml>\n'


def flightradar_kml(name, fixes):
    marks = "".join(
        f"<Placemark><name>{f.iso}</name><TimeStamp><when>{f.iso}+00:00</when></TimeStamp><Point>"
        "<altitudeMode>absolute</altitudeMode>"
        f"<coordinates>{f.longitude},{f.latitude},{f.metres:.2f}</coordinates></Point></Placemark>\n"
        for f in fixes
    )
    trail = "<Placemark><LineString><coordinates>1,2,3 4,5,6</coordinates></LineString></Placemark>"
    return kml(
        f"<Document><name>-/{name}</name><Folder><name>Route</name>{marks}</Folder>"
        f"<Folder><name>Trail</name>{trail}</Folder></Document>"
    )


def placemark(name, fixes, mode="absolute"):
    times = "".join(f"<when>{f.iso}.000Z</when>\n" for f in fixes)
    places = "".join(
        f"<gx:coord>{f.longitude} {f.latitude} {f.metres:.0f}</gx:coord>\n" for f in fixes
    )
    mode = f"<altitudeMode>{mode}</altitudeMode>" if mode else ""
    return f"<Placemark><name>{name}</name><gx:Track>{mode}{times}{places}</gx:Track></Placemark>"


def tar1090_folder(name, fixes):
    """A placemark for each flight and each stay, with its last point twice."""
    parts = [list(part) for _, part in groupby(fixes, lambda fix: fix.feet == 0)]
    marks = (placemark(name, [*p, p[-1]], "absolute" if p[0].feet else "") for p in parts)
    return f"<Folder><name>{name} track</name>{''.join(marks)}</Folder>"


def tar1090_kml(name, fixes):
    return kml(f"<Folder>{tar1090_folder(name, fixes)}</Folder>")


def flightaware_kml(name, fixes):
    airport = "<Placemark><name>EDXX</name><Point><coordinates>9,50,0</coordinates></Point>"
    title = f"<name>FlightAware ✈ {name} 15-Jun-2025</name>"
    return kml(f"<Document>{title}{airport}</Placemark>{placemark(name, fixes)}</Document>")


def gpx(name, fixes):
    points = "".join(
        f'<trkpt lat="{f.latitude:.6f}" lon="{f.longitude:.6f}"><ele>{f.metres:.1f}</ele>'
        f"<time>{f.iso}Z</time></trkpt>\n"
        for f in fixes
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">'
        f"<metadata><author><name>{PILOT}</name></author></metadata>\n"
        f"<trk><name>{name}</name><trkseg>\n{points}</trkseg></trk></gpx>\n"
    )


def igc(name, fixes, has_pressure=True, gnss_above_ft=200, header=""):
    def angle(degrees, digits, sides):
        whole, thousandths = divmod(round(abs(degrees) * 60_000), 60_000)
        return f"{whole:0{digits}d}{thousandths:05d}{sides[degrees < 0]}"

    records = "".join(
        f"B{f.iso[11:].replace(':', '')}{angle(f.latitude, 2, 'NS')}{angle(f.longitude, 3, 'EW')}A"
        f"{f.metres * has_pressure:05.0f}{f.metres + gnss_above_ft * 0.3048:05.0f}012\r\n"
        for f in fixes
    )
    day = datetime.fromtimestamp(fixes[0].time_s, UTC)
    return (
        f"AXXX001\r\nHFDTEDATE:{day:%d%m%y},01\r\nHFPLTPILOTINCHARGE:{PILOT}\r\n"
        f"HFGIDGLIDERID:{name}\r\n{header}I013638FXA\r\n{records}GABCDEF\r\n"
    )


def foreflight(name, fixes):
    rows = "".join(
        f"{f.time_s / 1e9:.9f}E9,{f.latitude},{f.longitude},{f.feet},{f.track},{f.knots},0,0,4,6\n"
        for f in fixes
    )
    return (
        f'Pilot,Tail Number,Derived Origin,Start Time\n"{PILOT}","{name}","",1750000000000\n'
        "Timestamp,Latitude,Longitude,Altitude,Course,Speed,Bank,Pitch,Horizontal Error,"
        f"Vertical Error\n{rows}"
    )


WITH_PRESSURE = (
    *(flightradar_csv, flightradar_api, flightradar_playback, flightradar_kml),
    *(tar1090_kml, flightaware_kml, igc),
)
WITH_GNSS = (gpx, foreflight)
