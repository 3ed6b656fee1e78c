"""A model file as numbered statements, and those as the text that the toolkit is given."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

# EPANET 2.0 knew a section by its first four letters, and files rely on that.
_SECTIONS = {
    name[:4]: name
    for name in (
        *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CONTROLS"),
        *("RULES", "DEMANDS", "SOURCES", "EMITTERS", "LEAKAGE", "PATTERNS", "CURVES", "QUALITY"),
        *("STATUS", "ROUGHNESS", "ENERGY", "REACTIONS", "MIXING", "REPORT", "TIMES", "OPTIONS"),
        *("COORDINATES", "VERTICES", "LABELS", "BACKDROP", "TAGS", "END"),
    )
}
KNOWN_SECTIONS = tuple(_SECTIONS.values())
NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
_WITHOUT_EFFECT = ("TITLE", "REPORT", "LABELS", "BACKDROP", "ROUGHNESS")
_TOKEN = re.compile(r'"[^"]*"|[^ \t\0\x0b\x0c]+')
_MAX_ID_BYTES = 31
MOST_TOKENS = 40  # the toolkit reads no more of a line


class Statement(NamedTuple):
    line: int
    section: str
    tokens: tuple[str, ...]


def statements(text: str) -> Iterator[Statement]:
    """Yield the lines that bear on a simulation, without their comments.

    The header of an unknown section is yielded too, so that it can be reported.
    """
    section = "TITLE"
    for number, line in enumerate(text.split("\n"), start=1):
        tokens = tuple(_TOKEN.findall(line.partition(";")[0]))
        if not tokens:
            continue
        if tokens[0].startswith("["):
            name = tokens[0].strip("[]").upper()
            section = _SECTIONS.get(name[:4], name)
            if section == "END":
                return
            if section not in KNOWN_SECTIONS:
                yield Statement(number, section, tokens)
        elif section not in _WITHOUT_EFFECT and not _names_a_file(section, tokens):
            yield Statement(number, section, tokens)


def respelled(line: str, tokens: Sequence[str]) -> str:
    """Return the line with other tokens, and with its own spacing and comment."""
    code, mark, comment = line.partition(";")
    gaps = _TOKEN.split(code)
    gaps[-1:-1] = [" "] * (len(tokens) + 1 - len(gaps))
    spelled = "".join(gap + token for gap, token in zip(gaps, tokens, strict=False))
    return spelled + gaps[-1] + mark + comment


def _names_a_file(section: str, tokens: tuple[str, ...]) -> bool:
    # A model must not make the twin read or write a file.
    return section == "OPTIONS" and tokens[0].upper().startswith(("HYDR", "MAP"))


def toolkit_text(model: Iterable[Statement]) -> tuple[str, dict[str, str]]:
    """Return the text for the toolkit, and the IDs behind the aliases in it.

    Each line ends in a comment with its number in the user's file: the toolkit quotes a bad
    line, but does not say where it is.
    """
    aliases: dict[str, str] = {}

    def fitted(token: str) -> str:
        # An ID that fitted in its code page may be too long in UTF-8.
        name = token.strip('"')
        if len(name) <= _MAX_ID_BYTES < len(name.encode()):
            return aliases.setdefault(name, f"~alias~{len(aliases)}")
        return token

    lines, section = [], None
    for statement in sorted(model, key=_reading_order):
        if statement.section != section:
            section = statement.section
            lines.append(f"[{section}]")
        line = " ".join(tokens := statement.tokens[:MOST_TOKENS])
        if not line.isascii():
            line = " ".join(map(fitted, tokens))
        lines.append(f"{line} ;{statement.line}")
    return "\n".join([*lines, "[END]", ""]), {alias: name for name, alias in aliases.items()}


def _reading_order(statement: Statement) -> int:
    # The toolkit must meet an element before any line that names it.
    if statement.section in NODE_SECTIONS:
        return 0
    return 1 if statement.section in LINK_SECTIONS else 2
