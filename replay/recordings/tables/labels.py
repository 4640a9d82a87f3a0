"""The columns of a state table that name things: addresses, callsigns, flags and codes."""

import re
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from monitor.columns import Bools, Ints, Texts
from monitor.feeds.bits import read_at
from monitor.feeds.formats.values import EMERGENCY_CODES, clean_callsign, parse_squawk
from monitor.reports import CALLSIGN_DTYPE, NON_ICAO, Source
from replay.recordings.tables.cells import BadCellError, CellColumn, plain_numbers, text_bytes
from replay.recordings.tables.numbers import DecimalMark, is_missing, parse_number
from replay.recordings.tables.quantities import simplified

_ADDRESS = re.compile(r"(~?)(?:0x|'|\$)?([0-9a-f]{1,6})|()(\d{1,6})[.,]0+", re.I | re.ASCII)
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?e[-+]\d+|\d[.,]\d+e\d+|\d{7,}([.,]0+)?|inf", re.I)
_HEX_VALUES = np.array(
    [int(c, 16) if c in "0123456789abcdefABCDEF" else 255 for c in map(chr, range(256))], np.uint8
)
_PLAIN_CALLSIGN = b" 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_MISSING_CALLSIGNS = np.array([b"NULL", b"NA", b"NAN", b"NONE"], "S8").view("<u8")
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], "<u8")

_TRUE = {"true", "t", "yes", "y", "1", "-1", "1.0", "ground", "wahr", "vrai", "verdadero", "vero"}
_FALSE = {"false", "f", "no", "n", "0", "0.0", "air", "airborne", "falsch", "faux", "falso"}
_SOURCES = {
    **{simplified(source.name): source for source in Source},
    "adsc": Source.OTHER,
    "asterix": Source.RADAR,
    "flarm": Source.OTHER,
}
_OPENSKY_SOURCES = (Source.ADSB, Source.RADAR, Source.MLAT, Source.OTHER)
# OpenSky numbers the emitter categories from 2.
_OPENSKY_CATEGORIES = (-1, -1, *range(0xA1, 0xA8), *range(0xB1, 0xB8), *range(0xC1, 0xC6))


def are_decimal(addresses: Sequence[str]) -> bool:
    """Whether a database wrote the 24 bits as a number, which mostly has seven digits."""
    whole = [text.removesuffix(".0") for text in addresses if not is_missing(text)]
    if not all(text.isascii() and text.isdigit() and len(text) <= 8 for text in whole):
        return False
    return 2 * sum(len(text) > 6 and text.count("0") < 4 for text in whole) > len(whole)


def read_addresses(column: CellColumn, decimal: bool) -> Ints:
    """-1 where a cell is empty or unreadable."""
    if decimal:
        return column.parsed(_decimal_address, -1, np.int32, "bad_address")
    data, lengths = text_bytes(column.texts())
    if (lengths == 6).all() and (digits := _HEX_VALUES.take(data)).max() < 16:
        octets = (digits[::2] << 4 | digits[1::2]).astype(np.int32)
        return octets[::3] << 16 | octets[1::3] << 8 | octets[2::3]

    def parse(text: str) -> int:
        found = _ADDRESS.fullmatch(text)
        if found is None:
            if _SCIENTIFIC.fullmatch(text):
                cause = "was turned into a number by a spreadsheet; import that column as text"
                raise BadCellError("damaged_address", cause)
            raise ValueError("is not an address of six hex digits")
        digits = found[2] or found[4]
        if len(digits) < 6:
            column.log.note("zeros", "short addresses are taken to have lost their leading zeros")
        return int(digits, 16) | (NON_ICAO if found[1] else 0)

    return column.parsed(parse, -1, np.int32, "bad_address")


def _decimal_address(text: str) -> int:
    number = parse_number(text)
    if not (number.is_integer() and 0 <= number < NON_ICAO):
        raise ValueError("is not an address of 24 bits")
    return int(number)


def read_callsigns(column: CellColumn) -> Texts:
    """Up to eight capitals and digits need no cleaning, and are read as one word each."""
    data, lengths = text_bytes(column.texts())
    written = data.tobytes()
    if lengths.max() > 8 or written.translate(None, _PLAIN_CALLSIGN):
        return column.parsed(clean_callsign, b"", CALLSIGN_DTYPE)
    padded = np.frombuffer(written + bytes(8), np.uint8)
    words = read_at(padded, lengths.cumsum() - lengths, "<u8") & _FIRST_BYTES.take(lengths)
    callsigns: Texts = words.view("S8")
    if b" " in written:
        callsigns = np.strings.strip(callsigns).astype("S8")
    for word in _MISSING_CALLSIGNS:
        callsigns[callsigns.view("<u8") == word] = b""
    return callsigns


def parse_flag(text: str) -> int:
    if text.lower() not in _TRUE | _FALSE:
        raise ValueError("is neither true nor false")
    return int(text.lower() in _TRUE)


def read_squawks(column: CellColumn, mark: DecimalMark) -> Ints:
    """In bulk if every cell is a squawk or empty: a busy sky has thousands of different ones."""
    numbers = plain_numbers(column.array, mark)
    if numbers is not None:
        codes = np.nan_to_num(numbers).clip(-1, 9999).astype(np.int16)
        is_whole = (codes == numbers) | np.isnan(numbers)
        if is_whole.all() and codes.min(initial=0) >= 0 and _is_octal().take(codes).all():
            return np.where(codes == 0, np.int16(-1), codes)
    return column.parsed(partial(_parse_saved_squawk, mark=mark), -1, np.int16)


@cache
def _is_octal() -> Bools:
    is_octal: Bools = (np.indices((10,) * 4) < 8).all(axis=0).ravel()
    return is_octal


def _parse_saved_squawk(text: str, mark: DecimalMark) -> int:
    """A spreadsheet or a data frame makes 0400 into 400 or 400.0."""
    try:
        return parse_squawk(f"{parse_number(text, mark):g}")
    except ValueError:
        raise ValueError("is not four octal digits") from None


def parse_category(text: str) -> int:
    if re.fullmatch("[A-Da-d][0-7]", text):
        return int(text, 16)
    number = text.removesuffix(".0")
    known = number.isascii() and number.isdigit() and int(number) < len(_OPENSKY_CATEGORIES)
    return _OPENSKY_CATEGORIES[int(number)] if known else -1


def parse_emergency(text: str) -> int:
    return EMERGENCY_CODES.get(text.lower(), -1)


def parse_source(text: str) -> int:
    """A column of this name may as well hold a receiver or a supplier, which says nothing."""
    name = simplified(text)
    return next((s for start, s in _SOURCES.items() if name.startswith(start)), Source.ADSB)


def parse_opensky_source(text: str) -> int:
    numbered = dict(zip("0123", _OPENSKY_SOURCES, strict=True))
    return numbered.get(text.removesuffix(".0"), parse_source(text))
