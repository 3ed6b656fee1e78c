"""A scenario: timed actions, checked against a site before anything runs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import Any

from wodnik.demand.zones import Zones
from wodnik.network.model import LinkKind, Network, NodeKind
from wodnik.quality.site_recipe import site_recipe
from wodnik.sensors.roster import Roster
from wodnik.site.elements import find_link, find_node
from wodnik.site.load import Site
from wodnik.site.sensor import Quantity
from wodnik.site.sensor_table import check_place, dimension_of
from wodnik.site.settings_file import read_toml
from wodnik.units import DAY, HOUR, MINUTE, Dimension, parse_amount, spell_duration
from wodnik_connectors.errors import InputError, suggestion

LONGEST = 14 * DAY
MOST_ACTIONS = 200
_LONGEST_NAME = 200
_MOST_REPORTED = 20_000_000  # values of one quantity
MOST_CHLORINE = 20.0  # mg/L


class Do(StrEnum):
    SHUT_SOURCE = "shut_source"
    SHUT_PUMP = "shut_pump"
    SHUT_TANK = "shut_tank"
    CLOSE = "close"
    OPEN = "open"
    SET_SETTING = "set_setting"
    SET_SPEED = "set_speed"
    FIRE_FLOW = "fire_flow"
    BURST = "burst"
    SCALE_DEMAND = "scale_demand"
    SET_DOSE = "set_dose"
    ADD_BOOSTER = "add_booster"


ON_LINKS = (Do.SHUT_PUMP, Do.CLOSE, Do.OPEN, Do.SET_SETTING, Do.SET_SPEED)
_AMOUNTS: dict[Do, dict[str, Dimension]] = {
    Do.SET_SETTING: {"setting": Dimension.RATIO},  # or what its valve takes
    Do.SET_SPEED: {"speed": Dimension.RATIO},
    Do.FIRE_FLOW: {"flow": Dimension.FLOW},
    Do.BURST: {"flow": Dimension.FLOW},
    Do.SCALE_DEMAND: {"factor": Dimension.RATIO},
    Do.SET_DOSE: {"chlorine": Dimension.CONCENTRATION},
    Do.ADD_BOOSTER: {"setpoint": Dimension.CONCENTRATION, "dose": Dimension.CONCENTRATION},
}
_MOST = {"speed": 3.0, "factor": 100.0, "flow": 100.0}
_MOST |= dict.fromkeys(("chlorine", "setpoint", "dose"), MOST_CHLORINE)


@dataclass(frozen=True, kw_only=True)
class Action:
    """Times are seconds after the start, and the amount is in SI."""

    do: Do
    element: str  # empty for all demand
    targets: tuple[int, ...]  # nodes, or one link
    at: int = 0
    until: float = math.inf
    key: str = ""  # that gave the amount
    amount: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Make one with `load_scenario`. Times are in seconds."""

    name: str = "What if"
    duration: int = 2 * DAY
    step: int = 15 * MINUTE
    report: int = HOUR
    actions: tuple[Action, ...] = ()
    layout: str = ""  # of the network that it was checked against


def load_scenario(site: Site, source: str | PathLike[str] | Mapping[str, Any]) -> Scenario:
    """Read a scenario from a TOML file, or from the same keys in a mapping.

    Raises `InputError`, with every mistake that it has.
    """
    if isinstance(source, Mapping):
        return _scenario(site, source, "the scenario")
    return _scenario(site, read_toml(Path(source))[0], Path(source).name)


def _scenario(site: Site, table: Mapping[str, Any], name: str) -> Scenario:
    try:
        _check_keys(table, ("name", "hours", "step", "report", "action"))
        if len(title := str(table.get("name", Scenario.name))) > _LONGEST_NAME:
            raise ValueError(f"name may have up to {_LONGEST_NAME} characters.")
        duration = horizon(table.get("hours", Scenario.duration / HOUR))
        step = _seconds(table, "step", default_step(site), least=MINUTE, most=HOUR)
        report = _seconds(table, "report", Scenario.report, least=MINUTE, most=LONGEST)
        if duration // report * len(site.network.nodes) > _MOST_REPORTED:
            raise ValueError(
                "the results would be too large. Give a longer report, or fewer hours."
            )
        listed = table.get("action", [])
        if not isinstance(listed, list | tuple) or not all(isinstance(a, Mapping) for a in listed):
            raise ValueError("write each action under [[action]], with two brackets.")
        if len(listed) > MOST_ACTIONS:
            raise ValueError(f"it has {len(listed)} actions, and the most is {MOST_ACTIONS}.")
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    actions, mistakes = [], []
    for number, keys in enumerate(listed, start=1):
        try:
            actions.append(_action(site, keys, duration))
        except ValueError as error:
            mistakes.append(f"{name}, action {number}: {error}")
    if mistakes:
        raise InputError("\n".join(mistakes))
    return Scenario(
        name=title,
        duration=duration,
        step=step,
        report=report,
        actions=tuple(actions),
        layout=site.network.layout,
    )


def default_step(site: Site) -> int:
    return max(site.settings.interval, Scenario.step)


def duration_of(hours: float) -> int:
    """The same as `horizon` for a function's argument: it raises `InputError`."""
    try:
        return horizon(hours)
    except ValueError as error:
        raise InputError(str(error)) from None


def horizon(hours: object) -> int:
    """Return the seconds in a number of hours, or raise `ValueError`."""
    if isinstance(hours, bool) or not (
        isinstance(hours, int | float) and MINUTE <= hours * HOUR <= LONGEST
    ):
        raise ValueError(
            f"hours must be a number over 0 and up to {LONGEST // HOUR}, not {hours!r}."
        )
    return round(hours * HOUR)


def _action(site: Site, keys: Mapping[str, Any], duration: int) -> Action:
    spelled = str(keys.get("type", ""))
    if spelled not in set(Do):
        cure = suggestion(spelled, Do) or f" Use one of {', '.join(Do)}."
        raise ValueError(f'there is no type "{spelled}".{cure}')
    do = Do(spelled)
    amounts = _AMOUNTS.get(do, {})
    _check_keys(keys, ("type", "element", "at", "for", *amounts))
    element = str(keys.get("element", ""))
    if not element and do != Do.SCALE_DEMAND:
        raise ValueError(f"{do} needs an element.")
    targets = _TARGETS.get(do, _link)(site, element)
    at = _seconds(keys, "at", 0, least=0, most=LONGEST)
    if at >= duration:
        raise ValueError(f"at is not before the scenario's end, after {spell_duration(duration)}.")
    until = at + _seconds(keys, "for", 0, least=1, most=LONGEST) if "for" in keys else math.inf
    if not amounts:
        return Action(do=do, element=element, targets=targets, at=at, until=until)
    if len(given := [key for key in amounts if key in keys]) != 1:
        raise ValueError(f"{do} needs {'either ' * (len(amounts) > 1)}{' or '.join(amounts)}.")
    [key], dimension = given, amounts[given[0]]
    if do in (Do.SET_SETTING, Do.SET_SPEED):
        check_place(Quantity(key), targets[0], site.network)
        dimension = dimension_of(Quantity(key), targets[0], site.network)
    if dimension == Dimension.CONCENTRATION and not site_recipe(site).has_chlorine:
        raise ValueError("the site models no chlorine. Give each source's chlorine in site.toml.")
    amount = _amount(key, keys[key], dimension)
    if not 0 <= amount <= _MOST.get(key, 1e9):
        raise ValueError(f'{key} "{keys[key]}" is out of range.')
    return Action(
        do=do, element=element, targets=targets, at=at, until=until, key=key, amount=amount
    )


def _check_keys(table: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for key in table:
        if key not in known:
            cure = suggestion(str(key), known) or f" Known here: {', '.join(known)}."
            raise ValueError(f'there is no key "{key}".{cure}')


def _amount(key: str, value: object, dimension: Dimension) -> float:
    try:
        return parse_amount(str(value), dimension)
    except ValueError as error:
        raise ValueError(f"in {key}, {error}") from None


def _seconds(table: Mapping[str, Any], key: str, default: int, *, least: int, most: int) -> int:
    if key not in table:
        return default
    if ":" in str(table[key]):
        raise ValueError(f'{key} is a length of time, such as "2h", and not a time of day.')
    seconds = 0.0 if table[key] == 0 else _amount(key, table[key], Dimension.DURATION)
    if not least <= seconds <= most:
        limits = f"from {spell_duration(least)} to {spell_duration(most)}"
        raise ValueError(f'{key} "{table[key]}" must be {limits}.')
    return round(seconds)


def _link(site: Site, name: str) -> tuple[int, ...]:
    return (find_link(site.network, name),)


def _pump(site: Site, name: str) -> tuple[int, ...]:
    if site.network.links.kind[link := find_link(site.network, name)] != LinkKind.PUMP:
        raise ValueError(f'"{name}" is not a pump. To shut a pipe or a valve, use "close".')
    return (link,)


def _node(network: Network, name: str, kind: NodeKind) -> tuple[int, ...]:
    if network.nodes.kind[node := find_node(network, name)] != kind:
        raise ValueError(f'"{name}" is not a {kind.name.lower()}.')
    return (node,)


def _source(site: Site, name: str) -> tuple[int, ...]:
    network = site.network
    if (node := find_node(network, name)) not in network.sources:
        sources = ", ".join(network.nodes.ids[source] for source in network.sources[:10])
        raise ValueError(f'"{name}" is not a source. The sources are {sources}.')
    return (node,)


def _leak(site: Site, name: str) -> tuple[int, ...]:
    """A pipe loses its water at the junctions at its ends. An ID of both kinds means the node,
    unless "pipe " stands before it.
    """
    network, links = site.network, site.network.links
    link = links.index.get(name, links.index.get(name.removeprefix("pipe ")))
    if name in network.nodes.index or link is None:
        return _node(network, name, NodeKind.JUNCTION)
    ends = (int(links.start[link]), int(links.end[link]))
    if junctions := tuple(end for end in ends if network.nodes.kind[end] == NodeKind.JUNCTION):
        return junctions
    raise ValueError(f'"{name}" has a junction at neither end.')


def _customers(site: Site, name: str) -> tuple[int, ...]:
    if not name:
        return tuple(range(len(site.network.nodes)))
    if name.startswith("zone ") and name not in site.network.nodes.index:
        zones = Zones.find(Roster(site, site_recipe(site)))
        if name not in zones.names:
            raise ValueError(f'there is no "{name}". The zones are {", ".join(zones.names)}.')
        return tuple((zones.of_node == zones.names.index(name)).nonzero()[0].tolist())
    return _node(site.network, name, NodeKind.JUNCTION)


_TARGETS: dict[Do, Callable[[Site, str], tuple[int, ...]]] = {
    Do.SHUT_SOURCE: _source,
    Do.SHUT_PUMP: _pump,
    Do.SHUT_TANK: lambda site, name: _node(site.network, name, NodeKind.TANK),
    Do.FIRE_FLOW: lambda site, name: _node(site.network, name, NodeKind.JUNCTION),
    Do.BURST: _leak,
    Do.SCALE_DEMAND: _customers,
    Do.SET_DOSE: _source,
    Do.ADD_BOOSTER: lambda site, name: (find_node(site.network, name),),
}
