"""Say what is wrong with a model file, and on which line."""

import re
from collections.abc import Iterator, Sequence

from wodnik.network.statements import KNOWN_SECTIONS, LINK_SECTIONS, NODE_SECTIONS, Statement
from wodnik.toolkit.project import ToolkitError
from wodnik_connectors.errors import InputError, suggestion
from wodnik_connectors.text import invisible

Fault = tuple[int | None, str]

_MOST_SHOWN = 10
_ERROR = re.compile(r"^\s*(?:Input )?Error (\d+): (.*)\n(.*)", re.MULTILINE)
# The toolkit takes "nan" for a number, and drops all from the first character that is not ASCII.
_MISREAD = re.compile(
    r"(?i)[-+]?(?:nan|inf|infinity)|(?:[-+.\d]+[^\0-\x7f]|[\xa0\u2013\u2212]).*\d.*"
)
_LARGEST = 1e100  # a larger number can overflow in the change of units
_ONLY_DRAWN = ("COORDINATES", "VERTICES", "TAGS")
_SUMMARIES = {110, 200, 233}  # each follows errors that say more
# Where to look for the element that an error names.
_DEFINED_IN = {
    203: NODE_SECTIONS,
    204: LINK_SECTIONS,
    205: ("PATTERNS",),
    206: ("CURVES",),
    225: ("TANKS",),
    226: ("PUMPS",),
    227: ("PUMPS",),
    230: ("CURVES",),
    231: ("CURVES",),
    232: ("PATTERNS",),
    234: NODE_SECTIONS,
}
_CURES = {
    202: "Write it as a number with a decimal point, within its range.",
    205: "Define it in [PATTERNS], or remove the reference.",
    206: "Define it in [CURVES], or remove the reference.",
    215: "Give each node, and each link, its own ID.",
    219: "Put a pipe between the valve and the tank or reservoir.",
    220: "Put a pipe between the two valves.",
    225: "The levels must run minimum, initial, maximum, within the volume curve.",
    227: "Its head must fall as its flow rises.",
    234: "Connect it or remove it.",
    252: "An ID has at most 31 characters.",
}


def check_outline(model: Sequence[Statement], file_name: str) -> None:
    """Refuse a file with an unknown section, or one that is no model at all."""
    if not any(s.section in NODE_SECTIONS for s in model):
        raise InputError(
            f"{file_name}: this is not an EPANET input file, as it lists no [JUNCTIONS]. "
            "In EPANET, save one with File > Export > Network."
        )
    for statement in model:
        if statement.section not in KNOWN_SECTIONS:
            cure = suggestion(statement.section, KNOWN_SECTIONS) or " Remove it."
            raise InputError(
                f"{file_name}, line {statement.line}: "
                f"EPANET has no section [{statement.section}].{cure}"
            )
    if not any(s.section in LINK_SECTIONS for s in model):
        raise InputError(f"{file_name}: the model lists no [PIPES]. Check that it is complete.")


def check_numbers(model: Sequence[Statement], file_name: str) -> None:
    """Refuse what the toolkit would silently read as a wrong number."""
    ids = {statement.tokens[0] for statement in model}
    for line, section, tokens in model:
        if section in _ONLY_DRAWN or (section == "RULES" and tokens[0].upper() == "RULE"):
            continue
        for token in tokens[1:]:
            if token not in ids and _is_misread(token, section):
                cure = f"Retype it: it has a {c}." if (c := invisible(token)) else _CURES[202]
                raise InputError(f'{file_name}, line {line}: "{token}" is not a number. {cure}')


def _is_misread(token: str, section: str) -> bool:
    try:
        return not abs(float(token)) < _LARGEST or bool(_MISREAD.fullmatch(token))
    except ValueError:
        # We read a rule's numbers from the text, and would not stop where the toolkit does.
        has_tail = section == "RULES" and re.match(r"[-+.\d]+[^\0-\x7f]", token)
        return bool(has_tail or _MISREAD.fullmatch(token))


def explain(error: ToolkitError, model: Sequence[Statement], file_name: str) -> InputError:
    faults = list(dict.fromkeys(_faults(error.report, model))) or [(None, f"{error}.")]
    faults.sort(key=lambda fault: fault[0] or 0)
    lines = [
        f"{file_name}, line {line}: {cause}" if line else f"{file_name}: {cause}"
        for line, cause in faults[:_MOST_SHOWN]
    ]
    if len(faults) > _MOST_SHOWN:
        lines.append(f"There are {len(faults) - _MOST_SHOWN} more errors.")
    return InputError("\n".join(lines))


def _faults(report: str, model: Sequence[Statement]) -> Iterator[Fault]:
    for count, start in enumerate(re.finditer(r"^.*Error \d+:", report, re.MULTILINE)):
        found = _ERROR.match(report + "\n", start.start())
        if not found or int(found[1]) in _SUMMARIES:
            continue
        code, cause, quoted = int(found[1]), " ".join(found[2].split()).rstrip(":"), found[3]
        if rule := re.search(r"\bRule (\S+)$", cause):
            line = _line_of_clause(model, rule[1], quoted)
        elif marker := re.search(r";(\d+)\s*$", quoted):
            line = int(marker[1])
        else:
            line = _line_of_element(model, code, cause)
        hint = _nearest(model, code, cause) if count < _MOST_SHOWN else ""
        if hidden := invisible(quoted):
            hint = f" Retype the line: it has a {hidden}."
        yield line, f"{cause}.{hint or ' ' + _CURES.get(code, '')}".rstrip()


def _line_of_clause(model: Sequence[Statement], rule: str, quoted: str) -> int | None:
    reached = False
    for statement in model:
        if statement.section == "RULES":
            reached = reached or statement.tokens[1:2] == (rule,)
            if reached and list(statement.tokens) == quoted.split():
                return statement.line
    return None


def _line_of_element(model: Sequence[Statement], code: int, cause: str) -> int | None:
    sections = _DEFINED_IN.get(code, ())
    named = (s for s in model if s.section in sections)
    return next((s.line for s in named if cause.endswith(" " + s.tokens[0].strip('"'))), None)


def _nearest(model: Sequence[Statement], code: int, cause: str) -> str:
    undefined = re.match(r"undefined (?:time )?\w+ (\S+) in \[", cause)
    if not undefined:
        return ""
    sections = _DEFINED_IN.get(code, ())
    return suggestion(undefined[1], {s.tokens[0] for s in model if s.section in sections})
