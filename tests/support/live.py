"""Traffic to feed a live monitor, and ways to see what became of it."""

import asyncio
import functools
import json
import sqlite3
import time
from collections import Counter
from contextlib import asynccontextmanager, closing
from datetime import UTC, datetime

import numpy as np

from monitor.config import load_settings
from monitor.reports import Frames, Reports, format_address
from monitor.service.sources import make_sources
from monitor.service.sources.inbox import Inbox
from monitor.service.state import QueueHealth
from monitor.service.tasks import running
from monitor.service.wall_clock import WallClock
from replay.simulation import DEFAULT_START_S, beast_bytes, encounter, to_frames, to_reports
from tests.support.servers import PATIENCE_S

# From "The 1090 Megahertz Riddle": KLM1023's identity.
FRAME_HEX = "8D4840D6202CC371C32CE0576098"


def urgent_pair(address=0xF00001, latitude_deg=47.0, **options):
    """Two aircraft that alert as soon as they are tracked, and for a minute after."""
    return encounter("head-on", cpa_s=55, address=address, latitude_deg=latitude_deg, **options)


def in_slices(table, step_s=0.1):
    """(seconds from the start, the rows due by then), as a `Feeder` wants them."""
    for offset_s in np.arange(0, table.time_s[-1] - DEFAULT_START_S + step_s, step_s):
        due, table = table.split_after(DEFAULT_START_S + offset_s)
        if len(due):
            yield offset_s, due


def frame_schedule(plans, encode=beast_bytes):
    frames = Frames.concat(list(to_frames(plans)))
    return [(offset_s, encode(due)) for offset_s, due in in_slices(frames)]


def sbs_schedule(plans, clock_error_s=0.0):
    reports = Reports.concat(list(to_reports(plans, interval_s=0.5)))
    return [(offset_s, sbs_bytes(due, clock_error_s)) for offset_s, due in in_slices(reports)]


def sbs_bytes(reports, clock_error_s=0.0):
    lines = []
    for row in range(len(reports)):
        one = {name: values[row] for name, values in vars(reports).items()}
        moment = datetime.fromtimestamp(one["time_s"] + clock_error_s, UTC)
        stamp = moment.strftime("%Y/%m/%d,%H:%M:%S.%f")[:-3]
        lines.append(
            f"MSG,3,1,1,{format_address(one['address']).upper()},1,{stamp},{stamp},"
            f"{one['callsign'].decode()},{one['altitude_ft']:.0f},{one['ground_speed_kt']:.0f},"
            f"{one['track_deg']:.1f},{one['latitude_deg']:.5f},{one['longitude_deg']:.5f},"
            f"{one['vertical_rate_fpm']:.0f},{one['squawk']:04d},0,0,0,0\r\n"
        )
    return "".join(lines).encode()


def stored_events(data_dir):
    """Read straight from the database, in order."""
    with closing(sqlite3.connect(data_dir / "history.sqlite")) as db:
        return [
            json.loads(body) for (body,) in db.execute("SELECT body FROM events ORDER BY number")
        ]


def events_in(folder):
    return [json.loads(line) for line in (folder / "alerts.jsonl").read_text().splitlines()]


async def until(condition, what="the condition"):
    """`wait_for` within an event loop."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.01)
    return value


class Listening:
    """One source, with all that it delivers."""

    def __init__(self, url, *overrides):
        settings = load_settings(overrides=[f"service.sources={json.dumps([url])}", *overrides])
        (self.source,) = make_sources(settings)
        self.health, self.rejected = self.source.health, Counter()
        self.inbox = Inbox(WallClock(), QueueHealth())

    async def take(self, count):
        """The chunk that holds the first `count` messages."""
        await until(lambda: self.health.messages >= count, f"{count} messages")
        return self.inbox.take(-np.inf, np.inf)


@asynccontextmanager
async def listening(url, *overrides):
    listener = Listening(url, *overrides)
    async with running(listener.source.run(listener.inbox, listener.rejected)):
        yield listener


def in_event_loop(test):
    """Lets pytest run an `async def` test."""

    @functools.wraps(test)
    def run(*arguments, **options):
        return asyncio.run(test(*arguments, **options))

    return run
