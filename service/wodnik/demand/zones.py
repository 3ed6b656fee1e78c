"""The zones that the meters and the shut links cut the network into."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wodnik.arrays import Bools, Floats, Ints
from wodnik.network.model import Network, NodeKind
from wodnik.network.topology import components
from wodnik.sensors.roster import Roster, Sets

NO_ZONE = -1
_PER_METRE_OF_MAIN = 1e-6  # m³/s, which is 1 L/s for a kilometre


@dataclass(frozen=True, eq=False)
class Zones:
    names: tuple[str, ...]
    of_node: Ints  # `NO_ZONE` at a source, and in the pipework between it and its meter
    of_sensor: Ints  # [sensor, 2]: the zones on both sides of a link, or twice that of a node
    adjoin: Bools  # [zone, zone], and each zone adjoins itself
    weight: Floats  # each node's part of its zone's demand, taken over a whole pattern
    typical: Floats  # each zone's demand, or a guess at its size where the model has none
    has_customers: Bools

    def __len__(self) -> int:
        return len(self.names)

    @classmethod
    def find(cls, roster: Roster) -> Self:
        network, links = roster.site.network, roster.site.network.links
        meters = roster.index[roster.is_flow & ~roster.is_check]
        joining = roster.can_open.copy()
        joining[meters] = False
        part = components(network, joining)
        base = _mean_demand(network)
        metered = roster.index[roster.sets == Sets.DEMAND]
        # Rzeszów's rule: a node stands for half the length of the pipes that meet at it.
        ends, size = np.concatenate([links.start, links.end]), len(network.nodes)
        reach = np.bincount(ends, np.tile(links.length * links.is_pipe * joining / 2, 2), size)
        reach *= network.nodes.kind == NodeKind.JUNCTION
        reach[network.inflows] = 0.0
        has_demand = np.bincount(part, base) > 0
        has_source = np.bincount(part, network.nodes.kind == NodeKind.RESERVOIR) > 0
        # Metered customers aside, a model without demands says nothing of where they are not.
        has_none = not np.delete(base, metered).any()
        is_zone = has_demand | ((np.bincount(part, reach) > 0) & (has_none | ~has_source))
        is_zone[part[network.tank_nodes]] = True
        of_node = np.where(is_zone, np.cumsum(is_zone) - 1, NO_ZONE)[part]
        base[metered] = reach[metered] = 0.0
        weight = np.where((np.bincount(part, base) > 0)[part], base, reach) * (of_node != NO_ZONE)
        weight /= np.maximum(np.bincount(part, weight), 1e-300)[part]
        typical = np.bincount(part, base)[is_zone]
        guess = np.maximum(np.bincount(part, reach)[is_zone] * _PER_METRE_OF_MAIN, 1e-4)

        count = int(is_zone.sum())
        adjoin = np.eye(count + 1, dtype=np.bool_)
        adjoin[of_node[links.start[meters]], of_node[links.end[meters]]] = True
        at = roster.index * roster.on_link
        sides = np.where(roster.on_link, [links.start[at], links.end[at]], roster.index)
        return cls(
            names=tuple(_name(network, np.flatnonzero(of_node == z), meters) for z in range(count)),
            of_node=of_node,
            of_sensor=of_node[sides.T],
            adjoin=(adjoin | adjoin.T)[:count, :count],
            weight=weight,
            typical=np.where(typical > 0, typical, guess),
            has_customers=network.has_customers | (has_none & (weight > 0)),
        )

    @cached_property
    def members(self) -> Floats:
        """[zone, node]: 1 where the node is in the zone."""
        return np.asarray(self.of_node == np.arange(len(self))[:, None], np.float64)

    def near(self, roster: Roster) -> tuple[Bools, Bools]:
        """Return [sensor, sensor]: of one family and in one zone, and then in zones that adjoin."""
        inside = (self.of_sensor[:, :, None] == np.arange(len(self))).any(axis=1).astype(np.float64)
        alike = roster.is_quality[:, None] == roster.is_quality
        alike &= ~np.eye(len(roster), dtype=np.bool_)
        return alike & (inside @ inside.T > 0), alike & (inside @ self.adjoin @ inside.T > 0)

    def shares(self, by_pattern: Floats) -> tuple[Floats, Floats]:
        """Return each node's part of its zone's demand at one time, and each zone's demand."""
        drawn = np.maximum(by_pattern, 0.0) * (self.weight > 0)
        total = self.total(drawn)
        of_zone = self.at_nodes(total)
        return np.divide(drawn, of_zone, out=self.weight.copy(), where=of_zone > 0), total

    def total(self, by_node: Floats) -> Floats:
        return self.sum_by(self.of_node, by_node)

    def sum_by(self, zone: Ints, values: Floats) -> Floats:
        """Add each value to its zone. One in `NO_ZONE` is left out."""
        return np.bincount(zone - NO_ZONE, values, len(self) + 1)[1:].astype(np.float64)

    def at_nodes(self, by_zone: Floats) -> Floats:
        """Give each node its zone's value, or zero where it has no zone."""
        return np.append(by_zone, 0.0)[self.of_node]


def _mean_demand(network: Network) -> Floats:
    demands = network.demands
    mean = demands.base * network.patterns.means[demands.pattern]
    return np.maximum(np.bincount(demands.node, mean, len(network.nodes)), 0.0).astype(np.float64)


def _name(network: Network, nodes: Ints, meters: Ints) -> str:
    """Call a zone after its first tank or reservoir, or else a node at which a meter feeds it."""
    stores = nodes[network.nodes.kind[nodes] != NodeKind.JUNCTION]
    inlets = [node for node in network.links.end[meters].tolist() if node in nodes]
    return f"zone {network.nodes.ids[[*stores, *inlets, nodes[0]][0]]}"
