"""Saves rearranged traffic as an Airprox recording, which replays to the same alerts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.config import Settings
from monitor.reports import Reports
from monitor.service.recording.blocks import encode_chunk, encode_header
from replay.evaluation.parts import chunks
from replay.output import whole_file


@contextmanager
def saved(path: Path, settings: Settings) -> Iterator[Callable[[Reports], None]]:
    """Yields a function that adds reports. The file appears only if the block succeeds."""
    with whole_file(path) as partial, partial.open("wb") as file:

        def add(reports: Reports) -> None:
            if not file.tell():
                first_s = float(reports.time_s[0])
                file.write(encode_header(settings.engine_sections(), first_s, True))
            file.writelines(map(encode_chunk, chunks(reports)))

        yield add
