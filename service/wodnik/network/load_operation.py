"""Read a model's patterns, controls and rules from the toolkit."""

from collections.abc import Iterator, Sequence

import numpy as np

from wodnik.network.model import FileUnits, LinkKind, Links, NodeKind, Nodes
from wodnik.network.operation import Action, Control, Moment, Patterns, Rule, Trigger
from wodnik.network.statements import Statement
from wodnik.toolkit.codes import MISSING, SET_CLOSED, SET_OPEN, Count, Premise, RuleStatus, Time
from wodnik.toolkit.project import Project


def read_patterns(project: Project) -> Patterns:
    count = project.count(Count.PATTERNS)
    lengths = [project.call("getpatternlen", number) for number in range(1, count + 1)]
    values = [
        project.call("getpatternvalue", number, period + 1)
        for number, length in enumerate(lengths, start=1)
        for period in range(length)
    ]
    return Patterns(
        values=np.array([1.0, *values]),
        length=np.array([1, *lengths], dtype=np.int64),
        step=project.time(Time.PATTERN_STEP),
        start=project.time(Time.PATTERN_START),
    )


def read_controls(
    project: Project, model: Sequence[Statement], nodes: Nodes, links: Links, units: FileUnits
) -> Iterator[Control]:
    written = (statement for statement in model if statement.section == "CONTROLS")
    for number, statement in enumerate(written, start=1):
        if not project.call("getcontrolenabled", number):
            continue
        trigger, link, setting, node, threshold = project.call("getcontrol", number)
        if node:
            at_junction = nodes.kind[node - 1] == NodeKind.JUNCTION
            threshold *= units.pressure if at_junction else units.length
        if links.kind[link - 1] == LinkKind.GPV:  # the toolkit gives its curve, not its status
            action = Action(link - 1, opens=statement.tokens[2].upper().startswith("OPEN"))
        elif setting in (SET_OPEN, SET_CLOSED):
            action = Action(link - 1, opens=setting == SET_OPEN)
        else:
            action = _setting_action(link - 1, setting, links, units)
        yield Control(number, action, Trigger(trigger), node - 1, threshold)


def read_rules(
    project: Project, model: Sequence[Statement], links: Links, units: FileUnits
) -> Iterator[Rule]:
    for number, written in enumerate(_action_values(model), start=1):
        if not project.call("getruleenabled", number):
            continue
        premises, thens, elses, _ = project.call("getrule", number)
        actions = [project.call("getthenaction", number, i + 1) for i in range(thens)]
        actions += [project.call("getelseaction", number, i + 1) for i in range(elses)]
        commands: list[Action | None] = []
        for (link, status, setting), value in zip(actions, written, strict=True):
            if setting != MISSING:
                # The binding cuts a THEN setting to a whole number, so take it from the text.
                commands.append(_setting_action(link - 1, float(value), links, units))
            elif status in (RuleStatus.OPEN, RuleStatus.CLOSED):
                commands.append(Action(link - 1, opens=status == RuleStatus.OPEN))
            else:
                commands.append(None)
        yield Rule(
            number,
            tuple(commands[:thens]),
            tuple(commands[thens:]),
            *_timing(project, number, premises),
        )


def _timing(project: Project, rule: int, premises: int) -> tuple[tuple[Moment, ...], int]:
    moments, latest = [], 0
    for number in range(1, premises + 1):
        *_, variable, relation, _, value = project.call("getpremise", rule, number)
        if variable == Premise.TIME:
            latest = max(latest, int(value))
        if variable in (Premise.TIME, Premise.CLOCK_TIME) and relation == Premise.EQUALS:
            moments.append(Moment(number, variable == Premise.CLOCK_TIME, int(value)))
    return tuple(moments), latest


def _setting_action(link: int, setting: float, links: Links, units: FileUnits) -> Action:
    if links.kind[link] == LinkKind.PUMP and setting == 0:
        return Action(link, opens=False)
    return Action(link, opens=True, setting=setting * units.setting(links.kind[link]))


def _action_values(model: Sequence[Statement]) -> list[list[str]]:
    """Return the last word of each action of each rule."""
    rules: list[list[str]] = []
    acting = False
    for statement in model:
        if statement.section == "RULES":
            keyword = statement.tokens[0].upper()
            acting = keyword.startswith(("THEN", "ELSE")) or (acting and keyword.startswith("AND"))
            if keyword.startswith("RULE"):
                rules.append([])
            elif acting:
                rules[-1].append(statement.tokens[-1].strip('"'))
    return rules
