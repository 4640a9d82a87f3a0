"""The frames, as pyModeS and a real dump1090 read them."""

import socket
from collections import Counter
from dataclasses import replace
from itertools import takewhile
from urllib.parse import urlsplit

import numpy as np
import pyModeS
import pytest

from monitor.geodesy import distance_nm, surface_point
from monitor.reports import Frames, Reports
from replay.simulation import (
    DEFAULT_START_S,
    Leg,
    Plan,
    avr_bytes,
    beast_bytes,
    encounter,
    to_frames,
    to_reports,
    traffic,
)
from tests.support.servers import HOST, PATIENCE_S, Dump1090, free_port, is_listening, wait_for


def frames_of(plans, **options):
    return Frames.concat(list(to_frames(plans, **options)))


def texts_of(frames):
    return [line[13:-1] for line in avr_bytes(frames).decode().splitlines()]


def decoded(plans, **options):
    return [pyModeS.decode(text) for text in texts_of(frames_of(plans, **options))]


def values(messages, key, **where):
    chosen = (m for m in messages if all(m.get(k) == v for k, v in where.items()))
    return {message[key] for message in chosen if key in message}


def one_aircraft(latitude=47.0, longitude=8.0, duration_s=20, **leg):
    return Plan(
        address=0x4B1A1A,
        callsign="TEST 19Z",
        squawk=5371,
        latitude_deg=latitude,
        longitude_deg=longitude,
        altitude_ft=17_325,
        track_deg=233,
        speed_kt=410,
        legs=(Leg(duration_s, **leg),),
    )


def test_every_kind_of_message_decodes_to_the_plan():
    messages = decoded([one_aircraft(selected_altitude_ft=17_000)], noise=0)
    assert values(messages, "df") == {0, 4, 5, 11, 17, 20, 21}
    assert values(messages, "icao") == {"4B1A1A"}
    assert values(messages, "crc_valid", df=17) == {True}
    assert values(messages, "altitude") == {17_325}
    assert values(messages, "squawk") == {"5371"}
    assert values(messages, "callsign") == {"TEST 19Z"}
    assert values(messages, "category") == {3}
    assert values(messages, "selected_altitude") == {16_992}
    assert values(messages, "selected_altitude_mcp") == {16_992}
    assert values(messages, "nac_p") == {9}
    assert values(messages, "version") == {2}
    assert values(messages, "groundspeed") <= {409, 410}
    assert {round(track) for track in values(messages, "track")} == {233}
    assert {round(track) for track in values(messages, "true_track")} == {233}
    assert values(decoded([one_aircraft(vertical_rate_fpm=-1920)], noise=0), "vertical_rate") == {
        -1920
    }


def test_positions_decode_anywhere_on_earth():
    random = np.random.default_rng(1)
    edges = [(0, 0), (0.001, -179.999), (87.002, 20), (-86.998, 100), (89.99, 0), (-89.99, 77)]
    for latitude, longitude in [*edges, *random.uniform((-90, -180), (90, 180), (40, 2))]:
        plan = one_aircraft(latitude, longitude, duration_s=4)
        truth = Reports.concat(list(to_reports([plan], 0.1, noise=0)))
        true_nm = surface_point(truth.latitude_deg, truth.longitude_deg)
        frames = frames_of([plan], noise=0, replies=False)
        frames = frames.take(frames.data[:, 4] >> 3 == 11)
        assert len(frames) >= 7
        for time_s, text in zip(frames.time_s, texts_of(frames), strict=True):
            row = np.abs(truth.time_s - time_s).argmin()
            seen = pyModeS.decode(
                text, reference=(truth.latitude_deg[row], truth.longitude_deg[row])
            )
            seen_nm = surface_point(seen["latitude"], seen["longitude"])
            assert distance_nm(seen_nm, true_nm[:, row]) < 0.012, (latitude, longitude)


@pytest.mark.parametrize(("name", "df"), [("acas-ra", 17), ("acas-ra-comm-b", 20)])
def test_advisories_name_the_sense_and_the_threat(name, df):
    messages = decoded(encounter(name, cpa_s=30, after_s=15))
    assert {m["df"] for m in messages if m.get("issued_ra")} == {df}
    assert values(messages, "downward_sense", icao="F00001") == {True}
    assert values(messages, "downward_sense", icao="F00002") == {False}
    assert values(messages, "threat_icao", icao="F00001") == {"F00002"}
    assert values(messages, "ra_terminated") == {False, True}


def test_an_air_air_advisory_has_the_same_bits_and_no_threat():
    messages = decoded(encounter("acas-ra-air-air", cpa_s=10, after_s=3))
    assert values(messages, "mv", icao="F00001") == {"30E20000000000"}
    assert values(messages, "mv", icao="F00002") == {"30C20000000000"}


def test_an_emergency_changes_the_squawk_and_the_state():
    messages = decoded(encounter("emergency", cpa_s=10, after_s=10))
    assert values(messages, "emergency_state", squawk="1000") == {0}
    assert values(messages, "emergency_state", squawk="7700") == {1}


def test_squitters_come_at_their_real_rates_with_jitter():
    frames = frames_of([one_aircraft(duration_s=600, selected_altitude_ft=17_000)], replies=False)
    type_code = frames.data[:, 4] >> 3
    rates = {code: count / 600 for code, count in Counter(type_code.tolist()).items()}
    assert rates == pytest.approx({11: 2, 19: 2, 4: 0.2, 29: 0.8, 31: 0.4, 28: 0.2}, abs=0.01)
    gaps_s = np.diff(frames.time_s[type_code == 11])
    assert 0.4 <= gaps_s.min() < 0.43
    assert 0.57 < gaps_s.max() <= 0.6


def test_a_long_stream_is_ordered_seeded_and_thinned_by_loss():
    plans = traffic(100, duration_s=150)
    chunks = list(to_frames(plans, seed=1))
    frames = Frames.concat(chunks)
    assert len(chunks) > 2
    assert (np.diff(frames.time_s) >= 0).all()
    assert DEFAULT_START_S <= frames.time_s[0] < frames.time_s[-1] <= DEFAULT_START_S + 150
    assert b"".join(map(beast_bytes, chunks)) == beast_bytes(frames_of(plans, seed=1))
    assert len(frames_of(plans, seed=2, loss=0.3)) / len(frames) == pytest.approx(0.7, abs=0.01)


def test_beast_escapes_and_counts_at_12_mhz():
    frames = frames_of([one_aircraft()])
    parts = beast_bytes(frames).hex(" ")
    bodies = [
        bytes.fromhex(part.replace("!", "1a"))
        for part in parts.replace("1a 1a", "!").split("1a")[1:]
    ]
    assert [body[8:].hex().upper() for body in bodies] == texts_of(frames)
    assert {(body[0], len(body)) for body in bodies} == {(0x32, 15), (0x33, 22)}
    stamps = [int.from_bytes(body[1:7]) for body in bodies]
    assert np.diff(stamps) / 12e6 == pytest.approx(np.diff(frames.time_s), abs=1e-6)


def connect(port):
    wait_for(lambda: is_listening(port))
    return socket.create_connection((HOST, port), timeout=PATIENCE_S)


@pytest.mark.parametrize("encode", [beast_bytes, avr_bytes])
def test_dump1090_decodes_the_stream(encode):
    # Short and slow, as dump1090 hears it all at once and refuses positions far apart.
    plan = replace(one_aircraft(-33.9, 151.2, duration_s=10), speed_kt=60)
    end_mark = replace(plan, address=0xABCDEF)
    beast_port = free_port()
    with (
        Dump1090("--net-bi-port", beast_port) as dump1090,
        connect(urlsplit(dump1090.sbs_url).port) as sbs,
        sbs.makefile() as lines,
        connect(beast_port if encode is beast_bytes else dump1090.port) as feed,
    ):
        feed.sendall(encode(frames_of([plan], noise=0)) + encode(frames_of([end_mark])))
        rows = [line.split(",") for line in takewhile(lambda line: "ABCDEF" not in line, lines)]

    def column(index):
        return [row[index].strip() for row in rows if len(row) > index and row[index]]

    assert set(column(4)) == {"4B1A1A"}
    assert set(column(1)) == {"1", "3", "4", "5", "6", "7", "8"}
    assert (set(column(10)), set(column(11)), set(column(17))) == (
        {"TEST 19Z"},
        {"17325"},
        {"5371"},
    )
    assert len(column(14)) >= 15
    for index, expected, within in [
        (12, 60, 1),
        (13, 233, 1),
        (14, -33.9, 0.003),
        (15, 151.2, 0.003),
    ]:
        assert np.array(column(index), float) == pytest.approx(expected, abs=within)
