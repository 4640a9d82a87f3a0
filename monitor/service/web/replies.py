"""JSON replies, and errors that carry their cause in one."""

import msgspec
from aiohttp import web

_JSON = "application/json"


def reply(body: object, status: int = 200) -> web.Response:
    """NaN is written as null."""
    return web.Response(body=msgspec.json.encode(body), status=status, content_type=_JSON)


class Refusal(Exception):
    """Raised in a handler to answer `{"error": cause}`."""

    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status
