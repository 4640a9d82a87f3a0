"""What drawing the report needs that is slow to load, and that no earlier stage needs."""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec

from replay.analysis.report.landmarks import known_airports

_LIBRARIES = ("jinja2", "matplotlib")
_MODULES = (
    *_LIBRARIES,
    "matplotlib.text",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "replay.analysis.report.page",
    "replay.analysis.report.conclusions",
    "replay.analysis.report.side_files",
)


def check_libraries() -> None:
    """So that the lack of one shows before the long part of the work."""
    for name in _LIBRARIES:
        if not find_spec(name):
            raise ModuleNotFoundError(name=name)


def preparations() -> Iterator[object]:
    """A short step for each item. What is left undone happens when it is first needed."""
    yield from map(import_module, _MODULES)
    yield known_airports()
