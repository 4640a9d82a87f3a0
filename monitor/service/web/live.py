"""A running monitor as the subject of the page."""

from collections.abc import Mapping
from typing import Any

from monitor.coverage import Coverage
from monitor.service.state import MonitorState
from monitor.service.web.backroom import Backroom
from monitor.service.web.dossier import Dossier
from monitor.service.web.page import CLOSEST_PASSES, Watch


class LiveSubject:
    def __init__(self, state: MonitorState, backroom: Backroom) -> None:
        self._state, self._backroom = state, backroom

    def setup(self) -> dict[str, Any]:
        state = self._state
        return {
            "mode": "simulated" if state.is_simulated else "live" if state.is_live else "replay"
        }

    def watch(self) -> Watch:
        state = self._state
        return Watch(
            state.started_s, Coverage.of(state.counts), state.passes.closest(CLOSEST_PASSES)
        )

    async def dossier(self, query: Mapping[str, str]) -> Dossier:
        state = self._state
        origin = "Received live" if state.is_live else "Played from a recording"
        note = "The traffic is simulated." if state.is_simulated else f"{origin} by Airprox."
        return await self._backroom.dossier(query, [note])
