"""Points as InfluxDB's line protocol.

influxdb-client has an encoder, but it passes on a backslash before a delimiter in a tag, and a
newline in a string. With the first, a line can swallow the next one.
"""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

# The protocol has no escapes for these, so they are stored as the two characters shown.
_CONTROLS = {"\n": r"\n", "\r": r"\r", "\t": r"\t"}
_NAME_ESCAPES = str.maketrans(_CONTROLS | {",": r"\,", "=": r"\=", " ": r"\ "})
_STRING_ESCAPES = str.maketrans(_CONTROLS | {'"': r"\"", "\\": r"\\"})

# In a name, no spelling of a backslash before a delimiter means the same to every version of the
# server, and 1.x has none at all for one at the end. Its look-alike is safe everywhere.
_UNSPELLABLE_BACKSLASH = re.compile(r"\\(?=[,= ]|\Z)")
_LOOK_ALIKE = "\N{FULLWIDTH REVERSE SOLIDUS}"


class Point(NamedTuple):
    """Values of one series at one time, in seconds since the epoch."""

    measurement: str
    tags: Mapping[str, str]
    fields: Mapping[str, float | bool | str]
    time: int


def encode(points: Iterable[Point]) -> list[str]:
    """Return a line for each point, less what InfluxDB refuses: NaN, infinity and empty tags."""
    lines = []
    for point in points:
        fields = ",".join(
            f"{_name(key)}={text}" for key, value in point.fields.items() if (text := _field(value))
        )
        if fields:
            tags = "".join(
                f",{_name(key)}={_name(value)}"
                for key, value in sorted(point.tags.items())
                if value
            )
            lines.append(f"{_name(point.measurement)}{tags} {fields} {point.time:d}")
    return lines


def as_stored(tag: str) -> str:
    """Return a tag's value as the server has it, for the protocol respells some characters."""
    return re.sub(r"\\([,= ])", r"\1", _name(tag))


def _field(value: float | bool | str) -> str | None:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return f'"{_encodable(value).translate(_STRING_ESCAPES)}"'
    # A field keeps the type of its first value, so a whole number must not go as an integer.
    return repr(float(value)) if math.isfinite(value) else None


@lru_cache(maxsize=4096)
def _name(text: str) -> str:
    return _UNSPELLABLE_BACKSLASH.sub(_LOOK_ALIKE, _encodable(text)).translate(_NAME_ESCAPES)


def _encodable(text: str) -> str:
    """Replace lone surrogates, which JSON and file names can hold and UTF-8 cannot."""
    return text.encode(errors="replace").decode()
