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
_WHOLE_LINES = re.compile(f"^{_FRAME.pattern}$", re.MULTILINE)
# Mode A/C and heartbeats, and the bracketed remark that some devices put after the semicolon.
_HARMLESS = re.compile(rf"{_LEAD}{_HEX}{{4}};|\(.*\)")


class AvrFramer:
    """Finds the Mode S frames in AVR text, the same ones however it is cut into pieces."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._lines = LineSplitter(rejected)

    def feed(self, data: bytes) -> RawFrames:
        """The frames that these bytes complete. A semicolon ends one, line ending or not."""
        text = b"\n".join(lines := self._lines.feed(data.replace(b";", b";\n"))).decode("latin-1")
        if len(found := _WHOLE_LINES.findall(text)) < len(lines):
            texts = (line.decode("latin-1") for line in lines)
            matches = (_FRAME.fullmatch(each) or self._salvage(each) for each in texts)
            found = [match.groups("") for match in matches if match]
        stamps = [int(plain or with_signal or "0", 16) for plain, with_signal, _ in found]
        frames, is_right = unhex([digits for _, _, digits in found], self._rejected)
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
