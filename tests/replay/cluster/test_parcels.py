"""The parcels that go to and from workers."""

import re
import resource

import numpy as np
import pytest

from monitor.tracking.tracks import Tracks
from replay.cluster.parcels import Parcel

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
    assert len(list(tmp_path.iterdir())) == (place == "folder")
    opened = parcel.open()
    for name, values in ARRAYS.items():
        np.testing.assert_array_equal(opened[name], values, strict=True)
    assert opened["rows"].flags.writeable
    assert opened["rows"].dtype is GRID.dtype
    assert opened["transposed"].flags.f_contiguous
    parcel.discard()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("rows", [0, 3])
def test_a_parcel_holds_a_table_of_any_length(rows):
    opened = Parcel(table := Tracks.blank(3).take(slice(rows)), None).open()
    assert type(opened) is Tracks
    for name, values in vars(table).items():
        np.testing.assert_array_equal(getattr(opened, name), values, strict=True)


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
