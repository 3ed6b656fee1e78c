"""Change values in a model file, and leave every other character as its owner wrote it."""

import re
from collections.abc import Sequence

from wodnik.network.statements import KNOWN_SECTIONS, Statement, respelled, statements
from wodnik.network.version1 import upgraded

_HEADER = re.compile(r"\s*\[(\w+)\]?")


class ModelText:
    """Version 1 syntax is rewritten too, since EPANET 2.3 would not open the file."""

    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")
        self._added: dict[str, list[str]] = {}
        self._statements: dict[tuple[str, str], list[Statement]] = {}
        written = {statement.line: statement for statement in statements(text)}
        for statement in upgraded(written.values()):
            if statement.section != written[statement.line].section:
                if statement.section == "OPTIONS":
                    self._lines[statement.line - 1] = ""
                self.add(statement.section, statement.tokens)
                continue
            if statement != written[statement.line]:
                self.rewrite(statement, statement.tokens)
            key = statement.section, statement.tokens[0].strip('"')
            self._statements.setdefault(key, []).append(statement)

    def about(self, section: str, name: str) -> list[Statement]:
        """Return a section's lines that start with this ID or keyword, as they now stand."""
        return list(self._statements.get((section, name), ()))

    def section(self, section: str) -> list[Statement]:
        return [
            s for (within, _), found in self._statements.items() if within == section for s in found
        ]

    def set(self, statement: Statement, place: int, token: str, *, filler: str = "0") -> None:
        tokens = [*statement.tokens, *[filler] * (place + 1 - len(statement.tokens))]
        self.rewrite(statement, [*tokens[:place], token, *tokens[place + 1 :]])

    def rewrite(self, statement: Statement, tokens: Sequence[str]) -> None:
        self._lines[statement.line - 1] = respelled(self._lines[statement.line - 1], tokens)
        alike = self._statements.get((statement.section, statement.tokens[0].strip('"')), [])
        alike[:] = [
            s._replace(tokens=tuple(tokens)) if s.line == statement.line else s for s in alike
        ]

    def add(self, section: str, tokens: Sequence[str]) -> None:
        self._added.setdefault(section, []).append(" " + "\t".join(tokens))

    def text(self) -> str:
        """Added lines go last in their section, where they override any before them."""
        lines, ends, section = list(self._lines), {}, None
        stop = len(lines)
        for number, line in enumerate(lines):
            if header := _HEADER.match(line):
                known = [name for name in KNOWN_SECTIONS if name[:4] == header[1].upper()[:4]]
                section = known[0] if known else None
                if section == "END":
                    stop = number
                    break
                if section and header[1].upper() != section:
                    lines[number] = line.replace(header[1], section, 1)
            if section and line.strip():
                ends[section] = number
        new = [(f"[{name}]", *added, "") for name, added in self._added.items() if name not in ends]
        lines[stop:stop] = [line for block in new for line in block]
        for name in ends.keys() & self._added.keys():
            lines[ends[name]] = "\n".join([lines[ends[name]], *self._added[name]])
        return "\n".join(lines)


def token(name: str) -> str:
    return f'"{name}"' if " " in name else name


def number(value: float) -> str:
    return f"{value:.6g}" if abs(value) < 1e6 else f"{value:.0f}"
