"""Read site.toml, and point at the line of any mistake."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wodnik.site.settings import Settings, keys_of
from wodnik_connectors.errors import InputError, suggestion
from wodnik_connectors.limits import SETTINGS_BYTES, SETTINGS_DEPTH
from wodnik_connectors.text import Text, invisible, read_text

Place = tuple[str | int, ...]

_SECRETS = ("password", "token")
MOST_MISTAKES = 20  # that are shown
# Text and comments are matched so that the marks inside them do not count.
_MARKS = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"""|\Z)|"(?:\\.|[^"\\\n])*"?'''
    r"""|'''.*?(?:'''|\Z)|'[^'\n]*'?|#[^\n]*|[][{}.=,\n]""",
    re.DOTALL,
)
_EXPECTED = {
    "string_type": "text in quotes",
    "string_too_short": "filled in, or left out",
    "int_type": "a whole number without quotes",
    "tuple_type": 'a list such as ["V17"]',
    "model_type": "a [table]",
    "dict_type": "a [table]",
}


def read_toml(path: Path) -> tuple[dict[str, Any], Text]:
    decoded = read_text(path, most=SETTINGS_BYTES)
    _check_depth(decoded.text, path)
    try:
        return tomllib.loads(decoded.text), decoded
    except ValueError as error:  # also for an integer of thousands of digits
        cure = "Text needs quotes, and a Windows path needs single quotes or forward slashes."
        line = re.search(r"at line (\d+)", str(error))
        if line and (hidden := invisible(decoded.text.split("\n")[int(line[1]) - 1])):
            cure = f"Retype the line: it has a {hidden}."
        raise InputError(f"{path.name}: this is not valid TOML. {error}. {cure}") from None


def _check_depth(text: str, path: Path) -> None:
    """The parser's time grows with the square of a key's parts, and brackets fill its stack."""
    brackets = dots = 0
    for found in _MARKS.finditer(text):
        mark = found[0]
        brackets = max(0, brackets + (mark in ("[", "{")) - (mark in ("]", "}")))
        dots = 0 if mark in ("=", ",", "\n") else dots + (mark == ".")
        if brackets + dots > SETTINGS_DEPTH:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{path.name}, line {line}: this is nested deeper than the limit of "
                f"{SETTINGS_DEPTH} levels. Check its brackets and quotes."
            )


class SettingsFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        table, decoded = read_toml(path)
        self._text, self.notes = decoded.text, decoded.notes(path.name)
        try:
            self.settings = Settings.model_validate(table)
        except ValidationError as error:
            mistakes = (self.mistake(e["loc"], _cause(e)) for e in error.errors()[:MOST_MISTAKES])
            raise InputError("\n".join(map(str, mistakes))) from None

    def mistake(self, place: Place, cause: str) -> InputError:
        keys = [key for key in place if isinstance(key, str) and key != "[key]"]
        line = self._line_of(keys)
        where = f"{self.path.name}, line {line}" if line else self.path.name
        return InputError(f"{where}, {'.'.join(keys)}: {cause}")

    def _line_of(self, keys: list[str]) -> int | None:
        """Return the line that spells out most of the dotted key."""
        best, longest = None, 0
        table: list[str] = []
        for number, line in enumerate(self._text.split("\n"), start=1):
            if header := re.match(r"\s*\[+([^\]]+)\]", line):
                spelled = table = _parts(header[1])
            else:
                spelled = table + _parts(line.partition("=")[0])
            shared = min(len(spelled), len(keys))
            if shared > longest and spelled[:shared] == keys[:shared]:
                best, longest = number, shared
        return best


def _parts(dotted: str) -> list[str]:
    return [part.strip("\"'") for part in re.findall(r"\"[^\"]*\"|'[^']*'|[^.\s]+", dotted)]


def _cause(error: Mapping[str, Any]) -> str:
    kind, (*table, key) = error["type"], error["loc"]
    if kind == "extra_forbidden":
        return _unknown_key(tuple(table), key)
    if kind == "missing":
        return "this key is required."
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "model_type" and table == ["notify"]:
        return "each destination has a table with a name, such as [notify.duty]."
    if kind in _EXPECTED:
        return f"this must be {_EXPECTED[kind]}."
    return f"{error['msg'].replace('Input', 'this')}."


def _unknown_key(table: Place, key: str) -> str:
    if key in _SECRETS and table in (("mqtt",), ("influx",)):
        variable = f"WODNIK_{table[0]}_{key}".upper()
        return f"secrets do not belong in this file. Set {variable} in the environment."
    if key in _SECRETS and table == ("grafana",):
        return "secrets do not belong in this file. Set WODNIK_GRAFANA_TOKEN in the environment."
    if key in (*_SECRETS, "url") and table[:1] == ("notify",):
        variable = f"WODNIK_NOTIFY_{table[1]}_URL".upper()
        return (
            f"a destination's URL is a secret, with any login. Set {variable} in the environment."
        )
    if table and key in keys_of(()):
        return "this key belongs at the top of the file, before the first [table]."
    known = keys_of(table)
    return "there is no such key." + (suggestion(key, known) or f" Known: {', '.join(known)}.")
