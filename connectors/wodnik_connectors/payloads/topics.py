"""From an MQTT topic to a tag."""

import re

from wodnik_connectors.errors import InputError

_TAG = "{tag}"


class TopicPattern:
    """Where the tag stands in a topic, as in `scada/{tag}` or `plant/+/{tag}/value`.

    In last place, `{tag}` takes all the remaining levels, so such a tag may contain slashes.
    Where the payloads name the tags, the topic need not.
    """

    def __init__(self, pattern: str, *, needs_tag: bool = True) -> None:
        self._levels = pattern.split("/")
        if mistake := _mistake_in(self._levels, needs_tag):
            raise InputError(f'The MQTT topic "{pattern}" {mistake}. Write it like "scada/{_TAG}".')
        last = self._levels[-1] == _TAG
        self.subscription = pattern.replace(_TAG, "#" if last else "+")
        wildcards = {_TAG: "(.+)" if last else "([^/]+)", "+": "[^/]*"}
        levels = pattern.removesuffix("/#").split("/")
        expression = "/".join(wildcards.get(level, re.escape(level)) for level in levels)
        rest = "(?:/.*)?" if self._levels[-1] == "#" else ""
        self._expression = re.compile(".*" if pattern == "#" else expression + rest, re.DOTALL)

    def tag(self, topic: str) -> str | None:
        """Return the tag in a topic, "" if the pattern has none, or None if it does not fit."""
        found = self._expression.fullmatch(topic)
        return "".join(found.groups()) if found else None

    def topic(self, tag: str) -> str:
        """Return a topic that carries the tag, with `_` in place of each wildcard."""
        fillers = {_TAG: tag, "+": "_", "#": "_"}
        topic = "/".join(fillers.get(level, level) for level in self._levels)
        if "+" in tag or "#" in tag or self.tag(topic) != tag:
            raise InputError(
                f'The tag "{tag}" does not fit the MQTT topic "{"/".join(self._levels)}". '
                f'It cannot hold "+" or "#", nor "/" unless {_TAG} comes last.'
            )
        return topic


def _mistake_in(levels: list[str], needs_tag: bool) -> str | None:
    if not needs_tag <= levels.count(_TAG) <= 1 or levels == [""]:
        return f"needs {_TAG} exactly once, as a whole level between slashes"
    if "#" in levels[:-1]:
        return 'can have "#" only as its last level'
    if levels[0] == "$share":
        return "is a shared subscription, which would divide the readings among its clients"
    for level in levels:
        if level not in (_TAG, "+", "#") and (set(level) & set("+#{}") or not level.isprintable()):
            return f"cannot have the level {level!r}"
    return None
