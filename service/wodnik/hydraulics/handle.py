"""A toolkit handle that takes all its inputs from outside, so that it remembers nothing."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats
from wodnik.hydraulics.plant import Plant
from wodnik.network.model import LinkKind, Network, NodeKind, Tank
from wodnik.toolkit.codes import COLD_START, Count, DemandModel, Link, Node, Option, Time
from wodnik.toolkit.project import Project, ToolkitError

_FOR_EVER = 2**30  # the toolkit's times have 32 bits on Windows
_AT_LIMIT = 0.001


class SolveError(RuntimeError):
    """The hydraulic equations have no solution that the toolkit can find."""


class _Effort(NamedTuple):
    accuracy: float
    trials: int
    damp_limit: float
    extra_trials: int  # with every valve's state frozen


class Handle:
    def __init__(self, network: Network, *, required_pressure: float, start_clock: int) -> None:
        self._network = network
        self.project = project = Project(network.toolkit_text)
        _flatten_patterns(project, network)
        required = max(required_pressure / network.units.pressure, 0.1)
        project.call("setdemandmodel", DemandModel.PRESSURE_DRIVEN, 0.0, required, 0.5)
        project.set_option(Option.EMITTER_BACKFLOW, 0)
        for time in (Time.DURATION, Time.PATTERN_STEP, Time.REPORT_STEP):
            project.set_time(time, _FOR_EVER)
        project.set_time(Time.START_CLOCK, start_clock)
        accuracy, trials = project.option(Option.ACCURACY), int(project.option(Option.TRIALS))
        self._efforts = (
            _Effort(min(accuracy, 1e-4), max(trials, 50), project.option(Option.DAMP_LIMIT), 0),
            _Effort(max(accuracy, 1e-3), max(trials, 200), 0.1, 20),
        )
        limits = [_settable_levels(project, tank, network) for tank in network.tanks]
        self._lowest, self._highest = np.array(limits).reshape(-1, 2).T
        self._is_open = network.links.is_open.copy()
        self._setting = network.links.setting.copy()
        self._demand = np.empty(0)
        self._throttled: set[int] = set()
        self._bursts: set[int] = set()
        self._own_curves: dict[int, int] = {}
        self._emitters = project.nodes(Node.EMITTER)
        # An emitter's pressure is in metres or psi, whatever the file's unit of pressure.
        pressure = network.units.standard_pressure
        self._emitter_unit = pressure**network.emitter_exponent / network.units.flow
        project.call("openH")
        for link in np.flatnonzero(network.links.kind >= LinkKind.PUMP).tolist():
            self._write_link(link)

    def load(
        self,
        plant: Plant,
        *,
        head: Floats,
        demand: Floats,
        throttle: Mapping[int, float],
        bursts: Mapping[int, float],
        cycle_time: int,
    ) -> None:
        """Start afresh from these inputs. `head` has a value for each reservoir."""
        network, project = self._network, self.project
        is_open, setting = plant.is_open.copy(), plant.setting.copy()
        # Any valve that is fixed open is a plain minor loss, whichever way the water goes.
        is_open[list(throttle)], setting[list(throttle)] = True, np.nan
        for link in {*self._throttled, *throttle}:
            loss = throttle.get(link, network.links.minor_loss[link])
            project.set_link(link, Link.MINOR_LOSS, loss)
        same = (setting == self._setting) | (np.isnan(setting) & np.isnan(self._setting))
        differs = (is_open != self._is_open) | ~same
        self._is_open, self._setting, self._throttled = is_open, setting, set(throttle)
        for link in np.flatnonzero(differs).tolist():
            self._write_link(link)
        for node in {*self._bursts, *bursts}:
            added = bursts.get(node, 0.0) * self._emitter_unit
            project.set_node(node, Node.EMITTER, self._emitters[node] + added)
        self._bursts = set(bursts)
        level, near = plant.level / network.units.length, _AT_LIMIT / network.units.length
        level = np.where(level < self._lowest + near, self._lowest, level)
        level = np.where(level > self._highest - near, self._highest, level)
        for node, value in zip(network.tank_nodes.tolist(), level.tolist(), strict=True):
            project.set_node(node, Node.TANK_LEVEL, value)
        for node, value in zip(network.reservoirs.tolist(), head.tolist(), strict=True):
            project.set_node(node, Node.TANK_LEVEL, value / network.units.length)
        if not np.array_equal(demand, self._demand):
            project.call("setnodevalues", Node.BASE_DEMAND, (demand / network.units.flow).tolist())
            self._demand = demand
        project.call("initH", COLD_START)
        project.set_time(Time.NOW, cycle_time)

    def remodel(self, network: Network) -> None:
        """Take the sizes, roughness, minor losses and curves of a network of the same layout."""
        project, old, new, units = self.project, self._network.links, network.links, network.units
        for link in np.flatnonzero(new.diameter != old.diameter).tolist():
            project.set_link(link, Link.DIAMETER, new.diameter[link] / units.diameter)
        roughness = new.roughness / units.roughness(network.head_loss_formula)
        for link in np.flatnonzero(new.roughness != old.roughness).tolist():
            project.set_link(link, Link.ROUGHNESS, roughness[link])
        for link in np.flatnonzero(new.minor_loss != old.minor_loss).tolist():
            project.set_link(link, Link.MINOR_LOSS, new.minor_loss[link])
        for pump, curve in network.curves.items():
            if not np.array_equal(curve, self._network.curves[pump]):
                self._write_curve(pump, curve.flow / units.flow, curve.head / units.length)
        self._network = network

    def solve(self) -> None:
        cause = "the flows do not converge"
        for effort in self._efforts:
            for name, value in effort._asdict().items():
                self.project.set_option(Option[name.upper()], value)
            try:
                if self.project.solve():
                    return
            except ToolkitError as error:
                cause = str(error)
        raise SolveError(cause)

    def move_on(self, at_most: int) -> int:
        """Fill and drain the tanks until a control acts, and return the seconds that passed."""
        self.project.set_time(Time.HYDRAULIC_STEP, at_most)
        return int(self.project.call("nextH"))

    def levels(self) -> Floats:
        network = self._network
        head: Floats = np.array([self.project.node(t.node, Node.HEAD) for t in network.tanks])
        return head * network.units.length - network.nodes.elevation[network.tank_nodes]

    def _write_curve(self, pump: int, flow: Floats, head: Floats) -> None:
        project = self.project
        project.call("closeH")  # the toolkit fits its formula to the points when it opens
        if pump not in self._own_curves:  # pumps may share the file's
            project.call("addcurve", f"~pump~{pump}")
            self._own_curves[pump] = project.call("getcurveindex", f"~pump~{pump}")
        project.call("setcurve", self._own_curves[pump], flow.tolist(), head.tolist(), len(flow))
        project.set_link(pump, Link.PUMP_CURVE, self._own_curves[pump])
        project.call("openH")

    def _write_link(self, link: int) -> None:
        project, kind = self.project, self._network.links.kind[link]
        is_open, setting = bool(self._is_open[link]), float(self._setting[link])
        if kind == LinkKind.CHECK_VALVE:
            # A check valve takes no status, so it becomes a plain pipe for as long as it is shut.
            project.call("closeH")
            project.call("setlinktype", link + 1, kind if is_open else LinkKind.PIPE, 0)
            project.call("openH")
            if is_open:
                return
        project.set_link(link, Link.INITIAL_STATUS, is_open)
        if kind == LinkKind.PUMP:
            project.set_link(link, Link.INITIAL_SETTING, setting if is_open else 0.0)
        elif is_open and not np.isnan(setting):
            setting /= self._network.units.setting(kind)
            project.set_link(link, Link.INITIAL_SETTING, setting)


def _flatten_patterns(project: Project, network: Network) -> None:
    """Leave each junction one constant demand, and no pump or reservoir a pattern."""
    for pattern in range(1, project.count(Count.PATTERNS) + 1):
        project.call("setpattern", pattern, [1.0], 1)
    project.set_option(Option.DEMAND_MULTIPLIER, 1.0)
    for node in np.flatnonzero(network.nodes.kind == NodeKind.JUNCTION).tolist():
        categories = project.call("getnumdemands", node + 1)
        if categories == 0:
            project.call("adddemand", node + 1, 0.0, "", "")
        for category in range(2, categories + 1):
            project.call("setbasedemand", node + 1, category, 0.0)
    for pump in np.flatnonzero(network.links.speed_pattern).tolist():
        project.set_link(pump, Link.SPEED_PATTERN, 0)


def _settable_levels(project: Project, tank: Tank, network: Network) -> list[float]:
    """Return a tank's limits to the last bit, for rounding can put its own limits outside."""
    low, high = (level / network.units.length for level in (tank.min_level, tank.max_level))
    limits = []
    for outside in (low - 1, high + 1):
        inside = tank.initial_level / network.units.length if low == high else (low + high) / 2
        for _ in range(64):
            level, refused = (inside + outside) / 2, True
            with suppress(ToolkitError):
                project.set_node(tank.node, Node.TANK_LEVEL, level)
                refused = False
            inside, outside = (inside, level) if refused else (level, outside)
        limits.append(inside)
    return limits
