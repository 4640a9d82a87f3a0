"""The aircraft in each sample, against a count made without any of the readers."""

import csv
import gzip
import json
import re
from collections import Counter
from itertools import dropwhile

import numpy as np
import pytest

from monitor.config.loading import load_settings
from monitor.reports import format_address
from replay.recordings import Recording
from tests.support.needs import sample


def placed_addresses(path, *overrides):
    found = set()
    for reports in Recording([path]).reports(load_settings(overrides=overrides)):
        found.update(reports.address[~np.isnan(reports.latitude_deg)].tolist())
    return set(map(format_address, found))


def content(path):
    data = path.read_bytes()
    return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data


def in_table(text):
    rows = csv.DictReader(text.splitlines(), delimiter="\t" if "\t" in text else ",")
    return {r["icao24"] for r in rows if (r.get("latitude") or r.get("lat") or "NULL")[0].isdigit()}


def in_sbs(text):
    return {row[4].lower() for row in csv.reader(text.splitlines()) if row[14:] and row[14]}


def in_jet1090(text):
    """Nothing on the ground can be placed before an aircraft in flight shows where this is."""
    placed = (json.loads(line) for line in text.splitlines() if '"latitude"' in line)
    frames = Counter(each["icao24"] for each in dropwhile(lambda each: each["bds"] != "05", placed))
    return {icao24 for icao24, count in frames.items() if count >= 4}


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("swiss-morning.csv.gz", in_table),
        ("swiss-shuffled.csv.gz", in_table),
        ("paris-terminal.csv.gz", in_table),
        ("toulouse-opensky.tsv.gz", in_table),
        ("tampa/sbs.txt", in_sbs),
        ("paris-2016.sbs.gz", in_sbs),
        ("jet1090-flight.jsonl.gz", in_jet1090),
        ("trace_full_ac671b.json", lambda text: {json.loads(text)["icao"]}),
        (
            "new-mexico-aircraft.json",
            lambda text: {a["hex"] for a in json.loads(text)["aircraft"] if "lat" in a},
        ),
    ],
)
def test_decoded_formats(name, count):
    assert placed_addresses(sample(name)) == count(content(sample(name)).decode())


@pytest.mark.parametrize(
    ("name", "addresses"),
    [
        ("cat062cat065.raw", {"3c0a55", "~641374"}),  # The second has only a track number, 4980.
        ("cat21_re.ast", {"000001", "000002"}),
        ("cat_062_065.pcap", {"4ca7a8", "4cac7f"}),
    ],
)
def test_asterix(name, addresses):
    assert placed_addresses(sample(f"asterix/{name}")) == addresses


@pytest.mark.parametrize(
    ("name", "receiver"), [("helsinki", "[60.3,24.9]"), ("tampa/beast.bin", "[27.9,-82.6]")]
)
def test_beast(name, receiver):
    """One frame alone places no aircraft, so those heard only a few times may go either way."""
    path = sample(name)
    positions = Counter()
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        for body in re.findall(rb"\x1a\x33((?:[^\x1a]|\x1a\x1a){21})", content(file)):
            frame = body.replace(b"\x1a\x1a", b"\x1a")[7:]
            if frame[0] >> 3 in (17, 18) and frame[4] >> 3 in (*range(5, 19), 20, 21, 22):
                positions[frame[1:4].hex()] += 1
    found = {address[-6:] for address in placed_addresses(path, f"feeds.receiver={receiver}")}
    assert {address for address, frames in positions.items() if frames >= 10} <= found
    assert found <= set(positions)
