"""The same reports in each format that has no writer in the simulator."""

import gzip
import json
import math
import struct
from datetime import UTC, datetime
from itertools import groupby

from monitor.alerts.events import iso_time
from monitor.columns import groups
from monitor.reports import format_address
from monitor.units import M_PER_FT, MPS_PER_FPM, MPS_PER_KT
from tests.support import ogn

_HEADER = "time", "icao24", "callsign", "lat", "lon", "alt", "gs", "track", "vertical_rate"


def _rows(reports):
    """Time, address, callsign, latitude, longitude, altitude, speed, track and vertical rate."""
    return zip(
        reports.time_s.tolist(),
        map(format_address, reports.address.tolist()),
        reports.callsign.astype(str).tolist(),
        reports.latitude_deg.round(6).tolist(),
        reports.longitude_deg.round(6).tolist(),
        reports.altitude_ft.round().astype(int).tolist(),
        reports.ground_speed_kt.round(1).tolist(),
        reports.track_deg.round(1).tolist(),
        reports.vertical_rate_fpm.round().astype(int).tolist(),
        strict=True,
    )


def _save_each(reports, folder, name, content):
    folder.mkdir(exist_ok=True)
    for own in groups(reports.address):
        rows = list(_rows(reports.take(own)))
        (folder / name.format(rows[0][1])).write_bytes(content(rows))


def _entry(row):
    """With the keys that readsb lists for an airliner."""
    _, address, callsign, latitude, longitude, altitude, speed, track, rate = row
    return {
        "hex": address,
        "type": "adsb_icao",
        "flight": callsign.ljust(8),
        "alt_baro": altitude,
        "alt_geom": altitude + 300,
        "gs": speed,
        "track": track,
        "baro_rate": rate,
        "geom_rate": rate,
        "squawk": "2000",
        "emergency": "none",
        "category": "A3",
        "nav_qnh": 1013.6,
        "lat": latitude,
        "lon": longitude,
        "nic": 8,
        "rc": 186,
        "seen_pos": 0.0,
        "version": 2,
        "nic_baro": 1,
        "nac_p": 10,
        "nac_v": 2,
        "sil": 3,
        "sil_type": "perhour",
        "gva": 2,
        "sda": 2,
        "alert": 0,
        "spi": 0,
        "mlat": [],
        "tisb": [],
        "messages": 1000,
        "seen": 0.0,
        "rssi": -20.5,
    }


def save_snapshots(reports, path):
    with path.open("w") as file:
        for now_s, rows in groupby(_rows(reports), key=lambda row: math.ceil(row[0])):
            entries = [_entry(row) | {"seen_pos": round(now_s - row[0], 3)} for row in rows]
            print(json.dumps({"now": now_s, "aircraft": entries}), file=file)


def save_traces(reports, folder):
    def trace(rows):
        points = []
        for number, row in enumerate(rows):
            time_s, _, _, *state, rate = row
            details = None if number % 4 else _entry(row)
            more = details, "adsb_icao", state[2] + 300, rate, None, None
            points.append([round(time_s - rows[0][0], 3), *state, 0, rate, *more])
        whole = {"icao": rows[0][1], "timestamp": rows[0][0], "trace": points}
        return gzip.compress(json.dumps(whole, separators=(",", ":")).encode(), 1)

    _save_each(reports, folder, "trace_full_{}.json", trace)


def save_igc(reports, folder):
    def angle(degrees, width, sides):
        whole, thousandths = divmod(round(abs(degrees) * 60_000), 60_000)
        return f"{whole:0{width}}{thousandths:05}{sides[degrees < 0]}"

    def log(rows):
        lines = ["AXXX001", f"HFDTE{datetime.fromtimestamp(rows[0][0], UTC):%d%m%y}"]
        for time_s, _, _, latitude, longitude, altitude, *_ in rows:
            place = angle(latitude, 2, "NS") + angle(longitude, 3, "EW")
            heights = f"{round(altitude * M_PER_FT):05}{round(altitude * M_PER_FT) + 90:05}"
            lines.append(f"B{datetime.fromtimestamp(time_s, UTC):%H%M%S}{place}A{heights}")
        return "\r\n".join([*lines, ""]).encode()

    _save_each(reports, folder, "{}.igc", log)


def save_gpx(reports, folder):
    def track(rows):
        points = "\n".join(
            f'<trkpt lat="{latitude}" lon="{longitude}"><ele>{altitude * M_PER_FT:.1f}</ele>'
            f"<time>{iso_time(time_s)}</time></trkpt>"
            for time_s, _, _, latitude, longitude, altitude, *_ in rows
        )
        start = '<gpx xmlns="http://www.topografix.com/GPX/1/1">'
        return f"{start}<trk><trkseg>{points}</trkseg></trk></gpx>".encode()

    _save_each(reports, folder, "{}.gpx", track)


def save_kml(reports, folder):
    def track(rows):
        points = "\n".join(
            f"<when>{iso_time(time_s)}</when>"
            f"<gx:coord>{longitude} {latitude} {altitude * M_PER_FT:.1f}</gx:coord>"
            for time_s, _, _, latitude, longitude, altitude, *_ in rows
        )
        spaces = (
            'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
        )
        mark = f"<Placemark><gx:Track>{points}</gx:Track></Placemark>"
        return f"<kml {spaces}><Document>{mark}</Document></kml>".encode()

    _save_each(reports, folder, "{}-press_alt.kml", track)


def save_flightradar(reports, folder):
    def track(rows):
        lines = ["Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction"]
        for time_s, _, callsign, latitude, longitude, altitude, speed, track, _ in rows:
            state = f'"{latitude},{longitude}",{altitude},{speed:.0f},{track:.0f}'
            lines.append(f"{time_s:.0f},{iso_time(time_s)},{callsign},{state}")
        return "\n".join(lines).encode()

    _save_each(reports, folder, "{}.csv", track)


def save_panel_logs(reports, folder):
    def log(rows):
        lines = ["Lcl Date, Lcl Time, UTCOfst, Latitude, Longitude, AltB, BaroA, AltMSL, GPSfix"]
        for time_s, _, _, latitude, longitude, altitude, *_ in rows:
            stamp = f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d, %H:%M:%S}, +00:00"
            lines.append(f"{stamp}, {latitude}, {longitude}, {altitude}, 29.92, {altitude}, 3D")
        return "\n".join(lines).encode()

    _save_each(reports, folder, "{}.csv", log)


def save_foreflight(reports, folder):
    def log(rows):
        lines = ["Pilot,Tail Number,Derived Origin,Start Time", '"","","",0']
        lines.append("Timestamp,Latitude,Longitude,Altitude,Course,Speed,Bank,Pitch")
        for time_s, _, _, latitude, longitude, altitude, speed, track, _ in rows:
            lines.append(f"{time_s},{latitude},{longitude},{altitude},{track},{speed},0,0")
        return "\n".join(lines).encode()

    _save_each(reports, folder, "{}.csv", log)


def save_flightradar_json(reports, folder):
    def flight(rows):
        keys = "callsign", "lat", "lon", "alt", "gspeed", "track", "vspeed"
        tracks = [
            {"timestamp": iso_time(row[0]), "source": "ADSB"}
            | dict(zip(keys, row[2:], strict=True))
            for row in rows
        ]
        return json.dumps([{"fr24_id": rows[0][1], "tracks": tracks}]).encode()

    _save_each(reports, folder, "{}.json", flight)


def save_virtual_radar(reports, path):
    keys = "Icao", "Call", "Lat", "Long", "Alt", "Spd", "Trak", "Vsi"
    with path.open("w") as file:
        for now_s, rows in groupby(_rows(reports), key=lambda row: math.ceil(row[0])):
            listed = [
                {"PosTime": round(row[0] * 1000)} | dict(zip(keys, row[1:], strict=True))
                for row in rows
            ]
            print(json.dumps({"acList": listed, "stm": now_s * 1000}), file=file)


def save_opensky(reports, path):
    def state(time_s, address, callsign, latitude, longitude, altitude, speed, track, rate):
        metres = round(altitude * M_PER_FT, 2)
        motion = round(speed * MPS_PER_KT, 2), track, round(rate * MPS_PER_FPM, 2)
        place = longitude, latitude, metres, False
        return address, callsign, "", time_s, time_s, *place, *motion, None, metres, None, False, 0

    with path.open("w") as file:
        for now_s, rows in groupby(_rows(reports), key=lambda row: math.ceil(row[0])):
            print(json.dumps({"time": now_s, "states": [state(*row) for row in rows]}), file=file)


def save_ogn(reports, path):
    with path.open("w") as file:
        for time_s, address, _, latitude, longitude, altitude, speed, track, rate in _rows(reports):
            place = latitude, longitude, altitude, track, speed
            file.write(ogn.line(time_s, int(address, 16), *place, more=f" {rate:+04}fpm"))


def save_json_table(reports, path):
    rows = (dict(zip(_HEADER, row, strict=True)) for row in _rows(reports))
    path.write_text("\n".join(map(json.dumps, rows)))


def save_sbs(reports, path):
    with path.open("w") as file:
        for time_s, address, callsign, latitude, longitude, altitude, *motion in _rows(reports):
            stamp = f"{datetime.fromtimestamp(time_s, UTC):%Y/%m/%d,%H:%M:%S.%f}"[:-3]
            state = callsign, altitude, *motion[:2], latitude, longitude, motion[2]
            print("MSG,3,1,1", address, 1, stamp, stamp, *state, ",,,,0", sep=",", file=file)


def _system_tracks(reports):
    """System tracks, with items 010, 070, 105, 185, 060, 380, 040, 080, 295, 136 and 220."""
    for time_s, address, _, latitude, longitude, altitude, speed, track, rate in _rows(reports):
        quarter_mps, heading = 4 * speed * MPS_PER_KT, math.radians(track)
        record = b"\x9b\x5d\x64\x19\x64" + round(time_s % 86_400 * 128).to_bytes(3)
        record += struct.pack(
            ">iihhH",
            *(round(degrees * 2**25 / 180) for degrees in (latitude, longitude)),
            *(round(quarter_mps * part(heading)) for part in (math.sin, math.cos)),
            0o2000,
        )
        record += b"\xc0" + bytes.fromhex(address + "2cc371c32ce0")
        record += struct.pack(">H4sBBhh", 77, b"\1\1\1\0", 0x80, 4, altitude // 25, rate * 4 // 25)
        yield struct.pack(">BH", 62, len(record) + 3) + record


def save_asterix(reports, path):
    path.write_bytes(b"".join(_system_tracks(reports)))


def save_pcap(reports, path):
    """A datagram for each record, which is the slowest way to send them."""
    import dpkt

    with path.open("wb") as file:
        capture = dpkt.pcap.Writer(file)
        for time_s, block in zip(reports.time_s, _system_tracks(reports), strict=True):
            udp = struct.pack(">4H", 1, 8600, 8 + len(block), 0) + block
            ip = struct.pack(">BxH5xB10x", 0x45, 20 + len(udp), 17) + udp
            capture.writepkt(bytes(12) + b"\x08\0" + ip, time_s)


def save_workbook(reports, path):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(_HEADER)
    for row in _rows(reports):
        sheet.append(row)
    book.save(path)
