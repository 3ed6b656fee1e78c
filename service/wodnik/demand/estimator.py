"""Find the zones' demands and the valves' openings that best fit the input sensors."""

from dataclasses import dataclass, replace

import numpy as np

from wodnik.arrays import Bools, Floats, Ints
from wodnik.demand.belief import Belief
from wodnik.demand.evidence import Filling, SensorRows
from wodnik.demand.habit import Outlook
from wodnik.demand.least_squares import Gaussian
from wodnik.demand.linear import Linear
from wodnik.demand.problem import Problem, Setting, Trial
from wodnik.demand.valves import Valves
from wodnik.demand.zones import Zones
from wodnik.hydraulics.plant import Boundary, Plant
from wodnik.hydraulics.sensitivity import Linearisation
from wodnik.hydraulics.solution import Solution
from wodnik.hydraulics.solver import Solver
from wodnik.sensors.comparison import hydraulic_values
from wodnik.sensors.memory import Latest
from wodnik.sensors.roster import Roster
from wodnik.site.calendar import Calendar
from wodnik.units import HOUR

_MOST_SOLVES = 12
_CLOSE_ENOUGH = 0.02  # of a tolerance
_READINGS_REMEMBERED = 100
_ADRIFT = 5.0  # m


@dataclass(frozen=True, eq=False)
class Fit:
    belief: Belief
    solution: Solution
    plant: Plant  # as the controls leave it
    wanted: Floats
    uncertainty: Floats  # by sensor
    untimed: Floats  # the part of that which comes from not knowing when a link switched
    adrift: Bools  # by node
    # The linear model about the solution: see `Linear`.
    rows: Floats
    posterior: Gaussian


class Estimator:
    """Gauss-Newton: EPANET solves, the linearised network says what to change, and so on."""

    def __init__(self, roster: Roster, zones: Zones, solver: Solver) -> None:
        self._roster, self._zones, self._valves = roster, zones, Valves(roster)
        self._network, required = roster.site.network, roster.site.settings.supply.required_pressure
        self._linearisation = Linearisation(self._network, required_pressure=required)
        rows = SensorRows(roster, zones)
        calendar = Calendar(roster.site.settings.timezone, roster.site.settings.holidays)
        self._setting = Setting(
            roster, zones, self._valves, rows, solver, self._linearisation, calendar
        )

    def first_belief(self) -> Belief:
        valves = len(self._valves.links)
        interval, typical = self._roster.site.settings.interval, self._zones.typical
        return Belief.first(typical, interval=interval, valves=valves, sensors=len(self._roster))

    def boundary(self, belief: Belief, measured: Boundary, time: int) -> Boundary:
        """Return the measured boundary conditions with the estimates added."""
        shares, _ = self._zones.shares(self._setting.by_pattern(time))
        return self._setting.boundary(measured, shares, belief.excess, belief.throttle)

    def forecast(self, belief: Belief, *, made: int, time: int) -> Floats:
        """Return each zone's excess at `time`, by the belief of the earlier time `made`."""
        return self.outlook(belief, made=made, time=time).value

    def swing(self, belief: Belief, time: int) -> Floats:
        """Return how far each zone's usual demand is from its mean, at the time of this belief."""
        by_habit = belief.habit.swing(self._setting.when(time), belief.pattern)
        return belief.pattern - self._zones.typical + by_habit

    def departure(self, belief: Belief, time: int) -> Floats:
        """Return how far each zone's estimate is from the usual, at the time of this belief."""
        return belief.excess - belief.habit.usual_excess(self._setting.when(time), belief.pattern)

    def outlook(self, belief: Belief, *, made: int, time: int) -> Outlook:
        """Return that forecast with its 90 % band."""
        habit, when = belief.habit, self._setting.when
        _, pattern = self._zones.shares(self._setting.by_pattern(time))
        departure = self.departure(belief, made)
        lead = np.full(len(pattern), float(time - made))
        return Outlook(*np.maximum(habit.outlook(when(time), pattern, departure, lead), -pattern))

    def fit(
        self,
        belief: Belief,
        plant: Plant,
        boundary: Boundary,
        *,
        time: int,
        said: Latest,
        stand_in: Floats,
        filling: Filling,
    ) -> Fit:
        """`said` leaves out what is set aside. May raise `SolveError`."""
        problem = Problem.pose(
            self._setting,
            belief,
            plant,
            boundary,
            time=time,
            said=said,
            stand_in=stand_in,
            filling=filling,
        )
        trial, linear, posterior = self._solve(problem, belief)
        uncertainty, adrift = self._uncertainty(problem, linear, posterior)
        belief = self._taught(problem, trial, linear, posterior)
        solved = trial.solution, trial.plant, trial.wanted
        return Fit(belief, *solved, uncertainty, linear.untimed, adrift, linear.rows, posterior)

    def drive(
        self,
        belief: Belief,
        plant: Plant,
        boundary: Boundary,
        *,
        time: int,
        said: Latest,
        stand_in: Floats,
    ) -> tuple[Belief, Bools]:
        """Fit the valves alone, under the boundary's demands. Also return the nodes adrift."""
        if not len(self._valves.links):
            return belief, np.zeros(len(self._network.nodes), np.bool_)
        unmeasured = Filling(plant, plant, np.full(len(plant.level), np.inf))
        problem = Problem.pose(
            self._setting,
            belief,
            plant,
            boundary,
            time=time,
            said=said,
            stand_in=stand_in,
            filling=unmeasured,
        )
        problem = replace(problem, prior=problem.prior.certain_of_none())
        trial, linear, posterior = self._solve(problem, belief)
        flow = trial.solution.flow[self._valves.links]
        belief = replace(belief, throttle=trial.throttle, valve_flow=flow)
        return belief, self._uncertainty(problem, linear, posterior)[1]

    def lifted(self, fitted: Fit, nodes: Ints) -> Floats:
        """Return what a metre more at some tanks or reservoirs does: [node, sensor]."""
        free = self._valves.links[np.isfinite(fitted.belief.throttle)]
        none = np.zeros((0, len(self._network.nodes)))
        response = self._linearisation.respond(
            fitted.solution, fitted.plant, fitted.wanted, draws=none, free_valves=free, lifts=nodes
        )
        effect = np.zeros((len(response.head), len(self._roster)))
        at, heads, flows = self._roster.index, self._roster.is_head, self._roster.is_flow
        effect[:, heads], effect[:, flows] = response.head[:, at[heads]], response.flow(at[flows])
        by_valves, by_nodes = effect[: len(free)], effect[len(free) :]
        if len(free):  # they give way, to go on meeting their sensors
            guides = self._roster.valve >= 0
            scale = self._roster.tolerance(hydraulic_values(self._roster, fitted.solution))[guides]
            undo = np.linalg.lstsq(
                (by_valves[:, guides] / scale).T, (by_nodes[:, guides] / scale).T
            )
            by_nodes = by_nodes - undo[0].T @ by_valves
        return by_nodes

    def _solve(self, problem: Problem, belief: Belief) -> tuple[Trial, Linear, Gaussian]:
        trial = problem.attempt(
            problem.prior.excess, self._valves.first_guess(belief, problem.value)
        )
        for solves in range(1, _MOST_SOLVES):
            linear = Linear(problem, trial)
            posterior = linear.best()
            # Where valves open and shut each other, whole steps can go round in a circle.
            change = posterior.mean * (1.0 if solves < _MOST_SOLVES // 2 else 0.5)
            trial, settled = self._moved(problem, trial, linear, change)
            if settled:
                break
        return trial, linear, posterior

    def _moved(
        self, problem: Problem, trial: Trial, linear: Linear, change: Floats
    ) -> tuple[Trial, bool]:
        """Return the trial after the change, and whether another would be of any use."""
        zones, openings = len(self._zones), linear.openings
        present = np.isfinite(problem.value) & ~self._roster.is_level
        close = _CLOSE_ENOUGH * trial.tolerance[present]
        foretold, more = linear.rows[present, zones:] @ change[zones:], change[zones : 2 * zones]
        if (
            np.all(np.abs(more) <= 1e-3 * self._zones.typical)
            and np.all(np.abs(foretold) <= close)
            and np.all(np.abs(openings.loss_rows @ change) <= 0.02)
        ):
            return trial, True
        throttle = trial.throttle.copy()
        throttle[problem.free] = self._valves.throttles(problem.free, openings, change)
        moved = problem.attempt(trial.excess + more, throttle)
        surprise = np.abs((moved.modelled - trial.modelled)[present] - foretold)
        return moved, not (problem.free.any() or np.any(surprise > 5 * close))

    def _uncertainty(
        self, problem: Problem, linear: Linear, posterior: Gaussian
    ) -> tuple[Floats, Bools]:
        """Return each sensor's standard deviation, and the nodes whose head is anyone's guess."""
        roster, zones, prior = self._roster, len(self._zones), problem.prior
        adrift = np.zeros(len(self._network.nodes), np.bool_)
        if not problem.all_guided:
            posterior = linear.without_guesses()
            present = Gaussian(posterior.mean[zones:], posterior.covariance[zones:, zones:])
            adrift = present.variance_of(linear.response.head.T) > _ADRIFT**2
        variance = posterior.variance_of(linear.rows)
        # A level is compared before it is fitted, so its uncertainty is the prior's.
        levels = roster.is_level
        unseen = problem.filling.unmeasured_for[roster.tank[levels]] > max(HOUR, prior.interval)
        past = np.where(unseen[:, None], prior.belief.habit.spread, prior.past_variance)
        variance[levels] = (linear.rows[levels, :zones] ** 2 * past).sum(axis=1)
        return np.sqrt(variance + linear.untimed**2), adrift

    def _taught(
        self, problem: Problem, trial: Trial, linear: Linear, posterior: Gaussian
    ) -> Belief:
        belief, zones = problem.prior.taught(trial.excess, posterior), len(self._zones)
        # The part of a reading that the fit did not follow is what tells of its noise.
        followed = posterior.variance_of(linear.rows) / linear.sigma**2
        misfit = problem.value - trial.modelled - linear.rows[:, :zones] @ posterior.mean[:zones]
        unfollowed = np.where(linear.used, np.clip(1 - followed, 0.0, 1.0), 0.0)
        misfit = np.fmin((misfit / linear.sigma) ** 2, 9 * unfollowed) * belief.noise**2
        keep = 1 - unfollowed / _READINGS_REMEMBERED
        return replace(
            belief,
            throttle=trial.throttle,
            valve_flow=trial.solution.flow[self._valves.links],
            misfit=keep * belief.misfit + misfit,
            redundancy=keep * belief.redundancy + unfollowed,
        )
