"""The same rows in every format through a whole `run`, every command, and one area out of many."""

import csv
import json
import tarfile
from dataclasses import replace

import numpy as np

from monitor.config import Settings
from monitor.reports import Frames, Reports
from monitor.service.recording.blocks import encode_chunk, encode_header
from replay.commands.reading import parse_selection
from replay.recordings import Recording
from tests.benchmarks.timing import cost, in_hex, medians_s, simulated, whole_run
from tests.support import writers
from tests.support.engine import in_pieces
from tests.support.needs import SAMPLES

AREAS = 30
AROUND = "KWVI,5"
_JET1090 = '{{"timestamp":{:.6f},"frame":"{}"}}'


def _reports(path):
    return Reports.concat([chunk.reports for chunk in Recording([path]).chunks()])


def _size(scale):
    return "--aircraft", 50, "--duration", 1000 * scale


def _traffic(folder, ending, scale):
    return simulated(folder / f"traffic-{scale}.{ending}", *_size(scale))


def _save_lines(frames, line, path):
    lines = map(line.format, frames.time_s.tolist(), in_hex(frames))
    path.write_text("\n".join(lines))


def _save_recording(frames, path):
    """With a block for each second, as the monitor writes it."""
    header = encode_header(Settings().engine_sections(), float(frames.time_s[0]), True)
    ends_s = np.arange(np.ceil(frames.time_s[0]), frames.time_s[-1])
    path.write_bytes(b"".join([header, *map(encode_chunk, in_pieces(frames, ends_s))]))


def formats(folder, scale=1):
    from pyarrow import parquet
    from pyarrow.csv import read_csv

    table = _traffic(folder, "csv", scale)
    reports = _reports(table)
    beast = _traffic(folder, "bin", scale)
    frames = Frames.concat([chunk.frames for chunk in Recording([beast]).chunks()])
    paths = {"Beast": beast, "AVR": _traffic(folder, "avr", scale)}
    for name, (ending, save) in {
        "Parquet": ("parquet", lambda _, path: parquet.write_table(read_csv(table), path)),
        "timestamp,hex lines": ("hex", lambda _, path: _save_lines(frames, "{:.6f},{}", path)),
        "jet1090": ("jet1090", lambda _, path: _save_lines(frames, _JET1090, path)),
        "The monitor's recording": ("airprox", lambda _, path: _save_recording(frames, path)),
        "OGN": ("ogn", writers.save_ogn),
        "SBS": ("sbs", writers.save_sbs),
        "Traces": ("traces", writers.save_traces),
        "IGC": ("igc", writers.save_igc),
        "KML": ("kml", writers.save_kml),
        "GPX": ("gpx", writers.save_gpx),
        "Flightradar24 CSV": ("flightradar", writers.save_flightradar),
        "Flightradar24 JSON": ("flightradar-json", writers.save_flightradar_json),
        "ForeFlight": ("foreflight", writers.save_foreflight),
        "Garmin logs": ("garmin", writers.save_panel_logs),
        "JSON table": ("jsonl", writers.save_json_table),
        "xlsx": ("xlsx", writers.save_workbook),
        "aircraft.json": ("json", writers.save_snapshots),
        "Virtual Radar": ("vrs", writers.save_virtual_radar),
        "OpenSky": ("opensky", writers.save_opensky),
        "ASTERIX": ("ast", writers.save_asterix),
        "ASTERIX in pcap": ("pcap", writers.save_pcap),
    }.items():
        paths[name] = table.with_suffix(f".{ending}")
        if not paths[name].exists():
            save(reports, paths[name])
    print(f"{len(reports):,} rows, or {len(frames):,} frames")
    for name, path in paths.items():
        csv_s, taken_s = medians_s(whole_run(folder, table), whole_run(folder, path))
        read = json.loads((folder / "out/summary.json").read_text())["messages"]
        print(
            f"{name}: {read / taken_s:,.0f} messages/s, {taken_s / csv_s:.1f} times CSV", flush=True
        )


def commands(folder):
    """`view` is in the part `player`, and `demo`, which runs in real time, is in `start-up`."""
    usual, long = (_command_lines(folder, scale) for scale in (1, 10))
    for name in usual:
        (usual_s, usual_mb), (long_s, long_mb) = (cost(*lines[name]) for lines in (usual, long))
        print(
            f"{name}: {usual_s:.1f} s, {usual_mb:.0f} MB;"
            f" ten times the input: {long_s / usual_s:.1f} times the time, {long_mb:.0f} MB",
            flush=True,
        )
    for study in ("longitudinal", "parallel-routes"):
        taken_s, peak_mb = cost("risk", study, "--example")
        print(f"risk {study} --example: {taken_s:.1f} s, {peak_mb:.0f} MB")


def _command_lines(folder, scale):
    table, out = _traffic(folder, "csv", scale), ("--out", folder / "out")
    pairs = folder / f"pairs-{scale}.csv"
    header = "dx_nm,dy_nm,dz_ft,own_vx_kt,own_vy_kt,own_vz_fpm,intr_vx_kt,intr_vy_kt,intr_vz_fpm"
    spread = 5, 5, 1000, *(200, 200, 500) * 2
    states = np.random.default_rng(0).normal(0, spread, (3000 * scale, len(spread)))
    np.savetxt(pairs, states, "%.3f", ",", header=header, comments="")
    return {
        "run": ("run", table, *out),
        "run on Beast": ("run", _traffic(folder, "bin", scale), *out),
        "events": ("events", table, *out),
        "report": ("report", table, *out),
        "evaluate": ("evaluate", table, "--seeds", 1),
        "calibrate": ("calibrate", table),
        "runways": ("runways", table, "--out", folder / "runways.csv"),
        "serve": ("serve", table, "--speed", "max", "--listen", "127.0.0.1:0"),
        "assess": ("assess", pairs),
        "simulate": ("simulate", "--out", folder / "made.bin", *_size(scale)),
    }


def one_area(folder, days=1):
    if not (day := SAMPLES / "low-level/monterey.csv.gz").exists():
        print(f"{day.name}: not in the folder that AIRPROX_SAMPLES names")
        return
    if not (traces := folder / f"areas-{days}").exists():
        _save_areas(_reports(day), days, traces)
    if not (archive := traces.with_suffix(".tar")).exists():
        with tarfile.open(archive, "w") as tar:
            tar.add(traces, "traces")
    whole_s, whole_mb = cost("run", archive, "--out", folder / "all")
    points = json.loads((folder / "all/summary.json").read_text())["messages"]
    print(f"{AREAS} areas, {points:,} points: {whole_s:.1f} s, {whole_mb:.0f} MB")
    circle = parse_selection(AROUND, None, None)
    expected = [
        each
        for each in _encounters(folder / "all")
        if circle.holds_places(*np.array([[each["latitude"]], [each["longitude"]]], float))[0]
    ]
    for name, path in (("tar", archive), ("folder", traces)):
        area_s, _ = cost("run", path, "--around", AROUND, "--out", folder / name)
        print(f"  one airfield from the {name}: {area_s:.1f} s, {area_s / whole_s:.2f} of that")
        print(f"  the same {len(expected)} encounters: {_encounters(folder / name) == expected}")


def _save_areas(day, count, traces):
    """A real day, moved east in steps, and repeated over some days."""
    day = day.take(np.isfinite(day.altitude_ft + day.ground_speed_kt + day.track_deg))
    day.vertical_rate_fpm = np.nan_to_num(day.vertical_rate_fpm)
    day.address[:] = 1 + np.unique(day.address, return_inverse=True)[1]
    days = Reports.concat([replace(day, time_s=day.time_s + n * 86_400) for n in range(count)])
    for area in range(AREAS):
        longitude_deg = (days.longitude_deg + 180 + 4 * area) % 360 - 180
        moved = replace(days, address=days.address + (area << 16), longitude_deg=longitude_deg)
        writers.save_traces(moved, traces)


def _encounters(out):
    return list(csv.DictReader((out / "encounters.csv").read_text().splitlines()))
