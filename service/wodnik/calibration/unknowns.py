"""The hydraulic parameters of a site, each with its prior."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from wodnik.arrays import Bools
from wodnik.calibration.ageing import Material
from wodnik.calibration.groups import Group
from wodnik.calibration.parameters import Kind, Parameter
from wodnik.calibration.remodel import loses_by_setting, loss_coefficient
from wodnik.calibration.snapshots import compared_sensors
from wodnik.demand.zones import Zones
from wodnik.network.model import LinkKind, Network, NodeKind
from wodnik.network.topology import nearest_source
from wodnik.sensors.roster import Roster

ALL_PIPES = "all pipes"
MOST_DATUM = 10.0  # m. More is a wrong unit or a wrong place, and no zero error.
SHUT_LOSS = 1e8
_THROTTLED_FROM = 5.0  # a loss coefficient that no open valve has
_DATUM, _LEVEL_DATUM, _MODEL_HEAD = 0.2, 0.1, 0.5  # m


def roughness_of_groups(groups: Sequence[Group]) -> Iterator[Parameter]:
    """All pipes move together, each group beside that, and each pipe beside its group."""
    fitted = [group for group in groups if group.material != Material.PLASTIC]
    if fitted:
        every = tuple(sorted(link for group in fitted for link in group.links.tolist()))
        yield Parameter(Kind.ROUGHNESS, ALL_PIPES, every, 0.6, low=-3, high=3)
    for group in fitted:
        yield Parameter(Kind.ROUGHNESS, group.name, tuple(group.links.tolist()), 0.35, 0, -3, 3)


def roughness_of_pipes(network: Network, groups: Sequence[Group]) -> Iterator[Parameter]:
    for group in groups:
        for link in group.links.tolist() if group.material != Material.PLASTIC else ():
            name = f"pipe {network.links.ids[link]}"
            yield Parameter(Kind.ROUGHNESS, name, (link,), 0.3, 0, -2, 2, is_detail=True)


def datums(roster: Roster) -> Iterator[Parameter]:
    network, limits = roster.site.network, (0.0, -MOST_DATUM, MOST_DATUM, True)
    for sensor in np.flatnonzero(compared_sensors(roster) & roster.is_head).tolist():
        yield Parameter(Kind.DATUM, roster.sensors[sensor].tag, (sensor,), _DATUM, *limits)
    for node in np.flatnonzero(network.nodes.kind != NodeKind.JUNCTION).tolist():
        here = roster.is_head & (roster.index == node)
        is_tank = network.nodes.kind[node] == NodeKind.TANK
        if tags := [roster.sensors[s].tag for s in np.flatnonzero(here & ~roster.is_check)]:
            spread = _LEVEL_DATUM if is_tank else _DATUM
            yield Parameter(Kind.HEAD, " and ".join(tags), (node,), spread, *limits)
        elif not is_tank and not here.any() and not network.nodes.head_pattern[node]:
            name = f"reservoir {network.nodes.ids[node]}"
            yield Parameter(Kind.HEAD, name, (node,), _MODEL_HEAD, *limits)


def plant(roster: Roster) -> Iterator[Parameter]:
    """Pump curves, the settings of reducers, and the valves that the model has throttled."""
    network, links = roster.site.network, roster.site.network.links
    for link in network.curves:
        if links.kind[link] == LinkKind.PUMP:
            for kind in (Kind.PUMP_HEAD, Kind.PUMP_FLOW):
                yield Parameter(kind, links.ids[link], (link,), 0.05, 0, -0.7, 0.4, is_wild=True)
    for link in np.flatnonzero(standing_links(roster) & links.is_open & ~links.is_pipe).tolist():
        if links.kind[link] in (LinkKind.PRV, LinkKind.PSV) and np.isfinite(links.setting[link]):
            least = -float(links.setting[link])
            yield Parameter(Kind.SETTING, links.ids[link], (link,), 0.5, 0, least, 50, True)
        elif is_plain(network, link) and loss_coefficient(network, link) >= _THROTTLED_FROM:
            yield loss_of(network, link, loss_coefficient(network, link), spread=1.5)


def loss_of(network: Network, link: int, usual: float, *, spread: float) -> Parameter:
    low, high = math.log(0.01), math.log(SHUT_LOSS)
    usual = min(max(math.log(usual), low), high)
    return Parameter(Kind.LOSS, network.links.ids[link], (link,), spread, usual, low, high)


def demand_areas(roster: Roster, zones: Zones) -> Iterator[Parameter]:
    """The customers of a zone are split by the pressure logger that is nearest."""
    network, links = roster.site.network, roster.site.network.links
    has_logger = np.zeros(len(network.nodes), np.bool_)
    has_logger[roster.index[compared_sensors(roster) & roster.is_head]] = True
    inside = links.is_open & (zones.of_node[links.start] == zones.of_node[links.end])
    ends = links.start[inside], links.end[inside]
    nearest = nearest_source(np.concatenate(ends), np.concatenate(ends[::-1]), has_logger)
    nearest[~network.has_customers | (zones.weight == 0)] = -1
    for node in np.unique(nearest[nearest >= 0]).tolist():
        members = np.flatnonzero(nearest == node)
        if zones.weight[members].sum() < 0.99:
            name = f"around {network.nodes.ids[node]}"
            yield Parameter(Kind.SPREAD, name, tuple(members.tolist()), 0.2, 0, -1.5, 1.5)


def standing_links(roster: Roster) -> Bools:
    """Return the links that nothing moves, whose state only the model vouches for."""
    standing: Bools = roster.site.network.links.kind != LinkKind.PUMP
    standing[roster.operated] = standing[roster.valve[roster.valve >= 0]] = False
    return standing


def is_plain(network: Network, link: int) -> bool:
    """Whether a link is a pipe, or a valve that regulates nothing."""
    links = network.links
    wide_open = np.isnan(links.setting[link]) and links.kind[link] != LinkKind.GPV
    return bool(wide_open or loses_by_setting(network, link))
