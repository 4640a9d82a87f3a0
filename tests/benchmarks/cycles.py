"""The cost of one second of traffic, read from a state table."""

import json
from types import SimpleNamespace

import numpy as np

from monitor.reports import Reports
from monitor.units import M_PER_FT, M_PER_NM, MPS_PER_FPM, MPS_PER_KT
from replay.recordings import Recording
from replay.simulation import Leg, Plan, to_reports
from replay.simulation.formats import TABLE_HEADER, table_bytes
from tests.benchmarks.timing import as_command, medians_s, simulated, whole_run

SECONDS = 60


def table(folder, aircraft, radius_nm):
    size = ("--aircraft", aircraft, "--radius", radius_nm, "--duration", SECONDS)
    return simulated(folder / f"{aircraft}-{radius_nm}.csv", *size, "--centre", "48,10")


def europe(folder):
    from bluesky.traffic.asas import cstatebased

    path = table(folder, 5000, 1000)
    states = Reports.concat([chunk.reports for chunk in Recording([path]).chunks()])
    states = states.take(np.unique(states.address, return_index=True)[1][:5000])
    fleet = SimpleNamespace(
        ntraf=len(states),
        id=[str(address) for address in states.address],
        lat=states.latitude_deg,
        lon=states.longitude_deg,
        trk=states.track_deg,
        alt=states.altitude_ft * M_PER_FT,
        gs=states.ground_speed_kt * MPS_PER_KT,
        vs=states.vertical_rate_fpm * MPS_PER_FPM,
    )
    limits = [np.full(len(states), value) for value in (5 * M_PER_NM, 1000 * M_PER_FT, 120.0)]
    own_s, peer_s = medians_s(
        whole_run(folder, path), lambda: cstatebased.detect(fleet, fleet, *limits)
    )
    print(f"5,000 aircraft within 1,000 NM: {own_s / SECONDS * 1000:.1f} ms a second")
    print(f"  1/{peer_s * SECONDS / own_s:.1f} of one call of BlueSky ({peer_s * 1000:.0f} ms)")


def world(folder):
    whole = table(folder, 20_000, 11_000)
    # Caps whose areas are as 1 to 10, at the density of `europe`.
    paths = (whole, table(folder, 2000, 631), table(folder, 20_000, 2022))
    whole_s, few_s, many_s = medians_s(*(whole_run(folder, path) for path in paths))
    for label, path, taken_s in (
        ("worldwide", whole, whole_s),
        ("as dense as Europe", paths[2], many_s),
    ):
        _, peak_mb = as_command("run", path, "--out", folder / "out")
        print(
            f"20,000 aircraft {label}: {taken_s / SECONDS * 1000:.0f} ms a cycle, {peak_mb:.0f} MB"
        )
    print(f"  ten times the aircraft at one density: {many_s / few_s:.1f} times the time")


def crowd(folder):
    random = np.random.default_rng(0)
    for spread_nm in (0.5, 10):
        plans = [
            Plan(
                address=number + 1,
                latitude_deg=random.normal(10, spread_nm / 60),
                longitude_deg=random.normal(10, spread_nm / 60),
                track_deg=random.uniform(0, 360),
                speed_kt=random.uniform(100, 200),
                legs=(Leg(SECONDS),),
            )
            for number in range(2000)
        ]
        path = folder / "crowd.csv"
        path.write_bytes(TABLE_HEADER + b"".join(map(table_bytes, to_reports(plans))))
        [taken_s] = medians_s(whole_run(folder, path))
        summary = json.loads((folder / "out/summary.json").read_text())
        print(
            f"2,000 targets at one level, spread by {spread_nm} NM:"
            f" {taken_s / SECONDS * 1000:.0f} ms a cycle,"
            f" {summary['overloaded_cycles']} cycles reported as overloaded,"
            f" {sum(summary['alerts'].values()):,} alerts"
        )
