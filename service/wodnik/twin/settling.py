"""The end of an interval: put the readings on top of what was predicted, and see what they say."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.demand.effects import effects
from wodnik.demand.estimator import Estimator, Fit
from wodnik.demand.evidence import Filling
from wodnik.demand.zones import Zones
from wodnik.hydraulics.handle import SolveError
from wodnik.hydraulics.plant import Plant
from wodnik.hydraulics.solution import Solution
from wodnik.hydraulics.solver import Solver
from wodnik.network.model import Network
from wodnik.quality.estimate import Quality
from wodnik.quality.site_recipe import SiteRecipe
from wodnik.sensors.comparison import Compared, Modelled, compare
from wodnik.sensors.dispute import disputed, is_in_question
from wodnik.sensors.health import Health
from wodnik.sensors.inputs import InputReader, Inputs
from wodnik.sensors.memory import Latest
from wodnik.sensors.roster import Roster
from wodnik.sensors.screening import Screen
from wodnik.sensors.trends import Trends
from wodnik.twin.state import State

_AT_LIMIT, _LEVEL_NOISE = 0.001, 0.08  # m


class Arrival(NamedTuple):
    """The twin at the end of an interval, before it has heard that interval's readings."""

    state: State  # with the predicted plant and water, but with the readings in its memory
    said: Latest
    news: Bools  # the sensors that have been heard since the last step, late or not
    before: Plant | None  # at the start of the interval; None at a cold start
    held_links: set[int]  # that the model's timers had no say over
    failure: str | None  # if set, the toolkit is not to be called


class Settled(NamedTuple):
    state: State
    model: Modelled
    compared: Compared
    fit: Fit | None
    failure: str | None


class Settler:
    def __init__(self, roster: Roster, zones: Zones, recipe: SiteRecipe, solver: Solver) -> None:
        self._roster, self._recipe, self._solver = roster, recipe, solver
        self._network = roster.site.network
        self.inputs, self.estimator = InputReader(roster), Estimator(roster, zones, solver)
        neighbours, _ = zones.near(roster)
        self._screen = Screen(roster, has_boosters=bool(recipe.sources), neighbours=neighbours)
        self._trends, self._neighbours = Trends(roster, neighbours), neighbours

    def settle(self, arrival: Arrival) -> Settled:
        """Screen, fit and compare. If that changes which inputs are sound, fit once more."""
        roster, state, time = self._roster, arrival.state, int(arrival.state.time.timestamp())
        memory, record = state.memory, state.record
        first = self._screen.alone(state.health, memory, record, arrival.news)
        settled = self._attempt(arrival, first)
        model, compared = settled.model, settled.compared
        health = self._screen.against_model(
            state.health, first, memory, record, compared, model.quality, state.stand_in
        )
        if settled.fit and is_in_question(roster, self._neighbours, health, record, compared):
            moved = effects(roster, self.estimator, settled.fit, model.quality, state.stand_in)
            health = disputed(roster, health, record, compared, moved, state.stand_in)
        if ((health.aside != first.aside) & ~roster.is_check).any():
            settled = self._attempt(arrival, health)
        health = self._trends.following(health, record, settled.compared, time)
        return settled._replace(state=replace(settled.state, health=health))

    def _attempt(self, arrival: Arrival, health: Health) -> Settled:
        network, state, said = self._network, arrival.state, arrival.said
        time, cold = int(state.time.timestamp()), arrival.before is None
        inputs = self.inputs.read(said, aside=health.aside, stand_in=state.stand_in, cold=cold)
        resumed = arrival.held_links - inputs.boundary.held_links
        due = self._solver.schedule.due(time, resumed=resumed) if resumed else []
        plant = measured_levels(network, state.plant, inputs).after(due, inputs.boundary, network)
        water = state.water.with_tanks(
            network.tank_volumes(plant.level),
            inputs.tank_chlorine,
            self._recipe.species.groups.gauge,
        )
        water = water.sampled(
            {network.tanks[tank].node: value for tank, value in inputs.tank_chlorine.items()}
            | {n: c for n, c in inputs.conditions.chlorine.items() if n in network.reservoirs}
        )
        fit, failure = None, arrival.failure
        if not failure:
            try:
                fit = self.estimator.fit(
                    state.belief,
                    plant,
                    inputs.boundary,
                    time=time,
                    said=said.without(health.aside),
                    stand_in=state.stand_in,
                    filling=Filling(
                        arrival.before or state.plant, state.plant, state.unmeasured_for
                    ),
                )
            except SolveError as error:
                failure = str(error)
        rows = np.concatenate([water.at_node, water.in_links(len(network.links))])
        species, nodes = self._recipe.species, len(network.nodes)
        model = Modelled(
            solution=fit.solution if fit else Solution.unknown(network),
            plant=fit.plant if fit else plant,
            wanted=fit.wanted if fit else np.zeros(nodes),
            inputs=inputs,
            quality=Quality(species, self._recipe.has_chlorine, rows),
            uncertainty=fit.uncertainty if fit else np.full(len(self._roster), np.nan),
            untimed=fit.untimed if fit else np.zeros(len(self._roster)),
            adrift=fit.adrift if fit else np.zeros(nodes, np.bool_),
            predicted_level=state.plant.level,
            predicted_quality=Quality(species, True, state.water.at_node),
            unmeasured_for=state.unmeasured_for,
        )
        unmeasured_for: Floats = state.unmeasured_for.copy()
        unmeasured_for[list(inputs.tank_level)] = 0.0
        belief = fit.belief if fit else state.belief
        state = replace(
            state, plant=plant, water=water, belief=belief, unmeasured_for=unmeasured_for
        )
        return Settled(state, model, compare(self._roster, said, model), fit, failure)


def measured_levels(network: Network, predicted: Plant, inputs: Inputs) -> Plant:
    """A full or empty tank shuts its pipes, and a centimetre of noise must not open them."""
    level = predicted.level.copy()
    for number, measured in inputs.tank_level.items():
        tank, expected = network.tanks[number], level.item(number)
        at_limit = not tank.min_level + _AT_LIMIT < expected < tank.max_level - _AT_LIMIT
        if not (at_limit and abs(measured - expected) < _LEVEL_NOISE):
            level[number] = measured
    return replace(predicted, level=level)
