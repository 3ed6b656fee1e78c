"""Run on from a state with no readings: forecast demand, the model's controls, and any orders."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.demand.zones import Zones
from wodnik.hydraulics.plant import Boundary, Plant
from wodnik.hydraulics.solver import Solver, Stretch
from wodnik.quality.dosing import Conditions
from wodnik.quality.estimate import Quality
from wodnik.quality.site_recipe import SiteRecipe
from wodnik.quality.transport import Transport
from wodnik.quality.water import Water
from wodnik.sensors.memory import Latest, latest
from wodnik.sensors.roster import Roster, Sets
from wodnik.twin.settling import Settler
from wodnik.twin.state import State
from wodnik.units import HOUR

_BACK_TO_USUAL_IN = 6 * HOUR


class Parts(NamedTuple):
    roster: Roster
    zones: Zones
    recipe: SiteRecipe
    solver: Solver
    transport: Transport
    settler: Settler


class Orders(Protocol):
    """What a scenario does to the plant. Times are seconds after the branch's start."""

    def boundary(self, seconds: int, boundary: Boundary, wanted: Floats) -> Boundary: ...

    def conditions(self, seconds: int, conditions: Conditions) -> Conditions: ...


class Leg(NamedTuple):
    """The hydraulics under one set of boundary conditions. The last leg has no length."""

    start: int  # seconds after the branch's start
    seconds: int
    stretches: list[Stretch]
    plant: Plant  # at its end
    boundary: Boundary
    conditions: Conditions  # before any orders
    adrift: Bools


class Branch:
    """The state is not changed. Hydraulics and quality are apart, so flows can be used again."""

    def __init__(self, parts: Parts, state: State) -> None:
        self.parts, self.state, self.site = parts, state, parts.roster.site
        self.start = int(state.time.timestamp())
        roster, network = parts.roster, self.site.network
        said = latest(roster, state.memory, self.start, started=state.started)
        self._said = said._replace(fresh=said.stands & (roster.sets == Sets.VALVE))
        self._daily = np.isin(roster.sets, (Sets.RESERVOIR_HEAD, Sets.DEMAND, Sets.VALVE))
        self._shut = {network.links.index[name] for name in self.site.settings.closed}
        self._departure = said.value - self._usual(self.start)

    def legs(self, times: Sequence[int], orders: Orders) -> Iterator[Leg]:
        """Yield a leg from each of `times`, which begin with 0. May raise `SolveError`."""
        network, solver, estimator = (
            self.site.network,
            self.parts.solver,
            self.parts.settler.estimator,
        )
        plant, belief = self.state.plant, self.state.belief
        before_orders: dict[int, tuple[bool, float]] = {}
        for start, end in pairwise([*times, times[-1]]):
            time, aside = self.start + start, self.state.health.aside
            said, usual = self._expected(time), self._usual(time)
            inputs = self.parts.settler.inputs.read(
                said, aside=aside, stand_in=usual, season=self.state.season.factor
            )
            by_pattern = network.demand_at(solver.schedule.model_time(time))
            excess = estimator.forecast(self.state.belief, made=self.start, time=time)
            own = self._released(inputs.boundary, by_pattern, excess)
            boundary = orders.boundary(start, own, own.wanted(by_pattern))
            plant = self._ordered(plant, own, boundary, before_orders, time)
            guides = said.without(aside | (self.parts.roster.sets != Sets.VALVE))
            belief, adrift = estimator.drive(
                belief, plant, boundary, time=time, said=guides, stand_in=usual
            )
            boundary = estimator.boundary(replace(belief, excess=0 * excess), boundary, time)
            if end > start:
                stretches, plant = solver.advance(plant, boundary, time, end - start)
            else:
                stretches = [solver.instant(plant, boundary, time)]
            yield Leg(start, end - start, stretches, plant, boundary, inputs.conditions, adrift)

    def carry(self, legs: Iterable[Leg], orders: Orders) -> Iterator[tuple[Leg, Water]]:
        """Yield each leg with the water at its start."""
        water, network = self.state.water, self.site.network
        for leg in legs:
            yield leg, water
            periods = [stretch.period for stretch in leg.stretches]
            conditions = orders.conditions(leg.start, leg.conditions)
            water = self.parts.transport.advance(water, periods, conditions)
            water = water.with_tanks(network.tank_volumes(leg.plant.level))

    def quality(self, water: Water) -> Quality:
        recipe = self.parts.recipe
        return Quality(recipe.species, recipe.has_chlorine, water.at_node)

    def _usual(self, time: int) -> Floats:
        return self.state.record.stand_in(self.parts.solver.schedule.local_time(time))

    def _expected(self, time: int) -> Latest:
        """Heads, draws and valves go back to their usual day. Doses stay as they are."""
        value = self._usual(time) + self._departure * math.exp(
            (self.start - time) / _BACK_TO_USUAL_IN
        )
        return self._said._replace(
            value=np.where(self._daily & np.isfinite(value), value, self._said.value)
        )

    def _released(self, measured: Boundary, by_pattern: Floats, excess: Floats) -> Boundary:
        """Leave each link to the model's controls, which start from where it is now."""
        shares, _ = self.parts.zones.shares(by_pattern)
        return Boundary(
            is_open=dict.fromkeys(self._shut, False),
            head=measured.head,
            demand=measured.demand,
            extra_demand=shares * self.parts.zones.at_nodes(excess),
        )

    def _ordered(
        self,
        plant: Plant,
        own: Boundary,
        boundary: Boundary,
        before_orders: dict[int, tuple[bool, float]],
        time: int,
    ) -> Plant:
        """Carry out the orders. A link whose order has ended goes back to where it was."""
        ordered, is_open, setting = (
            boundary.held_links - own.held_links,
            plant.is_open.copy(),
            plant.setting.copy(),
        )
        ended = set(before_orders) - ordered
        for link in ended:
            is_open[link], setting[link] = before_orders.pop(link)
        for link in ordered:
            before_orders.setdefault(link, (is_open[link], setting[link]))
        due = self.parts.solver.schedule.due(time, resumed=ended) if ended else []
        return replace(plant, is_open=is_open, setting=setting).after(
            due, boundary, self.site.network
        )
