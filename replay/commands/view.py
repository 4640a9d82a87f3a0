"""`airprox-replay view`."""

from contextlib import ExitStack
from typing import Annotated

import typer

from monitor.service.options import ListenOption, with_flags
from replay.commands.reading import Inputs, reads_recordings

NoBrowserOption = Annotated[
    bool, typer.Option("--no-browser", help="Only print the page's address.")
]


@reads_recordings
def view(inputs: Inputs, listen: ListenOption = None, no_browser: NoBrowserOption = False) -> None:
    """Open recordings, or a monitor's data folder, in a player."""
    import asyncio

    from monitor.config import Settings, load_settings
    from replay.live.demo import spare_address
    from replay.player.session import lone_history, show, take_of
    from replay.player.stored import read_history

    def with_address(settings: Settings) -> Settings:
        return with_flags(settings, listen=listen or spare_address(settings))

    with ExitStack() as stack:
        if path := lone_history(inputs.paths):
            settings = load_settings(inputs.config, inputs.profile, inputs.overrides)
            take = asyncio.run(read_history(path, with_address(settings), stack))
        else:
            recording, settings = inputs.open()
            take = take_of(recording, inputs.paths, with_address(settings), stack)
        asyncio.run(show(take, opens_browser=not no_browser))
