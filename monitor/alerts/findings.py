"""What the detectors say of one possible alert in one cycle."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from monitor.columns import Bools
from monitor.config.engine import AlertSettings
from monitor.detection.pairs import PAIR_KINDS, PairMeasures, kind_bits
from monitor.detection.well_clear import WARNING
from monitor.kinds import Kind

NOBODY = -1

Key = tuple[Kind, int, int]  # With the two addresses, or one and NOBODY.


class Finding(NamedTuple):
    key: Key
    level: int  # 0 for none.
    first_level: int  # For a pair that has had no pass lately.
    hold_level: int
    is_fresh: bool
    is_urgent: bool
    suppressed: int
    pair_row: int = NOBODY
    other: int = NOBODY  # The threat of a resolution advisory.
    advisory: str | None = None


def pair_findings(pairs: PairMeasures, settings: AlertSettings) -> dict[float, list[Finding]]:
    """The few flagged pairs as records, by cycle."""
    by_cycle: dict[float, list[Finding]] = defaultdict(list)
    if not len(pairs):
        return by_cycle
    may_hurry = settings.urgent_s > 0
    urgent: dict[Kind, Bools] = {
        "conflict": may_hurry & (pairs.conflict > 0) & (pairs.time_to_loss_s <= settings.urgent_s),
        "separation": may_hurry & (pairs.separation > 0),
        "well_clear": may_hurry & (pairs.well_clear >= WARNING),
        "probability": np.zeros(len(pairs), np.bool_),
    }
    for kind in PAIR_KINDS:
        level = getattr(pairs, kind)
        first = np.maximum(level, pairs.conflict_first) if kind == "conflict" else level
        hold = np.maximum(level, getattr(pairs, f"{kind}_hold"))
        rows = np.flatnonzero(first | hold)
        suppressed = pairs.suppressed * (pairs.suppressed_kinds & kind_bits(kind) > 0)
        columns = (level, first, hold, pairs.is_fresh, urgent[kind], suppressed)
        keys = zip(
            [kind] * len(rows),
            pairs.address_a[rows].tolist(),
            pairs.address_b[rows].tolist(),
            strict=True,
        )
        findings = map(Finding, keys, *(values[rows].tolist() for values in columns), rows.tolist())
        for time_s, finding in zip(pairs.time_s[rows].tolist(), findings, strict=True):
            by_cycle[time_s].append(finding)
    return by_cycle
