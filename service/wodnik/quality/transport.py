"""Carry all species through periods of steady flow."""

from collections.abc import Iterable
from copy import deepcopy

import numpy as np

from wodnik.arrays import Floats
from wodnik.hydraulics.solution import Period
from wodnik.network.model import Network
from wodnik.quality.advection import SCRATCH_ROWS, Layout, Step, drain, mix, refill
from wodnik.quality.dosing import Conditions, Doser, Dosing
from wodnik.quality.ledger import REACTED
from wodnik.quality.loops import recirculated
from wodnik.quality.parcels import Parcels
from wodnik.quality.reactions import react
from wodnik.quality.recipe import Recipe
from wodnik.quality.routing import Graph, Route, route
from wodnik.quality.species import ABSENT
from wodnik.quality.water import Water


class Transport:
    def __init__(self, network: Network, recipe: Recipe, *, step: int) -> None:
        """`step` is the longest time, in seconds, that water moves before it reacts again."""
        self._network, self._recipe, self._step = network, recipe, step
        self._doser = Doser(network, recipe.feeds, recipe.sources, recipe.species.groups.gauge)
        tank = np.full(len(network.nodes), ABSENT)
        tank[network.tank_nodes] = range(len(network.tanks))
        supplies = tank != ABSENT
        supplies[list(recipe.feeds)] = True
        self._layout = Layout(
            graph=Graph.of(network, supplies),
            kind=network.nodes.kind.copy(),
            tank=tank,
            tanks=recipe.tanks,
            merge_tolerance=recipe.species.merge_tolerance,
        )

    def fill(self, levels: Floats) -> Water:
        """Return the initial water, with the tanks at these levels."""
        network, recipe = self._network, self._recipe
        return Water.filled(network, recipe.tanks, recipe.initial, network.tank_volumes(levels))

    def advance(self, water: Water, periods: Iterable[Period], conditions: Conditions) -> Water:
        for period in periods:
            dosing = self._doser.at(period.model_time, conditions)
            for done in range(0, period.seconds, self._step):
                seconds = float(min(self._step, period.seconds - done))
                if done == 0 or seconds < self._step:
                    routed = route(self._layout.graph, period.flow, seconds)
                water = self._moved(water, period.flow, routed, dosing, conditions, seconds)
        return water

    def _moved(
        self,
        water: Water,
        flow: Floats,
        routed: Route,
        dosing: Dosing,
        conditions: Conditions,
        seconds: float,
    ) -> Water:
        layout, recipe, before = self._layout, self._recipe, water.at_node
        parcels, at_node = _room_for(water.parcels), np.zeros(before.shape)
        ledger, tanks = water.ledger.copy(), self._network.tank_nodes
        width = before.shape[1]
        scratch = np.empty((SCRATCH_ROWS, width))
        step = Step(parcels, at_node, np.empty((len(tanks), width)), ledger, scratch)
        kinetics, groups = recipe.kinetics, recipe.species.groups
        factors = conditions.warmth, conditions.season
        react(water.parcels, parcels, kinetics, groups, flow, *factors, seconds, ledger[REACTED])
        drain(layout.graph.volume, routed, parcels, at_node)
        lent = before[:0]
        if len(routed.cuts):
            feeders = routed.upstream[routed.cuts]

            def comes_round(lent: Floats) -> Floats:
                trial = deepcopy(step)
                mix(layout, routed, dosing, seconds, before, lent, trial)
                return trial.at_node[feeders]

            lent = recirculated(comes_round, before[feeders])
        mix(layout, routed, dosing, seconds, before, lent, step)
        refill(layout.graph.volume, routed, parcels, at_node, layout.merge_tolerance)
        at_node[tanks, 1:] = step.at_tank[:, 1:]
        return Water(parcels, at_node, ledger)


def _room_for(parcels: Parcels) -> Parcels:
    rows, lo, hi = parcels
    size = int(hi.sum() - lo.sum()) + 2 * len(lo)
    # A block that is a little larger at each step would be fresh from the system each time.
    grain = 1 << max(0, size.bit_length() - 3)
    block = np.empty((-(-size // grain) * grain, rows.shape[1]))
    return Parcels(block[:size], np.empty_like(lo), np.empty_like(hi))
