"""Settings of the page, the API and the metrics endpoint."""

import re
from typing import Annotated

from msgspec import Meta

from monitor.config.section import Positive, Section

_LISTEN = re.compile(r"(?:\[(?P<ipv6>[\w:.%]+)\]|(?P<host>[\w.-]+)):(?P<port>[0-9]{1,5})")
_HOST_NAME = re.compile(r"[A-Za-z0-9_.-]+")
_TILES = re.compile(r"(https?://)(\{s\}\.)?([A-Za-z0-9.-]+(?::[0-9]+)?)/\S*")
_TILE_FIELDS = {"{z}", "{x}", "{y}", "{-y}", "{s}", "{r}"}


class WebSettings(Section, frozen=True):
    listen: str = "127.0.0.1:8470"
    allowed_hosts: tuple[str, ...] = ()  # Names that a reverse proxy serves the page under.
    max_clients: Annotated[int, Meta(ge=1, le=1000)] = 32  # Open WebSockets.
    stale_s: Positive = 15.0  # A source with no message for this long is silent.
    tiles_url: str | None = None
    tiles_attribution: str = ""

    def __post_init__(self) -> None:
        self.host_and_port()
        self.tiles_origin()
        if not all(map(_HOST_NAME.fullmatch, self.allowed_hosts)):
            raise ValueError("allowed_hosts takes names alone, like radar.example.org")

    def host_and_port(self) -> tuple[str, int]:
        found = _LISTEN.fullmatch(self.listen)
        if not found or int(found["port"]) > 65535:
            raise ValueError(f"write listen as HOST:PORT, like 127.0.0.1:8470, not {self.listen!r}")
        return found["ipv6"] or found["host"], int(found["port"])

    def tiles_origin(self) -> str | None:
        """Where tiles come from, as a content security policy writes it."""
        if not self.tiles_url:
            return None
        found = _TILES.fullmatch(self.tiles_url)
        fields = set(re.findall(r"\{.*?\}", self.tiles_url))
        if not found or not {"{z}", "{x}"} <= fields <= _TILE_FIELDS:
            raise ValueError("write tiles_url like https://tiles.example.org/{z}/{x}/{y}.png")
        scheme, subdomain, host = found.groups()
        return f"{scheme}{'*.' if subdomain else ''}{host}"
