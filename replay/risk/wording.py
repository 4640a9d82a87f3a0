"""Pieces of the readable results."""

import textwrap
from collections.abc import Mapping, Sequence

from replay.output import aligned

_WIDTH = 96


def table(title: str, rows: Sequence[Sequence[str]]) -> str:
    return "\n  ".join([title, *aligned(rows)])


def bullets(title: str, sentences: Sequence[str]) -> str:
    wrapped = (
        textwrap.fill(sentence, _WIDTH, initial_indent="  - ", subsequent_indent="    ")
        for sentence in sentences
    )
    return "\n".join([title, *wrapped])


def paragraph(text: str) -> str:
    return textwrap.fill(text, _WIDTH)


def reasons(counts: Mapping[str, int]) -> str:
    """Such as "12 changed level, 3 left the corridor"."""
    ordered = sorted(counts.items(), key=lambda item: -item[1])
    return ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in ordered) or "none"
