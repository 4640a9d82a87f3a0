"""The AVR text format: `*HEX;`, with a stamp first after `@` or `%`, and a signal too after `<`."""

import re
from collections import Counter

import numpy as np

from monitor.feeds.formats.hexlines import unhex
from monitor.feeds.formats.lines import LineSplitter
from monitor.feeds.raw import RawFrames, read_stamps

_HEX = "[0-9A-Fa-f]"
_LEAD = f"(?:[*:]|[@%]({_HEX}{{12}})|<({_HEX}{{12}}){_HEX}{{2}})"
_FRAME = re.compile(f"{_LEAD}({_HEX}{{28}}|{_HEX}{{14}});")
# Mode A/C and heartbeats, and the bracketed remark that some devices put after the semicolon.
_HARMLESS = re.compile(rf"{_LEAD}{_HEX}{{4}};|\(.*\)")


class AvrFramer:
    """Finds the Mode S frames in AVR text, the same ones however it is cut into pieces."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._lines = LineSplitter(rejected)

    def feed(self, data: bytes) -> RawFrames:
        """The frames that these bytes complete. A semicolon ends one, line ending or not."""
        stamps, digits = [], []
        for line in self._lines.feed(data.replace(b";", b";\n")):
            text = line.decode("latin-1")
            if match := _FRAME.fullmatch(text) or self._salvage(text):
                stamps.append(int(match[1] or match[2] or "0", 16))
                digits.append(match[3])
        frames, is_right = unhex(digits, self._rejected)
        stamp, is_mlat = read_stamps(np.array(stamps, np.int64))
        return RawFrames.of(stamp=stamp, data=frames, is_mlat=is_mlat).take(is_right)

    def close(self) -> None:
        """The stream has ended: count a frame that it cut short."""
        for line in self._lines.close():
            if not _HARMLESS.fullmatch(line.decode("latin-1")):
                self._rejected["truncated"] += 1

    def _salvage(self, text: str) -> re.Match[str] | None:
        """Count a bad line. A whole frame may follow the damage, as when a line was cut short."""
        if _HARMLESS.fullmatch(text):
            return None
        self._rejected["malformed"] += 1
        return _FRAME.search(text)
