"""Sparse rows, a spreadsheet's days, and masses of empty lines."""

import json

import pytest

from monitor.errors import InputError
from replay.recordings.files import find_files
from replay.recordings.notes import FileLog
from replay.recordings.text import line_blocks
from tests.support.recordings import FRAME, START_S, Read, saved, state_rows, table_text


@pytest.mark.parametrize(("step_s", "is_noted"), [(10, False), (60, True), (120, True)])
def test_sparse_sampling_gets_a_note(tmp_path, step_s, is_noted):
    rows = [row for row in state_rows(600) if (int(row[0]) - START_S) % step_s == 0]
    notes = Read(saved(tmp_path, table_text(rows[::-1]))).notes
    assert (f"a position only every {step_s} s" in notes) == is_noted


@pytest.mark.parametrize(("digits", "first_rows"), [(10, 1), (4, 1), (10, 100)])
def test_days_that_begin_at_a_round_number_are_not_taken_for_seconds(tmp_path, digits, first_rows):
    rows = state_rows(1) * first_rows + state_rows(30)
    rows = [[str(round(46037.5 + (int(t) - START_S) / 86400, digits)), *rest] for t, *rest in rows]
    with pytest.raises(InputError, match="--unit time=days"):
        Read(saved(tmp_path, table_text(rows)))


def test_fine_seconds_of_the_day_are_not_taken_for_days(tmp_path):
    rows = [[f"{int(t) - START_S + 46037}.123456", *rest] for t, *rest in state_rows(30)]
    assert len(Read(saved(tmp_path, table_text(rows))).reports) == 90


LINES = {
    "table": table_text(state_rows(700)).splitlines(),
    "sbs": [f"MSG,3,1,1,4A0001,1,2025/06/15,15:06:40,,,,{n},,,45,-20,,,,,,0" for n in range(2000)],
    "avr": [f"@{n * 10**6:012X}{FRAME};" for n in range(1, 2000)],
    "json": [json.dumps({"timestamp": START_S + n, "frame": FRAME}) for n in range(2000)],
}


@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize("filler", ["\n", " \r\n", ",,\n"])
def test_masses_of_empty_lines_never_reach_a_parser(tmp_path, kind, filler):
    *first, last = LINES[kind]
    path = saved(tmp_path, "\n".join(first) + "\n" + filler * (2_000_000 // len(filler)) + last)
    [file] = find_files([path])
    assert sum(block.count(b"\n") for block in line_blocks(file, FileLog(""))) < 100_000
    read = Read(path)
    assert len(read.reports) + len(read.frames) == len(LINES[kind]) - (kind == "table")
