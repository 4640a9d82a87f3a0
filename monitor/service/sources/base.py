"""What every kind of source does."""

from abc import ABC, abstractmethod
from collections import Counter

from monitor.config import Settings
from monitor.reports import Frames, Reports
from monitor.service.endpoints import Endpoint
from monitor.service.link import Link
from monitor.service.sources.inbox import Inbox
from monitor.service.state import SourceHealth

GATHER_S = 0.04  # Parsing costs about the same for one message as for a hundred.
RECEIVERS_PER_SOURCE = 1024  # With 64 sources, all that `Frames.receiver` can tell apart.


class Source(ABC):
    def __init__(self, endpoint: Endpoint, settings: Settings, number: int) -> None:
        self.health = SourceHealth(endpoint.name)
        self._endpoint = endpoint
        self._settings = settings
        self._first_receiver = number * RECEIVERS_PER_SOURCE
        self._link = Link(endpoint.name, self.health)

    async def run(self, inbox: Inbox, rejected: Counter[str]) -> None:
        """Deliver messages until cancelled, connecting again as often as it takes."""
        await self._link.keep(lambda: self._session(inbox, rejected))

    @abstractmethod
    async def _session(self, inbox: Inbox, rejected: Counter[str]) -> None:
        """One connection. It ends only by raising."""

    def _deliver(self, inbox: Inbox, messages: Frames | Reports) -> None:
        if isinstance(messages, Frames):
            messages.receiver = messages.receiver % RECEIVERS_PER_SOURCE + self._first_receiver
        self.health.heard(len(messages))
        inbox.add(messages)
