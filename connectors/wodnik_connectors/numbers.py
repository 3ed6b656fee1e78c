"""Numbers as people and spreadsheets spell them."""

import math
import re
from typing import NamedTuple

_TO_ASCII = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789+-.,"}  # their full-width forms
)
_SPACERS = " '\u2019\xa0\u2009\u202f"


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?P<group>[{group}{_SPACERS}])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[+-]?(?:{whole})(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
# Most cells are like this: the digits after the mark are too few or too many to be thousands.
_PLAIN = re.compile(r"-?\d{1,20}(?:([.,])(?:\d\d?|\d{4,}))?")
STATES = {
    **dict.fromkeys(("true", "on", "open", "opened", "running", "run", "yes"), 1.0),
    **dict.fromkeys(("false", "off", "closed", "shut", "stopped", "stop", "no"), 0.0),
}


class StoredNumber(str):
    """The text of a cell that a workbook holds as a number, so that its point is not in doubt."""

    __slots__ = ()


class Number(NamedTuple):
    """What a cell is worth under each decimal mark: NaN where that mark cannot be the one."""

    with_point: float
    with_comma: float

    @property
    def is_doubtful(self) -> bool:
        """Say whether the cell is like 1,500, which has either decimals or thousands."""
        return abs(self.with_point - self.with_comma) > 0


def read_number(text: str) -> Number:
    """Read a trimmed cell both ways, for a caller that settles the mark from a whole file."""
    if isinstance(text, StoredNumber):
        return Number(float(text), float(text))
    if plain := _PLAIN.fullmatch(text):
        value = float(text.replace(",", "."))
        return Number(
            math.nan if plain[1] == "," else value, math.nan if plain[1] == "." else value
        )
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    return Number(_value(text, "."), _value(text, ","))


def parse_number(text: str) -> float | None:
    """Return the finite number in one isolated cell, or None.

    A lone point or comma is the decimal mark, so "1,234" is a little over one.
    """
    with_point, with_comma = read_number(text.strip())
    likelier = (with_point, with_comma) if "." in text else (with_comma, with_point)
    return next((value for value in likelier if math.isfinite(value)), None)


def _value(text: str, decimal: str) -> float:
    match = _SPELLINGS[decimal].fullmatch(text)
    if match is None:
        return math.nan
    if match["group"]:
        text = text.replace(match["group"], "")
    try:
        value = float(text.replace(decimal, "."))
    except ValueError:  # signs and marks without a digit
        return math.nan
    return value if math.isfinite(value) else math.nan
