"""The readings in a plain value or a JSON document."""

import json
import unicodedata
from collections.abc import Collection
from datetime import datetime
from itertools import islice
from typing import NamedTuple
from zoneinfo import ZoneInfo

from wodnik_connectors.limits import MESSAGE_DEPTH, MESSAGE_READINGS
from wodnik_connectors.payloads.decoded import (
    Decoded,
    MalformedMessageError,
    check_size,
    shown,
    too_deep,
)
from wodnik_connectors.payloads.fields import is_good, read_time, read_value
from wodnik_connectors.payloads.shape import MISSING, Choices, Shape
from wodnik_connectors.readings import Reading

# As floats, integers of any length convert quickly and at worst to infinity.
_JSON = json.JSONDecoder(parse_int=float)
_NESTS = (list, dict)


class _Item(NamedTuple):
    number: int
    document: object
    choices: Choices | None  # None where the document does not have the shape

    def blame(self, error: MalformedMessageError, among: int) -> str:
        return f"item {self.number}: {error}" if among > 1 else str(error)


class PayloadReader:
    """A time without an offset is in `timezone`. `good` are the only good qualities, if given."""

    def __init__(
        self, shape: Shape, *, tags: Collection[str], timezone: ZoneInfo, good: Collection[object]
    ) -> None:
        self._shape, self._tags, self._timezone, self._good = shape, tags, timezone, good

    def read(self, payload: bytes, *, tag: str, received: datetime, retained: bool) -> Decoded:
        """`tag` is what the topic gives, and goes before anything that the payload adds to it.

        A quality that is not good and a time that is impossible flag the reading.
        """
        tag = unicodedata.normalize("NFC", tag)  # as in the sensor table
        if not self._shape.names_tags and tag not in self._tags:
            return Decoded(stranger=tag)
        try:
            items = self._items(_decode(payload))
        except MalformedMessageError as error:
            return Decoded(mistake=str(error))
        found, series = Decoded(), dict[str, list[_Item]]()
        for item in items:
            try:
                if (name := self._name(tag, item)) in self._tags:
                    series.setdefault(name, []).append(item)
                elif found.stranger is None:
                    found.stranger = name
            except MalformedMessageError as error:
                found.mistake = found.mistake or item.blame(error, len(items))
        for name, own in series.items():
            # From the last back: in the hour that repeats, each is near the one that follows it.
            near, readings = received, []
            for item in reversed(own):
                try:
                    reading = self._reading(name, item, near, received, retained, len(own) > 1)
                except MalformedMessageError as error:
                    found.mistake = item.blame(error, len(items))
                else:
                    readings.append(reading)
                    near = reading.time
            found.readings += reversed(readings)
        return found

    def _items(self, document: object) -> list[_Item]:
        shape = self._shape
        if isinstance(document, list):
            documents = [document] if shape.takes_list else document
        else:
            is_bare = shape.may_be_bare and not isinstance(document, dict)
            documents = [{"value": document} if is_bare else document]
        ways = ((each, choices) for each in documents for choices in shape.value.walk(each))
        items = [_Item(n, *way) for n, way in enumerate(islice(ways, MESSAGE_READINGS + 1), 1)]
        if len(items) > MESSAGE_READINGS:
            raise MalformedMessageError(
                f"it has over the limit of {MESSAGE_READINGS:,} readings. Send it in parts"
            )
        return items

    def _name(self, from_topic: str, item: _Item) -> str:
        _, document, choices = item
        if choices is None:
            raise _lacks(self._shape.value.text, "value_path", document)
        if not self._shape.names_tags:
            return from_topic
        parts = [from_topic] if from_topic else []
        if path := self._shape.tag:
            raw = path.find(document, choices)
            if not isinstance(raw, str | float):
                raise _lacks(path.text, "tag_path", document)
            parts.append(str(raw).removesuffix(".0") if isinstance(raw, float) else raw)
        parts += [choice for choice in choices if isinstance(choice, str)]
        return unicodedata.normalize("NFC", "/".join(parts))

    def _reading(
        self,
        tag: str,
        item: _Item,
        near: datetime,
        received: datetime,
        retained: bool,
        is_series: bool,
    ) -> Reading:
        """The values of a series cannot all be of the moment of their arrival."""
        shape, document, choices = self._shape, item.document, item.choices or ()
        quality = shape.quality.find(document, choices)
        is_bad = quality is not MISSING and not is_good(quality, self._good)
        raw = shape.value.find(document, choices)
        if raw is MISSING and not is_bad:
            raise _lacks(shape.value.text, "value_path", document)
        value = read_value(raw, needed=not is_bad)
        for path in shape.times:
            if (stamp := path.find(document, choices)) is not MISSING:
                break
        if stamp is not MISSING:
            time = read_time(stamp, self._timezone, near)
        elif (shape.needs_time or is_series) and not is_bad:
            raise _lacks(shape.times[0].text, "time_path", document)
        else:
            time = received
        if retained and (stamp is MISSING or time is None):
            raise MalformedMessageError("it is retained and has no time, so its age is unknown")
        # OPC servers give no real time to a value that they lack, so the quality comes first.
        if is_bad:
            return Reading(tag, time or received, value, "quality")
        return Reading(tag, time, value) if time else Reading(tag, received, value, "clock")


def _lacks(path: str, key: str, document: object) -> MalformedMessageError:
    has = f" It has {shown(', '.join(document))}." if isinstance(document, dict) else ""
    return MalformedMessageError(f'there is no "{path}" in it.{has} Check {key}')


def _decode(payload: bytes) -> object:
    check_size(payload)
    try:
        # Firmware written in C may send a string's last zero.
        text = payload.decode().removeprefix("\ufeff").rstrip("\0").strip()
    except UnicodeDecodeError:
        raise MalformedMessageError("it is not UTF-8 text") from None
    if not text:
        raise MalformedMessageError("it is empty")
    try:
        document = _JSON.decode(text)
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        if text[0] in '{["':
            raise MalformedMessageError(f"it is not valid JSON ({error})") from None
        return text  # perhaps a number that JSON does not allow, such as +41.2 or 007
    if text.count("[") + text.count("{") > MESSAGE_DEPTH:
        _check_depth(document)
    return document


def _check_depth(document: object) -> None:
    level = [document]
    for _ in range(MESSAGE_DEPTH):
        nests = (n.values() if isinstance(n, dict) else n for n in level if isinstance(n, _NESTS))
        level = [child for nest in nests for child in nest if isinstance(child, _NESTS)]
    if level:
        raise too_deep()
