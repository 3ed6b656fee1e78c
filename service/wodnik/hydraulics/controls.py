"""Keep the toolkit's level controls and rules from undoing what is measured."""

import math
from collections.abc import Sequence

import numpy as np

from wodnik.hydraulics.plant import Boundary, Plant
from wodnik.hydraulics.schedule import Schedule
from wodnik.network.model import LinkKind, Network, NodeKind
from wodnik.network.operation import Action, Control, Moment, Rule
from wodnik.toolkit.codes import MISSING, SET_CLOSED, SET_OPEN, Count, Link, LinkState, RuleStatus
from wodnik.toolkit.project import Project

_NEAR_SWITCHING = 0.01


class Controls:
    """The controls and rules that the toolkit runs. Timed controls are the schedule's."""

    def __init__(self, network: Network, project: Project) -> None:
        self._network, self._project = network, project
        self._controls = [control for control in network.controls if not control.is_timed]
        every = network.actions
        self._opens_wide = {
            action.link for action in every if action.opens and action.setting is None
        }
        self._kind, links = network.links.kind.tolist(), network.links
        # These links are open or shut, and no more: pipes, and pumps that have one speed.
        plain = links.is_pipe | (
            (links.kind == LinkKind.PUMP) & (links.setting == 1) & (links.speed_pattern == 0)
        )
        self._plain = set(np.flatnonzero(plain).tolist())
        self._plain -= {
            action.link for action in every if action.opens and action.setting not in (None, 1)
        }
        self._tank_at = {tank.node: number for number, tank in enumerate(network.tanks)}
        self._moved: set[int] = set()  # by an action that the boundary conditions allow
        self._switches: list[tuple[int, float]] = []
        self._written: dict[object, Action | None] = {}
        self._obeyed: object = None
        self._shifted: Sequence[tuple[Rule, Moment]] = ()
        for number in range(1, project.count(Count.CONTROLS) + 1):
            self._remove(number)

    def obey(self, boundary: Boundary) -> None:
        """Rewrite each action so that it agrees with the boundary conditions."""
        held = (boundary.is_open, boundary.setting, set(boundary.throttle))
        if held == self._obeyed:
            return
        self._obeyed = held
        self._moved, self._switches = set(), []
        for control in self._controls:
            if self._changes(control.number, action := self._allowed(control.action, boundary)):
                self._write_control(control, action)
            if action and control.node in self._tank_at:
                self._switches.append((self._tank_at[control.node], control.threshold))
        for rule in self._network.rules:
            for setter, actions in (
                ("setthenaction", rule.then),
                ("setelseaction", rule.otherwise),
            ):
                for number, written in enumerate(actions, start=1):
                    place = (setter, rule.number, number)
                    if written and self._changes(place, action := self._allowed(written, boundary)):
                        self._project.call(*place, written.link + 1, *self._rule_action(action))

    def catch_up(self, schedule: Schedule, time: int) -> None:
        """Let a rule whose instant the clock has jumped over fire now."""
        for rule, moment in self._shifted:
            self._move(rule, moment, moment.seconds)
        self._shifted = schedule.skipped_moments(time)
        for rule, moment in self._shifted:
            self._move(rule, moment, schedule.now(time, on_clock=moment.on_clock) + 1)

    def near_switching(self, plant: Plant) -> bool:
        level = plant.level.tolist()
        return any(abs(level[tank] - at) < _NEAR_SWITCHING for tank, at in self._switches)

    def read(self, before: Plant) -> Plant:
        """Return the plant with what the controls and rules have done to it."""
        is_open, setting = before.is_open.copy(), before.setting.copy()
        for link in self._moved:
            kind, state = self._kind[link], self._project.link(link, Link.STATE)
            is_open[link] = state != LinkState.CLOSED
            if kind in (LinkKind.PIPE, LinkKind.GPV):
                continue
            value = self._project.link(link, Link.SETTING) * self._network.units.setting(kind)
            if kind == LinkKind.PUMP:
                is_open[link] &= value > 0
                setting[link] = value or setting[link]
            elif value or state in (LinkState.ACTIVE, LinkState.FLOW_UNMET):
                is_open[link] = True  # a PRV that shuts against reverse flow is still at work
                if not math.isclose(value, setting[link], rel_tol=1e-9):
                    setting[link] = value
            elif is_open[link] or link in self._opens_wide:
                setting[link] = np.nan
        return Plant(before.level, is_open, setting)

    def _allowed(self, action: Action, boundary: Boundary) -> Action | None:
        if action.link in self._plain and action.link in boundary.is_open:
            return None
        if allowed := boundary.allow(action):
            self._moved.add(action.link)
        return allowed

    def _changes(self, place: object, action: Action | None) -> bool:
        changes = place not in self._written or self._written[place] != action
        self._written[place] = action
        return changes

    def _remove(self, number: int) -> None:
        # Disabling is not enough: a disabled control on a junction's pressure still fires.
        self._project.call("setcontrol", number, 0, 0, 0.0, 0, 0.0)
        self._project.call("setcontrolenabled", number, 0)

    def _write_control(self, control: Control, action: Action | None) -> None:
        if action is None:
            self._remove(control.number)
            return
        units = self._network.units
        at_junction = self._network.nodes.kind[control.node] == NodeKind.JUNCTION
        setting = self._setting(action)
        if setting == MISSING:
            setting = SET_OPEN if action.opens else SET_CLOSED
        self._project.call(
            "setcontrol",
            control.number,
            control.trigger,
            action.link + 1,
            setting,
            control.node + 1,
            control.threshold / (units.pressure if at_junction else units.length),
        )

    def _rule_action(self, action: Action | None) -> tuple[int, float]:
        if action is None:
            return RuleStatus.NONE, MISSING
        if action.setting is not None:
            return RuleStatus.NONE, self._setting(action)
        return (RuleStatus.OPEN if action.opens else RuleStatus.CLOSED), MISSING

    def _setting(self, action: Action) -> float:
        if action.setting is None:
            return MISSING
        return action.setting / self._network.units.setting(self._network.links.kind[action.link])

    def _move(self, rule: Rule, moment: Moment, seconds: int) -> None:
        *premise, _ = self._project.call("getpremise", rule.number, moment.number)
        self._project.call("setpremise", rule.number, moment.number, *premise, float(seconds))
