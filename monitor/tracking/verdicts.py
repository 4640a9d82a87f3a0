"""How much of a report is believed."""

from enum import IntEnum


class Verdict(IntEnum):
    """From all of it to none of it."""

    USE = 0
    RESTART = 1  # If it does not fit its track, the track gives way at once.
    WEAKER = 2  # A better source has the motion; its altitude is a fall-back.
    INTERFERENCE = 3  # The same, because its GPS is evidently misled.
    UNDECIDED = 4  # The same, while it may be a second aircraft or a late copy of the first.
    AMBIGUOUS = 5  # Either of two aircraft may have sent it, so only a declaration counts.
    STRAY = 6
    LATE = 7


REJECTED_AS = {
    Verdict.WEAKER: "weaker_source",
    Verdict.INTERFERENCE: "gps_interference",
    Verdict.UNDECIDED: "shared_address",
    Verdict.AMBIGUOUS: "shared_address",
    Verdict.STRAY: "position_leap",
    Verdict.LATE: "late_source",
}
