"""JSON replies, and errors that carry their cause in one."""

import msgspec
import numpy as np
from aiohttp import web

from monitor.columns import Floats

_JSON = "application/json"


def reply(body: object, status: int = 200) -> web.Response:
    """NaN is written as null."""
    return web.Response(body=msgspec.json.encode(body), status=status, content_type=_JSON)


def rounded(values: Floats, decimals: int) -> list[float]:
    """NaN stays, for a reply to write as null."""
    plain: list[float] = (np.round(values, decimals) + 0.0).tolist()  # Adding 0 turns -0 into 0.
    return plain


class Refusal(Exception):
    """Raised in a handler to answer `{"error": cause}`."""

    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status
