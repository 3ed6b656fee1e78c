"""How a snapshot's observations follow each parameter, in closed form."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from wodnik.arrays import Floats
from wodnik.calibration.friction import Friction
from wodnik.calibration.parameters import Kind, Parameter
from wodnik.calibration.remodel import Remodelled
from wodnik.calibration.steady import Steady, SteadySolver
from wodnik.demand.zones import Zones
from wodnik.hydraulics.conductance import MINOR_LOSS
from wodnik.network.model import Network


class Slopes:
    def __init__(
        self, solver: SteadySolver, zones: Zones, first: Network, parameters: Sequence[Parameter]
    ) -> None:
        self._solver, self._zones, self._count = solver, zones, len(parameters)
        self._friction, self._heads = Friction(first), np.asarray(solver.heads.toarray())
        self._members: dict[Kind, tuple[list[int], csr_array]] = {}
        for kind in {parameter.kind for parameter in parameters}:
            columns = [at for at, parameter in enumerate(parameters) if parameter.kind == kind]
            members = [parameters[at].members for at in columns]
            ends = np.cumsum([0, *map(len, members)])
            entries = np.ones(ends[-1]), np.concatenate(members), ends
            self._members[kind] = columns, csr_array(entries)

    def at(self, steady: Steady) -> Floats:
        """Return [observation, parameter], up to what the demands and driven valves would undo."""
        slopes = np.zeros((len(steady.error), self._count))
        for kind, (columns, members) in self._members.items():
            effect, weight = self._by_element(kind, steady)
            width = members.shape[1]
            slopes[:, columns] = np.asarray(members @ (effect * weight)[:, :width].T).T
        return slopes

    def _by_element(self, kind: Kind, steady: Steady) -> tuple[Floats, Floats]:
        """Return [observation, element] and a weight for each element, whose product it is."""
        influence, solver = steady.influence, self._solver
        if kind == Kind.DATUM:
            effect = np.zeros((len(steady.error), solver.sensors.max() + 1))
            effect[np.arange(len(solver.sensors)), solver.sensors] = 1.0
            return effect, np.full(effect.shape[1], -1.0)
        if kind == Kind.SETTING:
            return influence.by_setting, np.ones(len(influence.conductance))
        if kind == Kind.HEAD:
            return self._by_head(steady), np.ones(len(steady.wanted))
        if kind == Kind.SPREAD:
            by_draw, inside = -influence.by_inflow * influence.served, self._zones.members
            of_zone = (by_draw * steady.shares) @ inside.T @ inside
            return by_draw - of_zone, steady.shares * self._zones.at_nodes(steady.guess.demand)
        loss = extra_loss(kind, solver.model, self._friction, steady)
        return influence.by_push, -influence.conductance * loss

    def _by_head(self, steady: Steady) -> Floats:
        network, influence = self._solver.model.network, steady.influence
        effect = self._heads.copy()
        fixed = np.concatenate([network.reservoirs, network.tank_nodes])
        for ends, sign in ((network.links.start, 1), (network.links.end, -1)):
            for link in np.flatnonzero(np.isin(ends, fixed)).tolist():
                pushed = sign * influence.conductance[link]
                effect[:, ends[link]] += pushed * influence.by_push[:, link]
        return effect


def head_loss(network: Network, steady: Steady) -> Floats:
    head = steady.solution.head
    return np.nan_to_num(head[network.links.start] - head[network.links.end])


def loss_per_coefficient(network: Network, flow: Floats) -> Floats:
    diameter = np.where(network.links.diameter > 0, network.links.diameter, np.inf)
    return np.asarray(MINOR_LOSS * flow * np.abs(flow) / diameter**4)


def extra_loss(kind: Kind, model: Remodelled, friction: Friction, steady: Steady) -> Floats:
    """Return the head that each link would lose more, at its flow, for one more of a parameter."""
    links, flow = model.network.links, steady.solution.flow
    loss = head_loss(model.network, steady)
    minor = links.minor_loss * loss_per_coefficient(model.network, flow)
    if kind == Kind.ROUGHNESS:
        slope = friction.loss_by_factor(links.roughness, links.diameter, flow)
        return (loss - minor) * slope * model.slack
    if kind == Kind.BORE:
        return (loss - minor) * friction.loss_by_bore(
            links.roughness, links.diameter, flow
        ) - 4 * minor
    if kind == Kind.LOSS:
        return np.where(links.is_pipe, minor, loss)
    if kind == Kind.PUMP_HEAD:
        return loss
    return -flow / np.maximum(steady.influence.conductance, 1e-12)  # PUMP_FLOW
