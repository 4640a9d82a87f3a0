"""Tells from what a port or a web server sends which URL was meant."""

import asyncio
import re
from contextlib import closing, suppress

from monitor.service.endpoints import Endpoint

SAMPLE_BYTES = 4096
_LISTEN_S = 2.0
_USUAL_PATHS = (
    "tar1090 has it at /tar1090/data/aircraft.json, SkyAware at /skyaware/data/aircraft.json, "
    "and either at /data/aircraft.json on a port of its own"
)
# By scheme, the name of a format and what only it sends. Each has a heartbeat that fits too.
_SIGNS = {
    "http": ("HTTP", re.compile(rb"\AHTTP/\d|\A\s*<(!doctype|html|head)", re.IGNORECASE)),
    "beast": ("Beast", re.compile(rb"\x1a1\0{9}|\x1a[123].{9,42}\x1a[1-5\xe3]", re.DOTALL)),
    "avr": ("AVR", re.compile(rb"[*@%<:](?:[0-9A-Fa-f]{14,42}|0000);")),
    "sbs": ("SBS", re.compile(rb"(?m)^(?:MSG|MLAT),\d,")),
}
_OTHERS = {
    re.compile(rb"(?m)^[-+][0-9a-f]{36}"): "dump978's raw output: pass it through uat2esnt",
    re.compile(rb'(?m)^\{.*"'): "JSON lines: use the receiver's Beast port, mostly 30005",
}


def wrong_port(sample: bytes, source: Endpoint) -> str | None:
    """What the port speaks and the cure, if that is plainly not the source's scheme."""
    for scheme, (name, sign) in _SIGNS.items():
        if sign.search(sample):
            if source.scheme.startswith(scheme):
                return None
            host = f"[{source.host}]" if ":" in source.host else source.host
            cure = f"this port speaks {name}: use {scheme}://{host}:{source.port}"
            return (
                f"{cure} and the path of aircraft.json; {_USUAL_PATHS}" if name == "HTTP" else cure
            )
    found = (what for sign, what in _OTHERS.items() if sign.search(sample))
    return next((f"this port speaks {what}" for what in found), None)


async def overheard(source: Endpoint) -> str | None:
    """The same for a source whose client hides the bytes. A receiver's ports speak unasked."""
    sample = b""
    with suppress(OSError):
        async with asyncio.timeout(_LISTEN_S):
            reader, writer = await asyncio.open_connection(source.host, source.port)
            with closing(writer):
                while len(sample) < SAMPLE_BYTES and not wrong_port(sample, source):
                    if not (data := await reader.read(SAMPLE_BYTES)):
                        break
                    sample += data
    return wrong_port(sample, source)


def right_path(source: Endpoint, page: bytes = b"") -> str:
    """For an address that leads to a map's page, or to nothing."""
    folder = re.sub(r"(?<!/)/[^/]*\.html?$", "", source.name.partition(" ")[0])
    is_root, page = folder.count("/") == 2, page[: 1 << 16].lower()
    if re.search(r"(?i)/virtualradar$", folder):
        return f"use {folder}/AircraftList.json"
    if is_root and (linked := re.search(rb'href="/?(tar1090|skyaware|dump1090-fa)/?"', page)):
        return f"use {folder}/{linked[1].decode()}/data/aircraft.json"
    maps = "tar1090|skyaware|dump1090|dump978|readsb"
    folder = re.sub(r"(?<!/)/data(/[^/]*\.json)?$|(?<!/)/[^/]*\.json$", "", folder)
    is_map = re.search(rf"/({maps})[\w-]*$", folder.split("/", 2)[2])
    url = f"{folder}/data/aircraft.json"
    if (is_map or re.search(maps.encode(), page)) and url != source.name.partition(" ")[0]:
        return f"use {url}"
    return _USUAL_PATHS
