"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

DecimalMark = Literal[".", ","]

MISSING = ("", "NULL", "null", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "None", "\\N", "<NA>", "-")
_MISSING = {word.lower() for word in MISSING}
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# "1,234" could be either a thousand and more, or one and a bit.
EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?", re.ASCII),
}
_LAST_MARK = re.compile(r"[-+−]?(?:\d{1,3}(?:[.,\s]\d{3})+|\d+)([.,])(\d+)(?:[eE][-+]?\d+)?")


def trimmed(text: str) -> str:
    """Without padding, quotes, or the ="..." that keeps a spreadsheet from changing a value."""
    text = text.strip().strip("\0\ufeff").strip()
    if len(text) > 1 and text.startswith(('"', '="')) and text.endswith('"'):
        return text.removeprefix("=")[1:-1].strip()
    return text


def is_missing(text: str) -> bool:
    return trimmed(text).lower() in _MISSING


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark that most cells show beyond doubt, if any does."""
    votes = {".": 0, ",": 0}
    for cell in map(trimmed, cells):
        found = _LAST_MARK.fullmatch(cell)
        if found and not EITHER_WAY.fullmatch(cell) and cell.count(found[1]) == 1:
            votes[found[1]] += 1
    if not any(votes.values()):
        return None
    return "," if votes[","] > votes["."] else "."


def parse_number(text: str, mark: DecimalMark = ".") -> float:
    """NaN for an empty cell. Raises ValueError for anything else that is not a finite number."""
    if mark == "." and _PLAIN.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    if is_missing(text):
        return math.nan
    text = unicodedata.normalize("NFKC", trimmed(text)).replace("−", "-")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[^-0-9{mark}]", "", text)
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or math.isinf(float(text)):
        raise ValueError("is not a number")
    return float(text)
