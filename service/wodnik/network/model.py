"""The network as plain data: metres, seconds, cubic metres, and g/m³ (which is mg/L)."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Bools, Floats, Ints
from wodnik.network.operation import Action, Control, Patterns, Rule

# Whole words, for chloride and chloroform are other things. "Chemical" is the default name.
_CHLORINE = re.compile(
    r"^chemical$|(?<![a-z])(free|total|mono|res|residual)?"
    r"(cl2?|hocl|nh2cl|(ch|c|k)l[oó]{1,2}r(ine?|e|o|u|amin[ae]?)?)(?![a-z])",
    re.IGNORECASE,
)


class NodeKind(IntEnum):
    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    CHECK_VALVE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9


PRESSURE_VALVES = (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV)


class Mixing(IntEnum):
    """EPANET's four tank models, and two more."""

    COMPLETE = 0
    TWO_COMPARTMENT = 1
    FIFO = 2
    LIFO = 3
    THREE_COMPARTMENT = 4
    SHORT_CIRCUIT = 5


class SourceKind(IntEnum):
    CONCENTRATION = 0
    MASS = 1
    SETPOINT = 2
    FLOW_PACED = 3


@dataclass(frozen=True, eq=False)
class _Elements:
    ids: tuple[str, ...]
    kind: Ints

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {name: i for i, name in enumerate(self.ids)}


@dataclass(frozen=True, eq=False)
class Nodes(_Elements):
    elevation: Floats  # of a reservoir, its head
    head_pattern: Ints  # of a reservoir; 0 is the constant pattern
    has_emitter: Bools


@dataclass(frozen=True, eq=False)
class Links(_Elements):
    start: Ints
    end: Ints
    length: Floats
    diameter: Floats
    roughness: Floats  # C, Manning's n, or sand roughness in metres
    minor_loss: Floats
    is_open: Bools
    setting: Floats  # a pump's speed or a valve's setting; NaN where there is none
    speed_pattern: Ints

    @cached_property
    def is_pipe(self) -> Bools:
        return self.kind <= LinkKind.PIPE

    @cached_property
    def by_start(self) -> Ints:
        return np.argsort(self.start, kind="stable")

    @cached_property
    def volume(self) -> Floats:
        return np.where(self.is_pipe, np.pi / 4 * self.diameter**2 * self.length, 0.0)


@dataclass(frozen=True, eq=False)
class Tank:
    node: int
    initial_level: float
    min_level: float
    max_level: float
    curve_levels: Floats
    curve_volumes: Floats
    mixing: Mixing
    inlet_fraction: float

    def volume(self, level: float) -> float:
        return float(np.interp(level, self.curve_levels, self.curve_volumes))


class Curve(NamedTuple):
    """A pump's lift at full speed, or a general purpose valve's loss."""

    flow: Floats
    head: Floats


class Demands(NamedTuple):
    """One entry for each demand category of each junction."""

    node: Ints
    base: Floats
    pattern: Ints


class Source(NamedTuple):
    """A quality source. The strength of a mass source is in g/s."""

    node: int
    kind: SourceKind
    strength: float
    pattern: int


@dataclass(frozen=True, eq=False)
class Chemistry:
    """The file's water quality data. As in EPANET, a negative coefficient is decay."""

    chemical: str | None  # its name, if the file models one
    initial: Floats
    initial_age: Floats
    sources: tuple[Source, ...]
    bulk: Floats
    wall: Floats  # m/s for order 1, g/m²/s for order 0
    tank_bulk: Floats
    bulk_order: float
    wall_order: int
    tank_order: float
    limiting_potential: float
    diffusivity: float
    viscosity: float
    tolerance: float

    @property
    def is_chlorine(self) -> bool:
        return _CHLORINE.search(self.chemical or "") is not None


class Times(NamedTuple):
    duration: int
    hydraulic_step: int
    quality_step: int
    rule_step: int
    report_step: int
    start_clock: int


class FileUnits(NamedTuple):
    """What one of the file's units is in SI."""

    flow_name: str
    flow: float
    length: float
    pressure: float  # metres of head
    standard_pressure: float  # psi in a file in feet and else metres, whatever its pressures are in

    @property
    def diameter(self) -> float:
        return 0.001 if self.length == 1 else 0.0254

    def roughness(self, formula: str) -> float:
        return self.length / 1000 if formula == "Darcy-Weisbach" else 1.0

    def setting(self, kind: int) -> float:
        if kind in PRESSURE_VALVES:
            return self.pressure
        return self.flow if kind == LinkKind.FCV else 1.0


@dataclass(frozen=True, eq=False)
class Network:
    file_name: str
    toolkit_text: str  # the model as the toolkit reads it
    notes: tuple[str, ...]  # what its owner should know about how the file was read
    units: FileUnits
    head_loss_formula: str
    pressure_driven: bool
    times: Times
    nodes: Nodes
    links: Links
    curves: Mapping[int, Curve]  # by link; a pump without one has a constant power
    emitter_exponent: float
    tanks: tuple[Tank, ...]
    demands: Demands
    patterns: Patterns
    controls: tuple[Control, ...]
    rules: tuple[Rule, ...]
    chemistry: Chemistry

    @cached_property
    def tank_nodes(self) -> Ints:
        return np.array([tank.node for tank in self.tanks], dtype=np.int64)

    @cached_property
    def reservoirs(self) -> Ints:
        return np.flatnonzero(self.nodes.kind == NodeKind.RESERVOIR)

    @cached_property
    def inflows(self) -> Ints:
        """The junctions whose demand is negative at some time: wells and imports."""
        low, high = self.patterns.extremes
        base, pattern = self.demands.base, self.demands.pattern
        return np.unique(self.demands.node[(base * low[pattern] < 0) | (base * high[pattern] < 0)])

    @cached_property
    def sources(self) -> Ints:
        """The nodes at which water enters the network."""
        return np.concatenate([self.reservoirs, self.inflows])

    @cached_property
    def has_customers(self) -> Bools:
        result = np.zeros(len(self.nodes), dtype=np.bool_)
        result[self.demands.node[self.demands.base > 0]] = True
        return result

    @cached_property
    def holds_water(self) -> Bools:
        """By vessel: the links, and then the tanks."""
        return np.append(self.links.is_pipe, np.ones(len(self.tanks), np.bool_))

    @cached_property
    def actions(self) -> tuple[Action, ...]:
        """All that the controls and the rules can do."""
        of_rules = (action for rule in self.rules for action in rule.actions)
        return (*(control.action for control in self.controls), *of_rules)

    @cached_property
    def controlled_links(self) -> frozenset[int]:
        """The links that a control, a rule or a pattern moves."""
        paced = np.flatnonzero(self.links.speed_pattern).tolist()
        return frozenset([*(action.link for action in self.actions), *paced])

    @cached_property
    def layout(self) -> str:
        """A digest of what a saved state depends on: which elements exist, and how they join."""
        links = self.links
        parts = (self.nodes.ids, links.ids, self.nodes.kind.tolist())
        ends = (links.kind.tolist(), links.start.tolist(), links.end.tolist())
        return hashlib.sha256(repr((parts, ends)).encode()).hexdigest()

    def demand_at(self, model_time: int) -> Floats:
        """Return the demand that the patterns ask for at each node."""
        weights = self.demands.base * self.patterns.at(model_time)[self.demands.pattern]
        return np.bincount(self.demands.node, weights, len(self.nodes)).astype(np.float64)

    def tank_volumes(self, levels: Floats) -> Floats:
        if not self.tanks:
            return np.empty(0)
        low, high, shift, curve_levels, curve_volumes = self._tank_curves
        return np.interp(np.clip(levels, low, high) + shift, curve_levels, curve_volumes)

    def tank_areas(self, levels: Floats) -> Floats:
        """Return the surface areas. A tank with no room between its limits never rises."""
        areas = (self.tank_volumes(levels + 0.01) - self.tank_volumes(levels - 0.01)) / 0.02
        return np.where(areas > 0, areas, np.inf)

    @cached_property
    def _tank_curves(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """All tanks' curves end to end, each shifted to a range of levels of its own."""
        low, high = np.array([tank.curve_levels[[0, -1]] for tank in self.tanks]).T
        shift = np.cumsum(high - low + 1) - high
        levels = [tank.curve_levels + by for tank, by in zip(self.tanks, shift, strict=True)]
        volumes = [tank.curve_volumes for tank in self.tanks]
        return low, high, shift, np.concatenate(levels), np.concatenate(volumes)
