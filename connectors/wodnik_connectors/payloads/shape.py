"""Where in a JSON document the parts of a reading stand."""

import re
from collections.abc import Iterator
from enum import Enum
from typing import Final

from wodnik_connectors.errors import InputError
from wodnik_connectors.limits import MESSAGE_DEPTH


class _Each(Enum):
    ITEM = "[*]"
    TAG = "{tag}"


MISSING: Final = object()
Choices = tuple[int | str, ...]  # the index or key taken at each wildcard
_Step = int | str | _Each

_STEP = re.compile(
    r"""\.(?P<key>[^.\[\]{}*]+) | \.(?P<tag>\{tag\})
      | \[ (?: (?P<item>\*?) | (?P<index>[0-9]{1,9}) | (?P<mark>["'])(?P<quoted>.*?)(?P=mark) ) \]
    """,
    re.VERBOSE,
)
_USUAL_TIMES = ("time", "timestamp", "ts")


class JsonPath:
    """Keys between dots, with `[0]` for an item, `[*]` for each and `{tag}` for each key."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.steps = tuple(_steps(text))
        self.wildcards = [step for step in self.steps if isinstance(step, _Each)]

    def find(self, node: object, choices: Choices) -> object:
        """Return what stands at this path, or `MISSING`. Its wildcards take the first choices."""
        chosen = iter(choices)
        for step in self.steps:
            node = _child(node, next(chosen) if isinstance(step, _Each) else step)
        return node

    def walk(self, node: object, start: int = 0, made: Choices = ()) -> Iterator[Choices | None]:
        """Yield each way through the wildcards, and None where the document lacks one."""
        if len(made) == len(self.wildcards):
            yield made
            return
        while not isinstance(step := self.steps[start], _Each):
            node, start = _child(node, step), start + 1
        if step is _Each.ITEM and isinstance(node, list):
            for index, item in enumerate(node):
                yield from self.walk(item, start + 1, (*made, index))
        elif step is _Each.TAG and isinstance(node, dict):
            for key, item in node.items():
                yield from self.walk(item, start + 1, (*made, key))
        else:
            yield None


class Shape:
    """The paths of a site's payloads. Raises `InputError` for those that do not go together.

    A time that has no path of its own may be absent. It is looked for under the usual keys.
    """

    def __init__(
        self,
        *,
        value: str | None = None,
        time: str | None = None,
        quality: str | None = None,
        tag: str | None = None,
    ) -> None:
        self.value = JsonPath(value or "value")
        self.times = [JsonPath(key) for key in ([time] if time else _USUAL_TIMES)]
        self.quality = JsonPath(quality or "quality")
        self.tag = JsonPath(tag) if tag else None
        self.needs_time, self.may_be_bare = time is not None, value is None
        self.takes_list = self.value.steps[0] is _Each.ITEM or isinstance(self.value.steps[0], int)
        own = self.value.wildcards
        self.names_tags = self.tag is not None or _Each.TAG in own
        for path in (*self.times, self.quality, self.tag or self.value):
            if path.wildcards != own[: len(path.wildcards)]:
                raise InputError(
                    f'"{path.text}" has a [*] or {{tag}} that "{self.value.text}" lacks in that '
                    'place. Write them like "values[*].v" and "values[*].t".'
                )


def _child(node: object, step: int | str) -> object:
    if isinstance(node, dict):
        return node.get(step, MISSING)
    if isinstance(node, list) and isinstance(step, int) and step < len(node):
        return node[step]
    return MISSING


def _steps(text: str) -> Iterator[_Step]:
    rest = text[1:] if text.startswith(("$.", "$[")) else text if text[:1] == "[" else f".{text}"
    found = list(_STEP.finditer(rest))
    if "".join(step[0] for step in found) != rest or len(found) > MESSAGE_DEPTH:
        raise InputError(
            f'"{text}" is not a path. Write it like "data.pressure", "values[*].v" or '
            '"values.{tag}".'
        )
    for step in found:
        if step["tag"]:
            yield _Each.TAG
        elif step["item"] is not None:
            yield _Each.ITEM
        else:
            yield int(step["index"]) if step["index"] else step["key"] or step["quoted"]
