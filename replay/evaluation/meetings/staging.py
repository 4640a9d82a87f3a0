"""Lays meetings out as one recording, each with the sky to itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.reports import NON_ICAO, Reports
from replay.evaluation.meetings.meeting import Meeting
from replay.evaluation.shuffling import SPARE_ADDRESSES

SLOT_S = 600  # The engine has forgotten one meeting before the next begins.


def staged_time_s(meetings: Sequence[Meeting], number: int) -> int:
    return (meetings[0].passages[0].time_s // SLOT_S + number) * SLOT_S


def staged_addresses(meetings: Sequence[Meeting], number: int) -> list[int]:
    """New ones, which stay anonymous if the real ones were."""
    first = SPARE_ADDRESSES.start + 2 * number
    passages = meetings[number].passages
    return [first + side | passage.address & NON_ICAO for side, passage in enumerate(passages)]


def staged(meetings: Sequence[Meeting]) -> Reports:
    """The real reports, with only their times and addresses changed."""
    moved = []
    for number, meeting in enumerate(meetings):
        addresses = staged_addresses(meetings, number)
        for passage, address in zip(meeting.passages, addresses, strict=True):
            time_s = passage.reports.time_s + (staged_time_s(meetings, number) - passage.time_s)
            own = np.full(len(time_s), address, np.int32)
            moved.append(replace(passage.reports, time_s=time_s, address=own))
    return Reports.concat(moved).in_time_order()
