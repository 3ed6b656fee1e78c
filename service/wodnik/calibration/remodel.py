"""The hydraulic model that some parameter values make of the first one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats
from wodnik.calibration.friction import Friction
from wodnik.calibration.parameters import Kind, Values
from wodnik.demand.zones import Zones
from wodnik.network.model import Curve, LinkKind, Network
from wodnik.sensors.roster import Roster


class Remodelled(NamedTuple):
    """The network's `toolkit_text` is still the first model's."""

    network: Network
    datum: Floats  # by sensor: how much higher it stands than the table says
    lift: Floats  # by node: the same for the head of a tank or reservoir
    slack: Floats  # by link: how much of more roughness would count, short of its limit
    opened: frozenset[int]


def remodel(roster: Roster, zones: Zones, first: Network, values: Values) -> Remodelled:
    links, nodes = first.links, first.nodes
    total = {kind: np.zeros(max(len(links), len(nodes), len(roster))) for kind in Kind}
    for parameter, value in values.items():
        total[parameter.kind][list(parameter.members)] += value
    on_links = {kind: sums[: len(links)] for kind, sums in total.items()}
    roughness, slack = Friction(first).moved(links.roughness, on_links[Kind.ROUGHNESS])
    is_open, minor_loss = links.is_open & (on_links[Kind.SHUT] == 0), links.minor_loss.copy()
    setting = links.setting + on_links[Kind.SETTING]
    throttled = [parameter.members[0] for parameter in values if parameter.kind == Kind.LOSS]
    for link in throttled:
        is_open[link] = True
        (setting if loses_by_setting(first, link) else minor_loss)[link] = np.exp(
            on_links[Kind.LOSS][link]
        )
    by_flow, by_head = np.exp(on_links[Kind.PUMP_FLOW]), np.exp(on_links[Kind.PUMP_HEAD])
    lift, datum = total[Kind.HEAD][: len(nodes)], total[Kind.DATUM][: len(roster)]
    sets_head = roster.is_head & ~roster.is_check & (lift[roster.index * roster.is_head] != 0)
    datum[sets_head] = lift[roster.index[sets_head]]
    elevation = nodes.elevation + lift
    elevation[roster.index[sets_head]] = nodes.elevation[roster.index[sets_head]]
    network = replace(
        first,
        nodes=replace(nodes, elevation=elevation),
        links=replace(
            links,
            roughness=roughness,
            diameter=links.diameter * np.exp(on_links[Kind.BORE]),
            minor_loss=minor_loss,
            setting=setting,
            is_open=is_open,
        ),
        curves={
            link: Curve(curve.flow * by_flow[link], curve.head * by_head[link])
            for link, curve in first.curves.items()
        },
        demands=first.demands._replace(
            base=first.demands.base * _spread(zones, total[Kind.SPREAD][: len(nodes)], first)
        ),
    )
    return Remodelled(network, datum, lift, slack, frozenset(throttled))


def loses_by_setting(network: Network, link: int) -> bool:
    """A throttle valve with a setting has that as its loss coefficient, and no minor loss."""
    links = network.links
    return bool(links.kind[link] == LinkKind.TCV and np.isfinite(links.setting[link]))


def loss_coefficient(network: Network, link: int) -> float:
    links = network.links
    return float((links.setting if loses_by_setting(network, link) else links.minor_loss)[link])


def _spread(zones: Zones, logs: Floats, network: Network) -> Floats:
    """Return a factor for each demand, such that each zone draws as much as before."""
    factor = np.exp(logs)
    scale = zones.at_nodes(zones.total(zones.weight * factor))
    factor = np.divide(factor, scale, out=np.ones(len(logs)), where=zones.weight > 0)
    return np.where(np.abs(factor - 1) < 1e-9, 1.0, factor)[network.demands.node]
