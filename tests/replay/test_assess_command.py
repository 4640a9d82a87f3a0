import csv
import io

import pytest

from replay.assessment import STATE_COLUMNS
from tests.support.commands import replay
from tests.support.needs import sample

HEADER = ",".join(STATE_COLUMNS)


def assessed(path, *arguments):
    return list(csv.DictReader(io.StringIO(replay("assess", path, *arguments).stdout)))


def against(name, tmp_path, *arguments):
    """Pairs of reference and result, with the answers kept from the command."""
    with sample(f"reference/{name}").open() as file:
        reference = list(csv.DictReader(file))
    rows = (",".join(row[column] for column in STATE_COLUMNS) for row in reference)
    (tmp_path / name).write_text("\n".join([HEADER, *rows]))
    found = assessed(tmp_path / name, "--profile", "classic", *arguments)
    return list(zip(reference, found, strict=True))


def test_every_interval_matches_daidalus(tmp_path):
    rows = against("wellclear.csv", tmp_path)
    names = [name for name in rows[0][0] if name.endswith(("_in_s", "_out_s"))]
    assert (len(rows), len(names)) == (3000, 12)
    for expected, found in rows:
        for name in names:
            assert float(found[name] or -1) == pytest.approx(float(expected[name] or -1), abs=0.01)


def test_every_probability_matches_the_reference(tmp_path):
    for expected, found in against(
        "probability.csv", tmp_path, "--set", "probability.lookahead_s=3600"
    ):
        assert float(found["p_conflict"]) == pytest.approx(float(expected["p_conflict"]), abs=0.005)


def test_other_columns_pass_through_as_text_and_stale_results_are_replaced(tmp_path):
    (tmp_path / "p.csv").write_text(f"Note,{HEADER},cip,n\n=A1,2.31,0,0,0,0,0,0,0,0,9,-3\n")
    [row] = assessed(tmp_path / "p.csv")
    assert (row["Note"], row["n"], row["cip"], row["nas_b"]) == ("'=A1", "-3", "0.7690", "current")
    assert row["well_clear_level"] == "none"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dx_nm,dy_nm\n1,2\n", "lacks dz_ft"),
        (f"{HEADER}\n1,2,,4,5,6,7,8,9\n", "line 2: dz_ft has no value"),
        (f"{HEADER}\n1,2,3,4,5,6,7,8,fast\n", "line 2: intr_vz_fpm"),
    ],
)
def test_a_bad_table_gets_one_line(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    done = replay("assess", tmp_path / "p.csv", status=2)
    [line] = done.stderr.splitlines()
    assert message in line
    assert done.stdout == ""
