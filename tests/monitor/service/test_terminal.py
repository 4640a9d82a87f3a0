import os
import pty
import sys
from contextlib import suppress

import pytest

from monitor.config import load_settings
from monitor.service.options import with_flags
from monitor.service.service import run_service
from replay.live.playback import Playback
from replay.recordings import Recording
from replay.simulation import beast_bytes, encounter, to_frames
from tests.support.live import in_event_loop


@pytest.mark.parametrize(
    ("open_ends", "all_events", "is_short"),
    [(pty.openpty, False, True), (pty.openpty, True, False), (os.pipe, False, False)],
)
@in_event_loop
async def test_only_a_terminal_gets_the_short_story(
    open_ends, all_events, is_short, tmp_path, monkeypatch
):
    path = tmp_path / "head-on.bin"
    path.write_bytes(b"".join(map(beast_bytes, to_frames(encounter("head-on", cpa_s=120)))))
    settings = with_flags(load_settings(), listen="127.0.0.1:0", all_events=all_events)
    reading, writing = open_ends()
    with os.fdopen(writing, "w") as output:
        monkeypatch.setattr(sys, "stdout", output)
        await run_service(settings, Playback(Recording([path]), float("inf"), False), is_live=False)
    shown = b""
    with suppress(OSError), os.fdopen(reading, "rb", 0) as screen:
        while data := screen.read(65536):
            shown += data
    _, *lines = shown.decode().splitlines()
    turns = [line.split()[1] for line in lines]
    if is_short:
        assert turns == ["opened", "worsened", "ended"]
        assert "Near collision" in lines[-1]
    else:
        assert len(turns) > 6
        assert set(turns) == {"raised", "changed", "cleared"}
