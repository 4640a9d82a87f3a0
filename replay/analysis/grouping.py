"""Counting, grouping and batching rows without a loop over them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from monitor.columns import Bools, Floats, Ints, each_in_range, groups

SAME_ENCOUNTER_S = 120.0  # A pair that is close again this soon is still in the same encounter.

Spans = tuple[Ints, Floats, Floats]  # The pair, the start and the end.

_BLOCK_S = 1800.0
_BATCH_ROWS = 20_000
_SLOT_ROWS = 5000  # In a crowd, each is paired with hundreds of others.
PAIRS_AT_ONCE = 20_000  # A crowd has millions, and each takes some kB to judge.


def batches(sorted_keys: Ints, rows: int = _BATCH_ROWS) -> Iterator[slice]:
    """Slices of a bounded size that never part two rows with the same key."""
    starts = np.unique(np.searchsorted(sorted_keys, sorted_keys[::rows]))
    for start, stop in pairwise([*starts.tolist(), len(sorted_keys)]):
        yield slice(start, stop)


def pair_batches(a: Ints, b: Ints) -> Iterator[tuple[Ints, Ints]]:
    for start in range(0, len(a), PAIRS_AT_ONCE):
        yield a[start : start + PAIRS_AT_ONCE], b[start : start + PAIRS_AT_ONCE]


def time_slots(start_s: Floats, end_s: Floats, width_s: float) -> Iterator[tuple[Ints, Ints]]:
    """Each row with each slot of time that it touches, in batches of whole slots, in order."""
    first, last = (start_s // width_s).astype(np.int64), (end_s // width_s).astype(np.int64)
    per_block = max(round(_BLOCK_S / width_s), 1)
    spanning, blocks = each_in_range(first // per_block, last // per_block)
    for block in groups(blocks):
        rows, lowest = spanning[block], blocks[block[0]] * per_block
        which, slots = each_in_range(
            np.maximum(first[rows], lowest), np.minimum(last[rows], lowest + per_block - 1)
        )
        order = np.argsort(slots, kind="stable")
        for batch in batches(slots[order], _SLOT_ROWS):
            yield rows[which[order[batch]]], slots[order[batch]]


def encounter_numbers(pairs: Ints, start_s: Floats, end_s: Floats) -> Ints:
    """Numbers spans of time from 0, so that one pair's spans in close succession share a number."""
    if not len(pairs):
        return np.zeros(0, np.int64)
    # Each pair gets a stretch of one long time line to itself, so one running maximum serves all.
    origin_s = start_s.min()
    rank = np.unique(pairs, return_inverse=True)[1]
    shift_s = rank * (end_s.max() - origin_s + 2 * SAME_ENCOUNTER_S) - origin_s
    order = np.argsort(start_s + shift_s, kind="stable")
    reached_s = np.maximum.accumulate((end_s + shift_s)[order])
    is_new = (start_s + shift_s)[order][1:] > reached_s[:-1] + SAME_ENCOUNTER_S
    numbers = np.zeros(len(pairs), np.int64)
    numbers[order[1:]] = np.cumsum(is_new)
    return numbers


def shares_encounter(spans: Spans, others: Spans) -> Bools:
    """Whether each span is in an encounter that one of the others is in too."""
    numbers = encounter_numbers(
        np.append(spans[0], others[0]),
        np.append(spans[1], others[1]),
        np.append(spans[2], others[2]),
    )
    size = len(spans[0])
    return np.isin(numbers[:size], numbers[size:])
