"""The sensor table as arrays, with what each input sets in the model."""

from enum import IntEnum, auto
from functools import cached_property

import numpy as np

from wodnik.arrays import Bools, Floats, Ints
from wodnik.network.model import LinkKind, NodeKind
from wodnik.quality.site_recipe import SiteRecipe
from wodnik.site.load import Site
from wodnik.site.sensor import HEADS, ON_LINKS, Quantity, Role, Sensor


class Sets(IntEnum):
    """What a sensor sets in the model."""

    NOTHING = 0  # a check
    ESTIMATE = auto()  # weighed against the other inputs, to estimate demand
    VALVE = auto()  # likewise, and a valve is throttled to meet it
    TANK_LEVEL = auto()
    RESERVOIR_HEAD = auto()
    DEMAND = auto()
    STATUS = auto()
    SETTING = auto()
    CHLORINE = auto()
    TANK_CHLORINE = auto()
    TEMPERATURE = auto()


class Roster:
    """Every array is in the order of the sensor table."""

    def __init__(self, site: Site, recipe: SiteRecipe) -> None:
        self.site, self.sensors, network = site, site.sensors, site.network
        self.number = {sensor.tag: number for number, sensor in enumerate(site.sensors)}
        self.index: Ints = np.array([sensor.index for sensor in site.sensors], dtype=np.int64)
        self.datum: Floats = np.array([sensor.datum for sensor in site.sensors], dtype=np.float64)
        self.max_age: Floats = np.array([s.max_age for s in site.sensors], dtype=np.float64)
        self._quantities = {
            q: np.array([s.quantity == q for s in site.sensors], bool) for q in Quantity
        }
        self.on_link, self.is_head = self.measures(*ON_LINKS), self.measures(*HEADS)
        self.is_flow = self.measures(Quantity.FLOW)
        self.is_quality = self.measures(Quantity.CHLORINE, Quantity.THM, Quantity.TEMPERATURE)
        self.is_discrete = self.measures(Quantity.STATUS, Quantity.SPEED, Quantity.SETTING)
        self.on_pump = self.on_link & (
            network.links.kind[self.index * self.on_link] == LinkKind.PUMP
        )
        tank_at = np.full(len(network.nodes), -1)
        tank_at[network.tank_nodes] = range(len(network.tanks))
        self.tank: Ints = np.where(self.on_link, -1, tank_at[self.index * ~self.on_link])
        boosted = {source.node for source in recipe.sources}
        stirred = set(network.tank_nodes[recipe.tanks.compartments == 1].tolist()) - boosted
        self.sets: Ints = np.array([self._sets(s, stirred) for s in site.sensors], dtype=np.int64)
        self.is_check: Bools = self.sets == Sets.NOTHING
        self.is_level: Bools = self.sets == Sets.TANK_LEVEL
        valves = [
            s.valve if s.role == Role.INPUT and s.valve is not None else -1 for s in site.sensors
        ]
        self.valve: Ints = np.array(valves, dtype=np.int64)
        limits = [
            (s.tolerance.amount, s.tolerance.share, s.tolerance.small_up_to) for s in site.sensors
        ]
        self._amount, self._share, self._small_up_to = np.array(limits).reshape(-1, 3).T

    def __len__(self) -> int:
        return len(self.sensors)

    @cached_property
    def operated(self) -> Bools:
        """The links that a control or an input moves. All others stand as the model has them."""
        moved = np.zeros(len(self.site.network.links), np.bool_)
        moved[list(self.site.network.controlled_links)] = True
        moved[self.index[(self.is_discrete | self.on_pump) & ~self.is_check]] = True
        return moved

    @cached_property
    def can_open(self) -> Bools:
        links = self.site.network.links
        found: Bools = links.is_open | (links.kind == LinkKind.PUMP) | self.operated
        found[self.valve[self.valve >= 0]] = True
        found[[links.index[name] for name in self.site.settings.closed]] = False
        return found

    def measures(self, *quantities: Quantity) -> Bools:
        found: Bools = np.logical_or.reduce([self._quantities[q] for q in quantities])
        return found

    def tolerance(self, readings: Floats) -> Floats:
        relative = self._share * np.abs(readings)
        small = np.minimum(2 * relative, self._small_up_to)
        tolerance: Floats = np.fmax(self._amount, np.maximum(relative, small))
        return np.maximum(tolerance, 1e-9)

    def _sets(self, sensor: Sensor, stirred_tanks: set[int]) -> Sets:
        if sensor.role != Role.INPUT:
            return Sets.NOTHING
        if sensor.valve is not None:
            return Sets.VALVE
        if sensor.quantity in HEADS:
            kind = self.site.network.nodes.kind[sensor.index]
            at_fixed_head = Sets.TANK_LEVEL if kind == NodeKind.TANK else Sets.RESERVOIR_HEAD
            return Sets.ESTIMATE if kind == NodeKind.JUNCTION else at_fixed_head
        in_tank = sensor.index in stirred_tanks
        return {
            Quantity.FLOW: Sets.ESTIMATE,
            Quantity.DEMAND: Sets.DEMAND,
            Quantity.STATUS: Sets.STATUS,
            Quantity.SPEED: Sets.SETTING,
            Quantity.SETTING: Sets.SETTING,
            Quantity.TEMPERATURE: Sets.TEMPERATURE,
            Quantity.CHLORINE: Sets.TANK_CHLORINE if in_tank else Sets.CHLORINE,
        }.get(sensor.quantity, Sets.NOTHING)
