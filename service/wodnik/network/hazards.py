"""Lines on which the toolkit's parser overruns a buffer, and takes the process with it."""

from collections.abc import Sequence

from wodnik.network.statements import MOST_TOKENS, Statement
from wodnik_connectors.errors import InputError
from wodnik_connectors.limits import MODEL_LINE, MODEL_WORD

_SOURCE_TYPES = ("CONCEN", "MASS", "SETPOINT", "FLOWPACED")


def check_hazards(model: Sequence[Statement], file_name: str) -> None:
    for statement in model:
        if hazard := _too_long(statement) or _cut_short(statement):
            raise InputError(f"{file_name}, line {statement.line}: {hazard}")


def _too_long(statement: Statement) -> str | None:
    tokens = statement.tokens[:MOST_TOKENS]
    if (size := len(" ".join(tokens).encode())) <= MODEL_WORD:
        return None
    if size > MODEL_LINE:
        return f"the line is over the limit of {MODEL_LINE:,} bytes. Split it."
    for token in tokens[:2] if statement.section == "TAGS" else tokens:
        if len(token.encode()) > MODEL_WORD:
            return f'"{token[:20]}..." is over the limit of {MODEL_WORD} bytes for a word.'
    return None


def _cut_short(statement: Statement) -> str | None:
    _, section, tokens = statement
    if section == "RULES" and len(tokens) == 1:
        return f'"{tokens[0]}" stands alone. Complete the clause, or remove it.'
    if section == "RULES" and any(token[0] == '"' and token.count('"') == 1 for token in tokens):
        return "a quotation mark is not closed. Close it, or remove it."
    if section == "SOURCES" and len(tokens) == 2 and tokens[1].upper().startswith(_SOURCE_TYPES):
        return "the source has no strength. Give one after its type."
    return None
