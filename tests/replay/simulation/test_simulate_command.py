import csv
import gzip
import json

import pytest

from monitor.errors import InputError
from replay.commands.simulate import simulate
from replay.simulation import AIRFIELD_ENCOUNTERS, ENCOUNTERS, beast_bytes, encounter, to_frames
from replay.simulation.writing import write_recording
from tests.support.commands import replay
from tests.support.in_process import printed


def test_a_table_holds_the_encounter_that_the_command_tells_of(tmp_path):
    out = tmp_path / "new" / "day.csv.gz"
    where = "--centre", "-33.9,151.2", "--start", "2024-02-29T23:59:00Z"
    what = "--encounter", "crossing:cpa_s=60,miss_nm=1.5,vertical_ft=200", "--aircraft", 4
    told = json.loads(printed("simulate", "--out", out, *where, *what, "--json"))
    [facts] = told["encounters"]
    assert facts["time"] == "2024-03-01T00:00:00Z"
    assert (facts["horizontal_nm"], facts["vertical_ft"]) == (1.5, 200)
    with gzip.open(out, "rt") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == told["messages"]
    then = {row["icao24"]: row for row in rows if float(row["timestamp"]) == 1709251200}
    assert len(then) == 6
    first = then[facts["icao24"][0]]
    place = float(first["latitude"]), float(first["longitude"])
    assert place == pytest.approx((-33.9, 151.2), abs=0.001)


def test_days_at_an_airfield_are_a_table_each(tmp_path, capsys):
    simulate(tmp_path / "field.csv", airfield="KWVI 20", days=2, interval=20, as_json=True)
    told = json.loads(capsys.readouterr().out)["days"]
    names = ["field-2026-01-01.csv", "field-2026-01-02.csv"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    assert [day["encounters"][0]["alert"] for day in told] == ["collision", "runway"]
    with (tmp_path / names[1]).open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == told[1]["messages"]
    assert {(row["on_ground"], bool(row["altitude"])) for row in rows} == {
        ("true", False),
        ("false", True),
    }
    assert len({(row["icao24"], row["timestamp"]) for row in rows}) == len(rows)


def test_one_seed_gives_one_file(tmp_path):
    def written(name, seed):
        simulate(tmp_path / name, aircraft=3, duration=20, seed=seed)
        return (tmp_path / name).read_bytes()

    assert written("a.bin.gz", 1) == written("b.bin.gz", 1) != written("c.bin.gz", 2)
    assert gzip.decompress(written("a.bin.gz", 1)) == written("a.bin", 1)
    assert written("a.avr", 1).startswith(b"@")


def test_the_help_names_every_encounter():
    shown = "".join(printed("simulate", "--help").split())
    assert [name for name in ENCOUNTERS | AIRFIELD_ENCOUNTERS if name not in shown] == []


def test_a_failure_leaves_the_old_file(tmp_path):
    def failing():
        yield from to_frames(encounter("head-on", cpa_s=5, after_s=5))
        raise OSError("disk full")

    out = tmp_path / "old.bin"
    out.write_bytes(b"old")
    with pytest.raises(OSError, match="disk full"):
        write_recording(out, failing(), beast_bytes)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"encounter": ["dogfight"]}, "unknown name"),
        ({"encounter": ["head-on:miss=2"]}, "miss_nm"),
        ({"encounter": ["head-on:miss_nm=far"]}, "a number from 0 to 100"),
        ({"encounter": ["head-on:cpa_s=900"]}, "--duration"),
        ({"encounter": ["none"], "aircraft": 0}, "nothing to simulate"),
        ({"airfield": "XXXXX"}, "no airfield has the code"),
        ({"airfield": "LFPO 26"}, "listed: 02, 20"),
        ({"airfield": "EGLL", "encounter": ["crossing-take-offs"]}, "no runway crosses"),
        ({"encounter": ["overshoot:mlat=1.5"]}, "a whole number"),
        ({"encounter": ["overshoot:miss_nm=1"]}, "aside_ft"),
        ({"qnh": 29.92}, "--qnh"),
        ({"days": 3}, "write tables"),
        ({"centre": "91,0"}, "latitude"),
        ({"start": "noon"}, "--start noon"),
        ({"loss": float("nan")}, "--loss"),
        ({"aircraft": 50_000, "duration": 86_400}, "flight hours"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(tmp_path / "a.bin", **options)
    assert list(tmp_path.iterdir()) == []


def test_an_unknown_suffix_is_one_line(tmp_path):
    [line] = replay("simulate", "--out", tmp_path / "a.mp3", status=2).stderr.splitlines()
    assert "--format" in line
