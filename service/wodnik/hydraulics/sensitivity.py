"""How a solution answers small changes, from one sparse factorisation of the linearised network."""

from dataclasses import dataclass

import numpy as np
import qdldl
from scipy.sparse import csc_matrix, csr_array

from wodnik.arrays import Bools, Floats, Ints
from wodnik.hydraulics.conductance import Conductance
from wodnik.hydraulics.plant import Plant
from wodnik.hydraulics.solution import Solution
from wodnik.network.model import LinkKind, Network, NodeKind

_AT_SETTING = 0.005  # m
_THROUGH_FREE_VALVE = 1e-3  # m²/s. Any value gives the same answers, for the flow is free anyway.


@dataclass(frozen=True, eq=False)
class Response:
    """What some changes do, per unit of each. The first axis of every array is the change."""

    network: Network
    conductance: Floats
    head: Floats  # at every node
    _pushed: Floats  # extra flow through each of the valves, and a last column of zeros
    _valve_number: Ints

    def loss(self, links: Ints) -> Floats:
        return (
            self.head[:, self.network.links.start[links]]
            - self.head[:, self.network.links.end[links]]
        )

    def flow(self, links: Ints) -> Floats:
        return (
            self.conductance[links] * self.loss(links) + self._pushed[:, self._valve_number[links]]
        )


@dataclass(frozen=True, eq=False)
class Influence:
    """How some observations answer a change anywhere. The first axis is the observation."""

    conductance: Floats
    by_inflow: Floats  # at each node
    by_push: Floats  # extra flow along each link, shut ones included
    by_setting: Floats  # of each link; it is zero but for the valves that hold a pressure
    served: Floats  # the share of each node's demand


class Linearisation:
    """Continuity at the junctions gives a symmetric matrix, with the network's own sparsity.

    A valve that holds a pressure would spoil the symmetry. So it is a link like any other, with
    an extra flow that is chosen afterwards to leave its pressure unchanged.
    """

    def __init__(self, network: Network, *, required_pressure: float) -> None:
        self._network, self._required = network, required_pressure
        self._conductances = Conductance(network)
        links, size = network.links, len(network.nodes)
        self._regulators = np.flatnonzero(np.isin(links.kind, (LinkKind.PRV, LinkKind.PSV)))
        row = np.concatenate([np.minimum(links.start, links.end), np.arange(size)])
        column = np.concatenate([np.maximum(links.start, links.end), np.arange(size)])
        places, self._entry = np.unique(column * size + row, return_inverse=True)
        pointers = np.searchsorted(places, np.arange(size + 1) * size)
        is_diagonal = (places // size == places % size).astype(np.float64)
        self._matrix = csc_matrix((is_diagonal, places % size, pointers), shape=(size, size))
        self._factors = qdldl.Solver(self._matrix, upper=True)

    def respond(
        self,
        solution: Solution,
        plant: Plant,
        wanted: Floats,
        *,
        draws: Floats,
        free_valves: Ints,
        lifts: Ints,
    ) -> Response:
        """Return the response to three kinds of change, in this order.

        Each row of `draws` is more demand at each node. Each of `free_valves` is opened further,
        in a unit that only its own flow and loss give a meaning to. Each of `lifts` is a tank or
        reservoir whose head rises.
        """
        network, start, end = self._network, self._network.links.start, self._network.links.end
        free, conductance, served, holding, held = self._about(solution, plant, wanted, free_valves)
        valves = np.concatenate([free_valves, holding])

        first_valve, count = len(draws), len(draws) + len(free_valves) + len(lifts)
        pushes = np.concatenate(
            [first_valve + np.arange(len(free_valves)), count + np.arange(len(holding))]
        )
        inflow = np.zeros((count + len(holding), len(free)))
        np.multiply(draws, -served, out=inflow[:first_valve])
        inflow[pushes, start[valves]], inflow[pushes, end[valves]] = -1.0, 1.0
        lifted = np.arange(count - len(lifts), count)
        for change, node in zip(lifted.tolist(), lifts.tolist(), strict=True):
            joined = np.flatnonzero((start == node) | (end == node))
            np.add.at(inflow[change], start[joined] + end[joined] - node, conductance[joined])
        inflow *= free
        inflow[lifted, lifts] = 1.0
        head = self._heads(inflow)

        pushed = np.zeros((len(head), len(valves) + 1))
        pushed[pushes, np.arange(len(valves))] = 1.0
        if len(holding):
            undo = -np.linalg.lstsq(head[count:, held].T, head[:count, held].T)[0].T
            head = head[:count] + undo @ head[count:]
            pushed = pushed[:count] + undo @ pushed[count:]
        number = np.full(len(start), -1)
        number[valves] = np.arange(len(valves))
        return Response(network, conductance, head, pushed, number)

    def influence(
        self,
        solution: Solution,
        plant: Plant,
        wanted: Floats,
        *,
        heads: csr_array,
        flows: csr_array,
        free_valves: Ints,
    ) -> Influence:
        """The adjoint of `respond`: a solve for each observation, however many the changes.

        An observation is a row of `heads` times the heads, plus that of `flows` times the flows.
        """
        start, end = self._network.links.start, self._network.links.end
        free, conductance, served, holding, held = self._about(solution, plant, wanted, free_valves)
        count, direct = heads.shape[0], flows.tocoo()
        seen = np.vstack([heads.toarray(), np.zeros((len(held), len(free)))])
        np.add.at(seen, (direct.row, start[direct.col]), direct.data * conductance[direct.col])
        np.add.at(seen, (direct.row, end[direct.col]), -direct.data * conductance[direct.col])
        seen[count + np.arange(len(held)), held] = 1.0
        by_inflow = self._heads(seen * free)
        by_push = by_inflow[:, end] - by_inflow[:, start]
        np.add.at(by_push, (direct.row, direct.col), direct.data)
        by_setting = np.zeros((count, len(start)))
        if len(holding):
            gain = np.linalg.lstsq(by_push[count:, holding].T, by_push[:count, holding].T)[0].T
            by_inflow = by_inflow[:count] - gain @ by_inflow[count:]
            by_push = by_push[:count] - gain @ by_push[count:]
            by_setting[:, holding] = gain
        return Influence(conductance, by_inflow, by_push, by_setting, served)

    def _about(
        self, solution: Solution, plant: Plant, wanted: Floats, free_valves: Ints
    ) -> tuple[Bools, Floats, Floats, Ints, Ints]:
        """Factorise. Return the free nodes, conductances, served shares and `_holding`."""
        network, start, end = self._network, self._network.links.start, self._network.links.end
        known = solution.supplied & np.isfinite(solution.head)
        free = known & (network.nodes.kind == NodeKind.JUNCTION)
        holding, held = self._holding(solution, plant, free_valves)
        conductance = self._conductances.at(solution, plant)
        conductance[free_valves] = conductance[holding] = _THROUGH_FREE_VALVE
        conductance *= known[start] & known[end]
        served, by_pressure = self._outflow(solution, wanted)
        self._factorise(conductance, by_pressure, free)
        return free, conductance, served, holding, held

    def _heads(self, inflow: Floats) -> Floats:
        return np.array([self._factors.solve(row) for row in inflow]).reshape(inflow.shape)

    def _holding(self, solution: Solution, plant: Plant, free_valves: Ints) -> tuple[Ints, Ints]:
        """Return the valves that are holding a pressure, and the node at which each does."""
        links, valves = self._network.links, self._regulators
        node = np.where(links.kind[valves] == LinkKind.PRV, links.end[valves], links.start[valves])
        holds = np.abs(solution.pressure[node] - plant.setting[valves]) < _AT_SETTING
        holds &= solution.passes[valves] & ~(valves[:, None] == free_valves).any(axis=1)
        return valves[holds], node[holds]

    def _outflow(self, solution: Solution, wanted: Floats) -> tuple[Floats, Floats]:
        """Return the share of demand that is served, and how the outflow grows with pressure."""
        pressure = np.maximum(np.nan_to_num(solution.pressure), 0.0)
        served = np.sqrt(np.minimum(pressure / self._required, 1.0))
        delivered = np.where(wanted > 0, wanted * served, wanted)
        # The rest is lost through emitters, or else by leakage, whose exponent is about 1.
        exponent = np.where(self._network.nodes.has_emitter, self._network.emitter_exponent, 1.0)
        growth = exponent * np.maximum(solution.demand - delivered, 0.0)
        growth += 0.5 * np.maximum(delivered, 0.0) * (served < 1)
        return served, growth / np.maximum(pressure, 0.01)

    def _factorise(self, conductance: Floats, by_pressure: Floats, free: Bools) -> None:
        start, end, size = self._network.links.start, self._network.links.end, len(free)
        total = np.bincount(start, conductance, size) + np.bincount(end, conductance, size)
        diagonal = np.where(free, (total + by_pressure) * (1 + 1e-14) + 1e-12, 1.0)
        values = np.concatenate([-conductance * (free[start] & free[end]), diagonal])
        self._matrix.data[:] = np.bincount(self._entry, values)
        self._factors.update(self._matrix, upper=True)
