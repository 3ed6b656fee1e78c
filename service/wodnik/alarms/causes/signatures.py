"""What each thing that could be wrong would do to the witnesses, and to the zones' balances."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from wodnik.alarms.causes.history import Scene
from wodnik.arrays import Bools, Floats, Ints
from wodnik.demand.valves import Valves
from wodnik.demand.zones import NO_ZONE, Zones
from wodnik.hydraulics.handle import SolveError
from wodnik.hydraulics.plant import Boundary
from wodnik.hydraulics.sensitivity import Linearisation
from wodnik.hydraulics.solution import Solution
from wodnik.hydraulics.solver import Solver
from wodnik.network.model import LinkKind, NodeKind
from wodnik.sensors.roster import Roster, Sets
from wodnik.units import HOUR


class Signatures(NamedTuple):
    """Means over some scenes. The first axis has the witnesses, and then the zones' balances."""

    leak: Floats  # [row, link]: of 1 m³/s
    loss: Floats  # [row, link]: of one more metre of head loss, at the link's usual flow
    error: Floats  # [row, suspect sensor]: of its reading one too high
    free: Floats  # [row, unknown]: of what the estimator fits, in zones' demands and then valves
    push: Floats  # [row, link]: of 1 m³/s more along it
    flow: Floats  # by link: the root mean square
    lift: Floats  # by link: the metres more that a pump lifts for a share more of speed


class Simulator:
    """Solves past scenes again, with leaks put in."""

    def __init__(self, roster: Roster, zones: Zones, solver: Solver) -> None:
        self._roster, self._zones, self._solver = roster, zones, solver
        self._network = network = roster.site.network
        required, links = roster.site.settings.supply.required_pressure, network.links
        self._linearisation = Linearisation(network, required_pressure=required)
        self._driven, self._controlled = Valves(roster).links, sorted(network.controlled_links)
        at_source = roster.sets == Sets.RESERVOIR_HEAD
        self.witnesses: Ints = np.flatnonzero(roster.is_flow | roster.is_head & ~at_source)
        # A level can be wrong in two ways: in how fast it moves, and in where it stands.
        self._fixed = np.flatnonzero(roster.is_level | at_source)
        self.suspects: Ints = np.concatenate([self.witnesses, self._fixed])
        again = np.flatnonzero(roster.is_level[self._fixed]) + len(self.witnesses)
        first = np.flatnonzero(roster.is_level[self.witnesses])
        self.standing_levels = np.column_stack([first, again])  # both places of each
        depth = np.array([*(tank.max_level for tank in network.tanks), np.inf])[roster.tank]
        self.largest_error: Floats = np.where(roster.is_level, depth, np.inf)[self.suspects]

        count, every = len(links), np.arange(len(links))
        ends, twice = np.concatenate([links.start, links.end]), np.tile(every, 2)
        shape = (len(network.nodes), count)
        self._into = csr_array((np.repeat([-1.0, 1.0], count), (ends, twice)), shape)
        # A pipe loses its water at the junctions at its ends, as in a what-if.
        loses = (network.nodes.kind[ends] == NodeKind.JUNCTION) & links.is_pipe[twice]
        loses &= zones.of_node[ends] != NO_ZONE
        share = loses / np.maximum(np.bincount(twice, loses), 1)[twice]
        self._draws = csr_array((share, (ends, twice)), shape)
        self._of_pipe = zones.members @ self._draws
        self.zone_of: Ints = np.vstack([np.full(count, 0.1), self._of_pipe]).argmax(axis=0) - 1

        each = np.arange(len(zones))
        self.zones_of_row = np.vstack([zones.of_sensor[self.witnesses], np.c_[each, each]])

        at, rows = roster.index[self.witnesses], np.arange(len(self.witnesses))
        is_flow, self._levels = roster.is_flow[self.witnesses], roster.is_level[self.witnesses]

        def picking(which: Bools, size: int) -> csr_array:
            return csr_array((np.ones(which.sum()), (rows[which], at[which])), (len(rows), size))

        self._heads = picking(~is_flow & ~self._levels, len(network.nodes))
        self._flows = picking(is_flow, count) + picking(self._levels, shape[0]) @ self._into

    def signatures(self, scenes: Sequence[Scene], leaks: Floats) -> Signatures | None:
        """Linearise about the scenes with these leaks by pipe. None if none of them solves."""
        found = []
        for scene in scenes:
            with suppress(SolveError):
                found.append(self._linearised(scene, leaks))
        if not found:
            return None
        means = Signatures(*(np.mean(parts, axis=0) for parts in zip(*found, strict=True)))
        square = np.maximum(means.flow, 1e-14)
        return means._replace(loss=means.loss / square, flow=np.sqrt(means.flow))

    def rerouted(self, scene: Scene, leaks: Floats, more: Floats) -> Floats:
        """Return the change in each link's flow that `more` leakage by pipe brings."""
        try:
            before, after = (self._solved(scene, q)[0].flow for q in (leaks, leaks + more))
        except SolveError:
            return np.zeros(len(leaks))
        return after - before

    def deliverable(self, scene: Scene, pipe: int, flow: float) -> float:
        """Return as much of a leak's flow as the mains can bring to it."""
        leaks = flow * (np.arange(len(self._network.links)) == pipe)
        try:
            solution, wanted = self._solved(scene, leaks)
        except SolveError:
            return flow
        served = np.clip(np.nan_to_num(solution.demand) / np.maximum(wanted, 1e-12), 0.0, 1.0)
        return float(self._draws @ leaks @ served)

    def strain(self, pipe: int, flow: float) -> float:
        """Return a leak's flow as a share of its zone's demand."""
        usual = self._zones.typical @ self._of_pipe[:, pipe]
        return float(flow / max(usual, 1e-12))

    def shutting(self, scenes: Sequence[Scene], leaks: Floats, links: Ints) -> Floats:
        """Return [row, link]: what it does to shut each, or NaN where that is not known.

        The estimator has bent the demand to suit the readings. The town's is as usual.
        """
        witnesses = len(self.witnesses)
        effect = np.zeros((witnesses + len(self._zones), len(links)))
        for scene in scenes:
            usual = self._as_usual(scene, leaks)
            sound = self._values(usual, leaks, None)
            sound[:witnesses] = self._values(scene, leaks, None)[:witnesses]
            effect += np.array([self._values(usual, leaks, n) - sound for n in links.tolist()]).T
        return effect / len(scenes)

    def _as_usual(self, scene: Scene, leaks: Floats) -> Scene:
        shares, total = self._zones.shares(scene.wanted)
        unexplained = scene.departure - np.clip(scene.departure, 0.0, self._of_pipe @ leaks)
        extra = shares * self._zones.at_nodes(np.minimum(unexplained, total))
        return scene._replace(wanted=scene.wanted - extra)

    def _values(self, scene: Scene, leaks: Floats, shut: int | None) -> Floats:
        try:
            solution, _ = self._solved(scene, leaks, shut)
        except SolveError:
            return np.full(len(self.witnesses) + len(self._zones), np.nan)
        # Pipes that are cut off or under suction run empty.
        head = np.fmax(solution.head, self._network.nodes.elevation)
        seen = (self._heads @ head + self._flows @ solution.flow) * self._scale(scene)
        drawn = solution.demand * (self._network.nodes.kind == NodeKind.JUNCTION)
        return np.concatenate([seen, self._zones.total(drawn)])

    def _scale(self, scene: Scene) -> Floats:
        """A level's row is its tank's inflow, which this turns into its rise in an hour."""
        scale, tanks = np.ones(len(self.witnesses)), self._roster.tank[self.witnesses[self._levels]]
        scale[self._levels] = HOUR / self._network.tank_areas(scene.plant.level)[tanks]
        return scale

    def _solved(
        self, scene: Scene, leaks: Floats, shut: int | None = None
    ) -> tuple[Solution, Floats]:
        """The scene has each zone's leaks spread over it as demand, so they are moved."""
        zones, plant = self._zones, scene.plant
        shares, total = zones.shares(scene.wanted)
        spread = shares * zones.at_nodes(np.minimum(self._of_pipe @ leaks, total))
        wanted = scene.wanted + self._draws @ leaks - spread
        driven = zip(self._driven.tolist(), scene.throttle.tolist(), strict=True)
        throttle = {link: k for link, k in driven if k == k and link != shut}
        held = [link for link in self._controlled if link not in throttle]
        is_open = {link: bool(plant.is_open[link]) for link in held}
        model_time = self._solver.schedule.model_time(scene.time)
        boundary = Boundary(
            is_open=is_open if shut is None else is_open | {shut: False},
            setting={link: k for link in held if (k := plant.setting.item(link)) == k},
            head=dict(zip(self._network.reservoirs.tolist(), scene.heads.tolist(), strict=True)),
            demand={node: wanted.item(node) for node in np.flatnonzero(wanted < 0).tolist()},
            extra_demand=wanted - self._network.demand_at(model_time),
            throttle=throttle,
        )
        plant = plant.after((), boundary, self._network)
        return self._solver.solve(plant, boundary, scene.time)[0], wanted

    def _linearised(self, scene: Scene, leaks: Floats) -> Signatures:
        """`loss` comes times the square of the flow, and `flow` squared, ready for their means."""
        roster, zones, links = self._roster, self._zones, self._network.links
        solution, wanted = self._solved(scene, leaks)
        free = np.isfinite(scene.throttle)
        influence = self._linearisation.influence(
            solution,
            scene.plant,
            wanted,
            heads=self._heads,
            flows=self._flows,
            free_valves=self._driven[free],
        )
        scale, flow = self._scale(scene)[:, None], solution.flow
        by_draw = -influence.by_inflow * influence.served * scale
        push = influence.by_push * scale
        by_head = push * influence.conductance
        # A valve that holds a pressure undoes a loss, so it can only be holding the wrong one.
        by_setting = influence.by_setting * scale * np.where(links.kind == LinkKind.PSV, 1, -1)
        loss = by_setting * flow**2 - by_head * flow * np.abs(flow)

        nodes = roster.index[self._fixed]
        lifted = self._heads[:, nodes].toarray() - by_head @ self._into[nodes].T
        meters = (roster.is_flow & ~roster.is_check)[self.witnesses]
        sides, number = zones.of_sensor[self.witnesses], np.arange(len(zones))[:, None]
        counted = meters * ((sides[:, 1] == number) * 1.0 - (sides[:, 0] == number))
        stored = self._levels * (sides[:, 0] == number) / np.maximum(scale.T, 1e-12)

        shares, _ = zones.shares(scene.wanted)
        unknowns = np.hstack([by_draw @ (zones.members * shares).T, push[:, self._driven] * free])
        gain = np.nan_to_num(self._into.T @ solution.head) * solution.passes

        def unbalanced(rows: Floats) -> Floats:
            return np.vstack([rows, np.zeros((len(zones), rows.shape[1]))])

        own = np.vstack([np.eye(len(self.witnesses)), counted - stored])
        return Signatures(
            leak=np.vstack([by_draw @ self._draws, self._of_pipe]),
            loss=unbalanced(loss),
            error=np.hstack([own, unbalanced(-lifted)]),
            free=unbalanced(unknowns),
            push=unbalanced(push),
            flow=flow**2,
            lift=2 * gain + flow / np.maximum(influence.conductance, 1e-9),
        )
