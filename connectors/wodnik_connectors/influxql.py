"""Users' text in InfluxQL, where it must stay text."""

import re
from collections.abc import Iterable

from wodnik_connectors.line_protocol import as_stored


def identifier(name: str) -> str:
    escaped = name.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'


def tag_is(key: str, values: Iterable[str]) -> str:
    """Return the condition that a tag has one of these values, safe from Grafana's templating.

    Grafana replaces `$name` and `[[name]]` even in a quoted string, and has no escape for them.
    A regular expression can spell any character by its number.
    """
    stored = [as_stored(value) for value in values]
    if len(stored) == 1 and re.fullmatch(r"[\w .,:/-]+", stored[0]):
        return f"{identifier(key)} = '{stored[0]}'"
    spelled = (re.sub(r"[^\w -]", lambda found: rf"\x{{{ord(found[0]):x}}}", s) for s in stored)
    return f"{identifier(key)} =~ /^({'|'.join(spelled)})$/"
