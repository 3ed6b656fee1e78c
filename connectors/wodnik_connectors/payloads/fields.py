"""The value, time and quality of one reading, as JSON spells them."""

import math
import re
from collections.abc import Collection
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from wodnik_connectors.errors import InputError
from wodnik_connectors.numbers import STATES, parse_number
from wodnik_connectors.payloads.decoded import MalformedMessageError, shown
from wodnik_connectors.timestamps import may_be_date_and_hour, parse_time

# Outside these, it is a clock that was never set or a number that is not a time. The span is
# narrow enough that a count falls within it in one unit at most.
_EARLIEST = datetime(2000, 1, 1, tzinfo=UTC).timestamp()
_LATEST = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
_YEAR = 365 * 86_400
_LONGEST_TEXT = 100  # characters in a number or a time
_ISO_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)")
_GOOD_WORDS = ("good", "ok", "true")
_BAD_WORDS = ("bad", "uncertain", "error", "false", "invalid", "questionable", "stale")
_DA_GOOD = 0xC0  # OPC DA: the two highest bits of the low byte
_UA_NOT_GOOD = 0xC000_0000  # OPC UA: the two bits of severity


def read_value(raw: object, *, needed: bool) -> float:
    number = _number(raw)
    if number is None and isinstance(raw, str):
        number = STATES.get(raw.strip().lower())
    if number is not None and math.isfinite(number):
        return number
    if needed:
        raise MalformedMessageError(f"the value {shown(raw)} is not a finite number")
    return math.nan


def read_time(raw: object, timezone: ZoneInfo, near: datetime) -> datetime | None:
    """Return None for a time that no working clock shows."""
    if isinstance(raw, str) and _ISO_WITH_OFFSET.fullmatch(raw):
        try:
            return _credible(datetime.fromisoformat(raw).timestamp())
        except ValueError:
            pass  # such as 24:00, or a leap second
    if (number := _number(raw)) is not None:
        if 0 < number - near.timestamp() - _YEAR < _LATEST and may_be_date_and_hour(
            f"{number:.0f}"
        ):
            raise MalformedMessageError(f"the time {number:.0f} is a date and an hour run together")
        return counted_time(number)
    if not isinstance(raw, str) or len(raw) > _LONGEST_TEXT:
        raise MalformedMessageError(f"the time {shown(raw)} is neither a date nor a number")
    try:
        return _credible(parse_time(raw, timezone, near=near).timestamp())
    except InputError as error:
        # It explains an ambiguous date or a skipped hour, but quotes the text as it came.
        why = str(error) if raw.isprintable() else f"{shown(raw)} is not a time"
        raise MalformedMessageError(why) from None


def counted_time(count: float) -> datetime | None:
    """Read seconds since 1970, or their thousandths down to nanoseconds, by the size."""
    for per_second in (1, 1e3, 1e6, 1e9):
        if (seconds := count / per_second) < _LATEST:
            return _credible(seconds)
    return None


def is_good(quality: object, good: Collection[object] = ()) -> bool:
    """With `good`, just those are. Otherwise the usual words and the codes of OPC are known."""
    if quality is None:
        return True
    if good:
        return _plain(quality) in map(_plain, good)
    if isinstance(quality, bool):
        return quality
    if isinstance(quality, str):
        word = quality.strip().lower()
        if word.startswith(_GOOD_WORDS + _BAD_WORDS):
            return word.startswith(_GOOD_WORDS)
        if re.fullmatch("0x[0-9a-f]{1,8}", word):
            return _is_good_code(int(word, 16))
    code = _number(quality)
    if code is None or not code.is_integer() or not -(2**31) <= code < 2**32:
        raise MalformedMessageError(
            f"the quality {shown(quality)} is no known word or OPC code. Set good_quality"
        )
    return _is_good_code(int(code))


def _is_good_code(code: int) -> bool:
    if code == 0:
        raise MalformedMessageError(
            "the quality 0 is bad in OPC DA and good in OPC UA. Set good_quality"
        )
    return code & _DA_GOOD == _DA_GOOD if 0 < code <= 0xFFFF else not code & _UA_NOT_GOOD


def _plain(quality: object) -> object:
    if (number := _number(quality)) is not None:
        return number
    return quality.strip().casefold() if isinstance(quality, str) else quality


def _credible(seconds: float) -> datetime | None:
    return datetime.fromtimestamp(seconds, UTC) if _EARLIEST <= seconds < _LATEST else None


def _number(raw: object) -> float | None:
    if isinstance(raw, float | int):
        return float(raw)
    return parse_number(raw) if isinstance(raw, str) and len(raw) <= _LONGEST_TEXT else None
