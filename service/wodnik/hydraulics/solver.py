"""Solve the network and move it through time, under measured boundary conditions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats
from wodnik.hydraulics.controls import Controls
from wodnik.hydraulics.handle import Handle, SolveError
from wodnik.hydraulics.plant import Boundary, Plant
from wodnik.hydraulics.schedule import Schedule
from wodnik.hydraulics.solution import Period, Solution, SolutionReader
from wodnik.network.model import Network
from wodnik.site.clock import ModelClock

_AT_LIMIT = 1e-9  # m


class Stretch(NamedTuple):
    """A period of steady flows, with the solution that gave them."""

    time: int
    period: Period
    solution: Solution
    wanted: Floats


class _Held(NamedTuple):
    """What the handle holds just now."""

    time: int
    boundary: Boundary
    plant: Plant
    wanted: Floats
    solution: Solution


class Solver:
    """Each result depends on the arguments alone, so a used solver equals a fresh one.

    For that, a solve starts from the toolkit's first guess and not from the last solution.
    Times are UTC seconds.
    """

    def __init__(self, network: Network, clock: ModelClock, *, required_pressure: float) -> None:
        self._network = network
        self.schedule = Schedule(network, clock)
        self._handle = Handle(
            network, required_pressure=required_pressure, start_clock=self.schedule.start_clock
        )
        self._controls = Controls(network, self._handle.project)
        self._reader = SolutionReader(network, self._handle.project)
        self._held: _Held | None = None
        limits = [(tank.min_level, tank.max_level) for tank in network.tanks]
        self._limits = low, high = np.array(limits).reshape(-1, 2).T
        self._areas = np.array([network.tank_areas(low + 0.01), network.tank_areas(high - 0.01)])

    def solve(self, plant: Plant, boundary: Boundary, time: int) -> tuple[Solution, Plant]:
        """Return the solution, and the plant as the controls leave it. May raise `SolveError`."""
        return self._settle(plant, boundary, time).solution, self._controls.read(plant)

    def remodel(self, network: Network) -> None:
        """Go on with a network that differs only in its pipes' values, curves and demands."""
        self._handle.remodel(network)
        self._network, self._held = network, None

    def instant(self, plant: Plant, boundary: Boundary, time: int) -> Stretch:
        """Return the solution as a stretch of no length. May raise `SolveError`."""
        held = self._settle(plant, boundary, time)
        period = Period(self.schedule.model_time(time), 0, held.solution.flow)
        return Stretch(time, period, held.solution, held.wanted)

    def advance(
        self, plant: Plant, boundary: Boundary, time: int, seconds: int
    ) -> tuple[list[Stretch], Plant]:
        """Return the next `seconds`, and the plant after them. May raise `SolveError`."""
        stretches: list[Stretch] = []
        end, longest = time + seconds, self._network.times.hydraulic_step
        while time < end:
            held = self._settle(plant, boundary, time)
            self._held, solution = None, held.solution
            until = time + self.schedule.steady_for(time, end - time)
            while np.isnan(limit := self._limits_in_reach(solution)).all():
                passed = self._handle.move_on(min(until - time, longest))
                period = Period(self.schedule.model_time(time), passed, solution.flow)
                stretches.append(Stretch(time, period, solution, held.wanted))
                time += passed
                if time == until:
                    break
                self._handle.solve()
                solution = self._read(held.wanted)
            level = np.where(np.isnan(limit), self._handle.levels(), limit)
            plant = replace(self._controls.read(plant), level=level)
            plant = plant.after(self.schedule.due(time), boundary, self._network)
        return stretches, plant

    def _limits_in_reach(self, solution: Solution) -> Floats:
        """Return the level of each tank that will be empty or full within a second, or NaN.

        EPANET counts whole seconds, so it would go on drawing on such a tank for a whole step.
        """
        tanks = self._network.tank_nodes
        filling = (solution.demand[tanks] > 0).astype(np.int64), np.arange(len(tanks))
        to_go = np.abs(self._limits[filling] - solution.pressure[tanks])
        in_a_second = np.abs(solution.demand[tanks]) / self._areas[filling]
        return np.where((to_go > _AT_LIMIT) & (to_go < in_a_second), self._limits[filling], np.nan)

    def _settle(self, plant: Plant, boundary: Boundary, time: int) -> _Held:
        # One step ends with the very solve that the next begins with.
        held = self._held
        if (
            held
            and held.time == time
            and held.boundary.same_as(boundary)
            and held.plant.same_as(plant)
        ):
            return held
        self._held = None
        network, model_time = self._network, self.schedule.model_time(time)
        wanted = boundary.wanted(network.demand_at(model_time))
        head = network.nodes.elevation * network.patterns.at(model_time)[network.nodes.head_pattern]
        head[list(boundary.head)] = list(boundary.head.values())
        self._controls.obey(boundary)
        self._controls.catch_up(self.schedule, time)
        self._handle.load(
            plant,
            head=head[network.reservoirs],
            demand=wanted,
            throttle=boundary.throttle,
            bursts=boundary.bursts,
            cycle_time=self.schedule.cycle_time(time),
        )
        self._handle.solve()
        if self._controls.near_switching(plant):
            # A level control allows for one second of the tank's flow, which is known only now.
            self._handle.solve()
        self._held = _Held(time, boundary, plant, wanted, self._read(wanted))
        return self._held

    def _read(self, wanted: Floats) -> Solution:
        solution = self._reader.pressure_driven(wanted)
        if not np.isfinite(solution.flow).all():
            raise SolveError("the flows are not finite")
        return solution
