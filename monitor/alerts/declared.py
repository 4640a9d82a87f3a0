"""What aircraft say themselves: emergencies and ACAS resolution advisories."""

from dataclasses import dataclass

import numpy as np

from monitor.alerts.findings import NOBODY, Finding, Key
from monitor.alerts.lines import advisory_text
from monitor.columns import Bools
from monitor.config.engine import AlertSettings
from monitor.detection.suppression import Suppression
from monitor.kinds import LEVELS
from monitor.reports import parse_address
from monitor.tracking.picture import Declarations

_LEVEL = {name: number for number, name in enumerate(LEVELS["emergency"], start=1)}
_SQUAWKS = {7500: "unlawful_interference", 7600: "radio_failure", 7700: "general"}
_STATES = {
    1: "general",
    2: "medical",
    3: "minimum_fuel",
    4: "radio_failure",
    5: "unlawful_interference",
    6: "downed",
}
_LEVEL_OF = {
    "squawk": {code: _LEVEL[name] for code, name in _SQUAWKS.items()},
    "state": {code: _LEVEL[name] for code, name in _STATES.items()},
}
# By channel: how long a new value must be repeated, and how long it lasts unrepeated. A squawk
# takes longer, because a dial passes through other codes on its way. Squitters are 0.7 s apart.
_CONFIRM_S = {"squawk": 1.9, "state": 0.65, "ra": 0.65}
_REPEAT_S = 25.0  # Two radar scans. After longer, hearing a value again is no repetition.
_SILENCE_S = {"squawk": 90.0, "state": 90.0, "ra": 13.0}  # 13 s is more than one radar scan.


@dataclass(slots=True)
class _Channel:
    """One way in which one aircraft declares something. A value changes only when repeated."""

    level: int = 0
    heard_s: float = 0.0  # When the present or a proposed level was last heard.
    proposed: int = 0
    proposed_s: float = 0.0
    pair: tuple[int, int] = (NOBODY, NOBODY)  # Whom the alert is filed under.
    named: int = NOBODY  # The last threat that it named.
    threat: int = NOBODY  # The first that it named twice running.
    advisory: str | None = None


class Declared:
    def __init__(self, settings: AlertSettings) -> None:
        self._listed = {parse_address(text) for text in settings.only}
        self._channels: dict[tuple[int, str], _Channel] = {}
        self._silent: set[Key] = set()

    def __bool__(self) -> bool:
        return bool(self._channels or self._silent)

    def fell_silent(self, key: Key) -> bool:
        return key in self._silent

    def addresses(self) -> set[int]:
        """Of the aircraft that declare something, and their threats."""
        channels = self._channels.items()
        return {each for (own, _), one in channels for each in (own, one.named, one.threat)}

    def relevant(self, reports: Declarations) -> Declarations:
        """Without the routine squawks of aircraft that declare nothing."""
        watched = [
            *reports.address[declaring(reports)],
            *(address for address, _ in self._channels),
        ]
        return reports.take(np.isin(reports.address, watched) if watched else slice(0))

    def findings(self, time_s: float, reports: Declarations) -> list[Finding]:
        """What stands declared at a cycle, given that cycle's relevant reports."""
        for heard_s, address, squawk, state, ra_bits, threat in zip(
            *(getattr(reports, name).tolist() for name in reports.layout()), strict=True
        ):
            for name, code in (("squawk", squawk), ("state", state)):
                if code >= 0:
                    self._hear(address, name, _LEVEL_OF[name].get(code, 0), heard_s)
            if ra_bits >= 0:
                self._hear_advisory(address, ra_bits, threat, heard_s)
        self._silent = set()
        for (address, name), channel in list(self._channels.items()):
            is_silent = time_s - channel.heard_s > _SILENCE_S[name]
            # An advisory's reports just stop, but an emergency that is not heard may go on.
            if is_silent and channel.level and name != "ra":
                self._silent.add(("emergency", address, NOBODY))
            if is_silent or not (channel.level or channel.proposed):
                del self._channels[address, name]
        found = [
            self._finding(*key, channel) for key, channel in self._channels.items() if channel.level
        ]
        # Where two channels speak of one alert, the more urgent comes last and stays.
        return list({f.key: f for f in sorted(found, key=lambda f: f.level)}.values())

    def _hear(self, address: int, name: str, level: int, heard_s: float) -> _Channel:
        channel = self._channels.setdefault((address, name), _Channel())
        if level != channel.proposed or (level and heard_s - channel.heard_s > _REPEAT_S):
            channel.proposed, channel.proposed_s = level, heard_s
        elif heard_s - channel.proposed_s >= _CONFIRM_S[name]:
            channel.level = level
        if level:
            channel.heard_s = heard_s
        return channel

    def _hear_advisory(self, address: int, ra_bits: int, threat: int, heard_s: float) -> None:
        advisory = advisory_text(ra_bits)
        channel = self._hear(address, "ra", int(advisory is not None), heard_s)
        channel.advisory = advisory or channel.advisory
        if threat not in (NOBODY, address):
            if threat == channel.named and channel.threat == NOBODY:
                channel.threat = threat
            channel.named = threat
        if channel.level and channel.pair[0] == NOBODY:
            # Filed under the pair, the two halves of a coordinated advisory are one alert.
            low, high = sorted((address, channel.threat))
            channel.pair = (address, NOBODY) if low == NOBODY else (low, high)

    def _finding(self, address: int, name: str, channel: _Channel) -> Finding:
        is_listed = not self._listed or not self._listed.isdisjoint((address, channel.threat))
        return Finding(
            ("acas_ra", *channel.pair) if name == "ra" else ("emergency", address, NOBODY),
            level=channel.level,
            first_level=channel.level,
            hold_level=channel.level,
            is_fresh=True,
            is_urgent=True,
            suppressed=0 if is_listed else Suppression.NOT_LISTED,
            other=channel.threat,
            advisory=channel.advisory,
        )


def declaring(reports: Declarations) -> Bools:
    """The reports that could raise an alert."""
    is_special = np.isin(reports.squawk, list(_SQUAWKS))
    declares: Bools = (reports.ra_bits >= 0) | (reports.emergency > 0) | is_special
    return declares
