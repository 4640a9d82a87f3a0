"""Work and its results on their way between the command and a worker."""

import copyreg
import io
import pickle
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Columns


class Parcel:
    """Pickled, or Dask would look inside and send each of many small arrays apart.

    Given a folder that both ends see, it goes as a file, at a fifth of the cost of a socket.
    """

    def __init__(self, contents: object, folder: Path | None) -> None:
        self._path, self._pickled = _written(contents, folder) if folder else None, b""
        if not self._path:
            _dump(contents, memory := io.BytesIO())
            self._pickled = memory.getvalue()

    def open(self) -> Any:
        file: IO[bytes] = self._path.open("rb") if self._path else io.BytesIO(self._pickled)
        with file:
            return pickle.load(file)

    def discard(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)


def _written(contents: object, folder: Path) -> Path | None:
    """None if the disk is full."""
    path = None
    with suppress(OSError):
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            path = Path(file.name)
            _dump(contents, file)
        return path
    if path:
        path.unlink(missing_ok=True)
    return None


def _reduce_array(values: NDArray[Any]) -> Any:
    """NumPy is slower on the arrays that it unpickles, whose types are not its own objects."""
    if values.dtype.kind not in "biufcS" or not values.size:
        return values.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
    if not values.flags.forc:
        values = values.copy()
    data = pickle.PickleBuffer((values.T if values.flags.fnc else values).data)
    return np.ndarray, (values.shape, values.dtype.str, data, 0, None, "CF"[values.flags.fnc])


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        """Half the tables of a quiet day are empty, and each column has a fixed cost."""
        if isinstance(value, Columns) and not len(value):
            return type(value).blank, ()
        return NotImplemented


def _dump(contents: object, file: IO[bytes]) -> None:
    pickler = _Pickler(file, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {**copyreg.dispatch_table, np.ndarray: _reduce_array}
    pickler.dump(contents)
