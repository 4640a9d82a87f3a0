"""From the user's files to a page in the browser, until Ctrl-C."""

import asyncio
import os
import signal
import sys
import webbrowser
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from monitor.config import Settings
from monitor.service.history.schema import FILE_NAME
from monitor.service.recording.recorder import has_recordings
from monitor.text import printable
from replay.player.server import serve_take
from replay.player.take import Take, run_engine
from replay.progress import progress_bar
from replay.recordings import Recording


def lone_history(paths: Sequence[Path]) -> Path | None:
    """The history, if that or a data folder with no recordings is all that was named."""
    if len(paths) != 1:
        return None
    (path,) = paths
    if path.is_dir() and not has_recordings(path):
        path /= FILE_NAME
    return path if path.suffix == Path(FILE_NAME).suffix and path.is_file() else None


def take_of(
    recording: Recording, paths: Sequence[Path], settings: Settings, stack: ExitStack
) -> Take:
    with progress_bar("Replaying") as progress:
        take = run_engine(recording.chunks(progress), settings, stack)
    notes = [_without_folders(note, paths) for note in recording.notes]
    take.notes = [f"Replayed from files of these formats: {', '.join(recording.formats)}.", *notes]
    return take


async def show(take: Take, opens_browser: bool) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    async with serve_take(take) as (url, worst):
        print(take.caveat or take.coverage.sentence())
        print(f"encounters: {len(take.encounters):,}")
        if worst:
            print(f"{'worst' if worst.kinds else 'closest'}: {printable(worst.summary)}")
        print(f"The page is at {url}\nPress Ctrl-C to stop.", flush=True)
        if opens_browser and sys.stdout.isatty() and _has_desktop():
            await asyncio.to_thread(webbrowser.open, url)
        await stopping.wait()


def _has_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.platform == "darwin" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ))


def _without_folders(note: str, paths: Sequence[Path]) -> str:
    """Notes go into saved pages, and a folder's name often holds its owner's."""
    folders = {str(path if path.is_dir() else path.parent) for path in paths} - {".", "/"}
    for folder in sorted(folders, key=len, reverse=True):
        note = note.replace(f"{folder}/", "")
    return note
