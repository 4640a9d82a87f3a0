"""What the report needs that is slow to load, and that reading does not need."""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec

_LIBRARIES = ("jinja2", "matplotlib")
_MODULES = (
    "replay.analysis.monitoring",
    "replay.analysis.study",
    *_LIBRARIES,
    "matplotlib.text",
    "matplotlib.axes",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "replay.analysis.report.making",
)


def check_libraries() -> None:
    """So that the lack of one shows before a long recording is read."""
    for name in _LIBRARIES:
        if not find_spec(name):
            raise ModuleNotFoundError(name=name)


def preparations() -> Iterator[object]:
    """A short step for each item."""
    yield from map(import_module, _MODULES)
    from replay.analysis.report.landmarks import known_airports

    yield known_airports()
