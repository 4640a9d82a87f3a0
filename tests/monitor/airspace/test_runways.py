import pytest
from geographiclib.geodesic import Geodesic

from monitor.airspace.runways import load_runways
from monitor.errors import InputError
from replay.simulation import Airfield
from tests.support.airfields import fly

HEADER = "airport_ident,closed,le_ident,le_latitude_deg,le_longitude_deg,le_displaced_threshold_ft"
HEADER += ",he_ident,he_latitude_deg,he_longitude_deg"
ORLY = "LFPO,0,07,48.72,2.36,1200,25,48.73,2.40"


def overlay(folder, text, encoding="utf-8"):
    (folder / "runways.csv").write_text(text, encoding)
    return str(folder / "runways.csv")


def at(runways, code):
    return runways.take(runways.airfield == code)


def test_headings_and_lengths_follow_from_the_ends():
    runways = at(load_runways(), b"KSFO")
    assert len(runways) == 8
    for row in range(8):
        ends = [
            getattr(runways, n)[r]
            for r in (row, row ^ 1)
            for n in ("latitude_deg", "longitude_deg")
        ]
        line = Geodesic.WGS84.Inverse(*ends)
        assert runways.track_deg()[row] == pytest.approx(line["azi1"] % 360, abs=0.05)
        assert runways.length_ft()[row] == pytest.approx(line["s12"] / 0.3048, abs=1)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{HEADER}\n{ORLY}\n", "utf-8"),
        (f"My runways\n\n{HEADER.upper()}\n\n{ORLY.lower()}\n,,,,,,,,\n", "utf-16"),
        (f"{HEADER.replace(',', ';')}\r\nLFPO;0;7;48,72;2,36;1 200;25;48,73;2,4\r\n", "utf-8-sig"),
    ],
)
def test_an_overlay_replaces_an_airfields_runways_however_it_was_saved(tmp_path, text, encoding):
    runways = load_runways(overlay(tmp_path, text, encoding))
    orly = at(runways, b"LFPO")
    assert [orly.name(row) for row in range(len(orly))] == ["LFPO 07", "LFPO 25"]
    assert (orly.longitude_deg.tolist(), orly.displaced_ft.tolist()) == ([2.36, 2.4], [1200, 0])
    assert len(at(runways, b"LFPG")) == len(at(load_runways(), b"LFPG")) > 0


def test_an_overlay_can_close_a_runway(tmp_path):
    closed = overlay(tmp_path, f"{HEADER}\n{ORLY.replace(',0,', ',1,')}")
    assert len(at(load_runways(closed), b"LFPO")) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no column airport_ident"),
        ("airport_ident,le_ident\nX,1", "no column le_latitude_deg"),
        (HEADER, "no runway has both ends"),
        (f"{HEADER}\n{ORLY}\n{ORLY.replace('48.72', 'north')}", "line 3: le_latitude_deg: 'north'"),
        (f"{HEADER}\n{ORLY.replace('48.73', '148.73')}", "line 2: he_latitude_deg"),
    ],
)
def test_a_bad_overlay_is_named_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"runways.csv: {cause}"):
        load_runways(overlay(tmp_path, text))


def test_a_runway_of_ones_own_gets_runway_alerts(tmp_path):
    field = Airfield(name="HOME 09", latitude_deg=0.0, longitude_deg=-30.0, elevation_ft=0.0)
    path = overlay(tmp_path, f"{HEADER}\nHOME,0,09,0,-30,0,27,0,-29.98")
    assert not fly(["lined-up"], field)["lined-up"].raised("runway")
    [event] = fly(["lined-up"], field, None, f"airspace.runways={path}")["lined-up"].raised()
    assert event.runway == "HOME 09"
