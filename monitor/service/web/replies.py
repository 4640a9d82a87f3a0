"""JSON replies, files, and errors that carry their cause."""

import re
from pathlib import Path

import msgspec
import numpy as np
from aiohttp import hdrs, web

from monitor.columns import Floats

STATIC = Path(__file__).with_name("static")
_JSON = "application/json"
_FILE_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "kml": "application/vnd.google-earth.kml+xml",
}


def reply(body: object, status: int = 200) -> web.Response:
    """NaN is written as null."""
    return web.Response(body=msgspec.json.encode(body), status=status, content_type=_JSON)


def download_headers(name: str, extension: str) -> dict[str, str]:
    """For a file that the browser is to save. The name may hold text from a feed."""
    safe = re.sub(r"[^A-Za-z0-9-]+", "_", name)
    return {
        hdrs.CONTENT_TYPE: f"{_FILE_TYPES[extension]}; charset=utf-8",
        hdrs.CONTENT_DISPOSITION: f'attachment; filename="{safe}.{extension}"',
    }


def rounded(values: Floats, decimals: int) -> list[float]:
    """NaN stays, for a reply to write as null."""
    plain: list[float] = (np.round(values, decimals) + 0.0).tolist()  # Adding 0 turns -0 into 0.
    return plain


class Refusal(Exception):
    """Raised in a handler to answer `{"error": cause}`."""

    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status
