"""Serves a take with the monitor's own page, history routes and access rules."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from monitor.encounters.record import Encounter
from monitor.service.web.api import HistoryApi
from monitor.service.web.backroom import Backroom
from monitor.service.web.listening import listening
from monitor.service.web.page import Page
from replay.player.subject import PlayerSubject
from replay.player.take import Take


@asynccontextmanager
async def serve_take(take: Take) -> AsyncIterator[tuple[str, Encounter | None]]:
    """Gives the page's URL, and the encounter at which it opens."""
    backroom = Backroom(take.history)
    subject = PlayerSubject(take, backroom)
    routes = [
        *HistoryApi(backroom).routes(),
        *subject.routes(),
        *Page(take.settings, subject, backroom).routes(),
    ]
    async with listening(take.settings.web, routes) as url:
        yield url, subject.worst
