"""The page's files, and the routes under /page/ that only it uses. These may change."""

from pathlib import Path

import numpy as np
from aiohttp import web
from xstatic.pkg import leaflet

from monitor.airspace.airports import load_airports
from monitor.service.state import MonitorState
from monitor.service.web.backroom import Backroom
from monitor.service.web.encounter import encounter
from monitor.service.web.replies import Refusal, reply

STATIC = Path(__file__).with_name("static")
_MAX_AIRPORTS = 400
_AIRSTRIP_SPAN_DEG = 1.0  # Fields without an IATA code show only in a view smaller than this.


class Page:
    def __init__(self, state: MonitorState, backroom: Backroom) -> None:
        self._state, self._backroom = state, backroom

    def routes(self) -> list[web.AbstractRouteDef]:
        return [
            web.get("/", self._index),
            web.get("/page/setup", self._setup),
            web.get("/page/airports", self._airports),
            web.get("/page/encounter", self._encounter),
            web.static("/static/leaflet", leaflet.BASE_DIR),
            web.static("/static", STATIC),
        ]

    async def _index(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(STATIC / "index.html")

    async def _setup(self, _: web.Request) -> web.Response:
        settings = self._state.settings
        return reply(
            {
                "receiver": settings.feeds.receiver,
                "tiles_url": settings.web.tiles_url,
                "tiles_attribution": settings.web.tiles_attribution,
                "is_live": self._state.is_live,
                "engine": settings.engine_sections(),
            }
        )

    async def _airports(self, request: web.Request) -> web.Response:
        try:
            south, west, north, east = map(float, request.query.get("box", "").split(","))
        except ValueError:
            raise Refusal(400, "box: give south,west,north,east in degrees") from None
        return reply(
            {"airports": await self._backroom.compute(_airports_in, south, west, north, east)}
        )

    async def _encounter(self, request: web.Request) -> web.Response:
        history = await self._backroom.alert(request.query.get("id", ""))
        if history is None:
            raise Refusal(404, "this alert is not in the history")
        return reply(await self._backroom.compute(encounter, history))


def _airports_in(south: float, west: float, north: float, east: float) -> list[dict[str, object]]:
    """Those with an IATA code first. The box may run past the antimeridian; a huge one is empty."""
    airports = load_airports()
    with np.errstate(invalid="ignore"):
        is_inside = (airports.longitude_deg - west) % 360 <= east - west
    is_inside &= (south <= airports.latitude_deg) & (airports.latitude_deg <= north)
    if north - south > _AIRSTRIP_SPAN_DEG:
        is_inside &= airports.has_iata_code
    found = airports.take(is_inside)
    if len(found) > _MAX_AIRPORTS:
        return []
    return [
        {
            "code": found.code[row].decode(),
            "latitude": float(found.latitude_deg[row]),
            "longitude": float(found.longitude_deg[row]),
        }
        for row in np.argsort(~found.has_iata_code, kind="stable")
    ]
