"""The workers of `--jobs`, and the parcels that go to and from them."""

import os
import re
import resource
import subprocess
import sys

import numpy as np
import pytest

from replay.cluster.parcels import Parcel
from replay.simulation import encounter, traffic
from tests.support.commands import replay
from tests.support.engine import states
from tests.support.needs import ROOT
from tests.support.studies import write_states

GRID = np.arange(24.0).reshape(4, 6)
ARRAYS = {
    "rows": GRID,
    "transposed": GRID.T,
    "strided": GRID[::2, 1::2],
    "repeated": np.broadcast_to(np.int16(7), 5),
    "empty": GRID[:0],
    "scalar": np.array(2.5),
    "texts": np.array([b"DLH1", b""], "S32"),
    "flags": GRID > 5,
    "objects": np.array([None, "a"], object),
}


@pytest.mark.parametrize("place", ["folder", "memory", "missing folder"])
def test_a_parcel_holds_any_array_and_leaves_nothing(tmp_path, place):
    folder = {"folder": tmp_path, "memory": None, "missing folder": tmp_path / "none"}[place]
    parcel = Parcel(ARRAYS, folder)
    assert parcel.is_file == (place == "folder")
    opened = parcel.open()
    for name, values in ARRAYS.items():
        np.testing.assert_array_equal(opened[name], values, strict=True)
    assert opened["rows"].flags.writeable
    assert opened["rows"].dtype is GRID.dtype
    assert opened["transposed"].flags.f_contiguous
    parcel.discard()
    assert list(tmp_path.iterdir()) == []


def test_a_parcel_holds_what_only_a_registered_reducer_can_pickle():
    contents = re.compile("a+"), np.hypot, 1j
    assert Parcel(contents, None).open() == contents


def test_a_parcel_goes_in_memory_when_its_file_cannot_grow(tmp_path):
    limits, values = resource.getrlimit(resource.RLIMIT_FSIZE), np.arange(2_000_000)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000_000, limits[1]))
    try:
        parcel = Parcel(values, tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(tmp_path.iterdir()) == []
    assert (parcel.open() == values).all()


@pytest.mark.parametrize("scratch", ["tmp", "too-long-for-a-socket" * 6], ids=["forked", "spawned"])
def test_local_workers_run_the_commands_own_code_and_clean_up(tmp_path, scratch):
    plans = traffic(6, duration_s=2400, radius_nm=30, seed=1) + encounter("head-on")
    table = write_states(tmp_path / "day.csv", states(plans, 10))
    replay("run", table, "--out", tmp_path / "serial")
    (scratch := tmp_path / scratch).mkdir()
    (tmp_path / "replay").mkdir()  # Of another project, where the command is typed.
    (tmp_path / "replay/__init__.py").write_text("raise SystemExit('the wrong package')")
    done = subprocess.run(
        [sys.executable, "-P", "-m", "replay", "run", table, "--out", "shared", "--jobs", "2"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch), "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, "")
    serial, shared = ((tmp_path / out / "alerts.jsonl").read_text() for out in ("serial", "shared"))
    assert serial == shared != ""
    assert list(scratch.glob("airprox-*")) == []
