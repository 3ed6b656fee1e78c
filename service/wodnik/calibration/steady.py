"""Solve one snapshot, with the demands and driven valves that suit its readings best."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from wodnik.arrays import Bools, Floats, Ints
from wodnik.calibration.least_squares import penalty
from wodnik.calibration.remodel import Remodelled
from wodnik.calibration.snapshots import Snapshot, compared_sensors
from wodnik.demand.valves import Openings, Valves
from wodnik.demand.zones import Zones
from wodnik.hydraulics.plant import Boundary, Plant
from wodnik.hydraulics.sensitivity import Influence, Linearisation
from wodnik.hydraulics.solution import Solution
from wodnik.hydraulics.solver import Solver
from wodnik.sensors.roster import Roster
from wodnik.site.clock import ModelClock

_MOST_SOLVES = 8
_LINEAR_WITHIN = 1.5  # standard errors
# Of the twin's estimate, which a poor model biases. So it gives way to a zone's own balance.
_DEMAND_KNOWN_TO, _WITH_A_BALANCE = 0.25, 2.0
_ANY_LOSS = 1000.0  # m
_AT_STOP = 1e-3, 1e-6  # m of loss, and m³/s
_SETTLED = 0.02
_LOST = 30.0  # standard errors: what a reading costs where the model has no value


class Guess(NamedTuple):
    """What is unknown in each snapshot, and of no interest beyond it."""

    demand: Floats
    throttle: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Steady:
    """Its observations are the sensors, the tanks' inflows, the valves' losses and flows, and
    any further nodes' heads. Its rows are those in standard errors, and then the zones' priors.
    """

    solution: Solution
    plant: Plant
    wanted: Floats
    shares: Floats  # each node's part of its zone's unmetered demand
    influence: Influence
    error: Floats  # by observation, in SI: modelled less measured, or NaN
    residual: Floats  # by row
    follow: Floats  # [row, observation]: what a change does once demands and valves give way
    moves: Floats  # [observation, observation]: the same in SI
    guess: Guess


class SteadySolver:
    def __init__(self, roster: Roster, zones: Zones, further: Ints | None = None) -> None:
        self._roster, self._zones, self._valves = roster, zones, Valves(roster)
        site, network = roster.site, roster.site.network
        self._required = site.settings.supply.required_pressure
        self._solver = Solver(network, ModelClock.of(site), required_pressure=self._required)
        self.sensors: Ints = np.flatnonzero(compared_sensors(roster))
        self.heads, self.flows = _observations(roster, self.sensors, self._valves.links, further)
        self._first_valve = len(self.sensors) + len(network.tanks)
        unmetered = np.setdiff1d(
            np.append(network.reservoirs, network.tank_nodes), roster.index[roster.is_level]
        )
        is_open = np.isin(np.arange(len(zones)), zones.of_node[unmetered])
        self._demand_error = np.where(is_open, _DEMAND_KNOWN_TO, _WITH_A_BALANCE)
        self.rows: int = self.heads.shape[0] + len(zones)

    def use(self, model: Remodelled) -> None:
        self.model = model
        self._solver.remodel(model.network)
        self._linearisation = Linearisation(model.network, required_pressure=self._required)

    def solve(self, snapshot: Snapshot, guess: Guess, noise: Floats) -> Steady:
        """`noise` is each sensor's standard error in tolerances. May raise `SolveError`."""
        for _ in range(_MOST_SOLVES):
            steady, change = self._attempt(snapshot, guess, noise)
            guess = steady.guess
            if change < _LINEAR_WITHIN:
                break
        return steady

    def observations(self, snapshot: Snapshot, guess: Guess) -> Floats:
        """Return what one bare solution gives, in SI. It is what the slopes are slopes of."""
        plant, boundary, *_ = self._conditions(snapshot, guess)
        solution = self._solver.solve(plant, boundary, snapshot.time)[0]
        return np.asarray(self.heads @ solution.head + self.flows @ solution.flow)

    def own_share(self, steady: Steady, links: Ints) -> Floats:
        """Return how much of a push along each link stays in it, and does not come back."""
        network, count = self.model.network, len(links)
        influence = self._linearisation.influence(
            steady.solution,
            steady.plant,
            steady.wanted,
            heads=csr_array((count, len(network.nodes))),
            flows=csr_array(
                (np.ones(count), (np.arange(count), links)), shape=(count, len(network.links))
            ),
            free_valves=self._valves.links[np.isfinite(steady.guess.throttle)],
        )
        return influence.by_push[np.arange(count), links]

    def _conditions(
        self, snapshot: Snapshot, guess: Guess
    ) -> tuple[Plant, Boundary, Floats, Floats]:
        """Return what the solver is given, with each node's demand and its share of its zone's."""
        model, zones, first = self.model, self._zones, self._roster.site.network
        network, measured = model.network, snapshot.inputs.boundary
        level = snapshot.plant.level.copy()
        for number, reading in snapshot.inputs.tank_level.items():
            level[number] = reading + model.lift[network.tanks[number].node]
        links, before = network.links, first.links
        plant = Plant(
            level,
            np.where(links.is_open == before.is_open, snapshot.plant.is_open, links.is_open),
            np.where(links.setting != before.setting, links.setting, snapshot.plant.setting),
        )
        operated = np.isnan(links.setting)
        plant.setting[operated] = snapshot.plant.setting[operated]
        by_pattern = network.demand_at(self._solver.schedule.model_time(snapshot.time))
        shares, total = zones.shares(by_pattern)
        extra = shares * zones.at_nodes(guess.demand - total)
        metered = dict(measured.demand)
        for node, flow in snapshot.draws.items():
            extra[node] += flow
            if node in metered:
                metered[node] += flow
        free = np.isfinite(guess.throttle)
        boundary = replace(
            measured,
            is_open={link: to for link, to in measured.is_open.items() if link not in model.opened},
            head={node: head + model.lift[node] for node, head in measured.head.items()},
            demand=metered,
            throttle=dict(
                zip(self._valves.links[free].tolist(), guess.throttle[free], strict=True)
            ),
            extra_demand=extra,
        )
        return plant.after((), boundary, network), boundary, boundary.wanted(by_pattern), shares

    def _attempt(self, snapshot: Snapshot, guess: Guess, noise: Floats) -> tuple[Steady, float]:
        zones, valves, free = self._zones, self._valves, np.isfinite(guess.throttle)
        plant, boundary, wanted, shares = self._conditions(snapshot, guess)
        solution, plant = self._solver.solve(plant, boundary, snapshot.time)
        influence = self._linearisation.influence(
            solution,
            plant,
            wanted,
            heads=self.heads,
            flows=self.flows,
            free_valves=valves.links[free],
        )
        modelled = self.heads @ solution.head + self.flows @ solution.flow
        target, sigma = self._targets(snapshot, modelled, noise, free)
        draws = zones.members * shares * influence.served
        slopes = np.hstack(
            [-influence.by_inflow @ draws.T, influence.by_push[:, valves.links[free]]]
        )
        at = self._first_valve + np.flatnonzero(free)
        by_flow = at + len(free)
        openings = Openings(
            modelled[by_flow], np.nan_to_num(modelled[at]), slopes[by_flow], slopes[at]
        )

        error = modelled - target
        misfit = np.concatenate([np.nan_to_num(error), guess.demand - snapshot.demand])
        slopes = np.vstack([slopes, np.eye(len(zones), slopes.shape[1])])
        sigma = np.concatenate(
            [
                np.where(np.isfinite(error), sigma, np.inf),
                self._demand_error * np.maximum(snapshot.demand, zones.typical / 2),
            ]
        )
        stopped: list[int] = []
        while True:
            gain = _gain(slopes, misfit, sigma)
            change = -gain @ misfit
            if not (stop := valves.stop(openings, change, stopped)):
                break
            stopped.append(stop.valve)
            is_shut = not np.array_equal(stop.row, openings.loss_rows[stop.valve])
            sigma[(by_flow if is_shut else at)[stop.valve]] = _AT_STOP[is_shut]

        throttle = guess.throttle.copy()
        throttle[free] = valves.throttles(free, openings, change)
        moves = (np.eye(len(misfit)) - slopes @ gain)[:, : len(error)]
        left = misfit + slopes @ change
        lost = np.flatnonzero(np.isnan(error) & np.isfinite(target))
        residual = left / sigma
        residual[lost[lost < len(self.sensors)]] = _LOST
        steady = Steady(
            solution=solution,
            plant=plant,
            wanted=wanted,
            shares=shares,
            influence=influence,
            error=np.where(np.isfinite(error), left[: len(error)], np.nan),
            residual=residual,
            follow=moves / sigma[:, None],
            moves=moves[: len(error)],
            guess=Guess(np.maximum(guess.demand + change[: len(zones)], 0.0), throttle),
        )
        return steady, float(np.abs(slopes @ change / sigma)[: len(self.sensors)].max(initial=0))

    def _targets(
        self, snapshot: Snapshot, modelled: Floats, noise: Floats, free: Bools
    ) -> tuple[Floats, Floats]:
        """Return what each observation should be and its standard error, infinite for no matter."""
        roster, sensors, valves = self._roster, self.sensors, self._first_valve
        target, sigma = np.zeros(len(modelled)), np.full(len(modelled), np.inf)
        target[: len(sensors)] = (snapshot.value + roster.datum + self.model.datum)[sensors]
        sigma[: len(sensors)] = (noise * roster.tolerance(snapshot.value))[sensors]
        target[len(sensors) : valves] = snapshot.filling
        sigma[len(sensors) : valves] = snapshot.filling_error
        sigma[valves + np.flatnonzero(free)] = _ANY_LOSS
        return target, sigma


def _gain(slopes: Floats, misfit: Floats, sigma: Floats) -> Floats:
    """Return the matrix from misfits to the change that undoes them, with outliers doubted."""
    scaled, weight = slopes / sigma[:, None], np.ones(len(sigma))
    size = np.maximum(np.linalg.norm(scaled, axis=0), 1e-300)
    scaled /= size
    for _ in range(5):
        weighed = scaled.T * weight
        gain = np.linalg.solve(weighed @ scaled + 1e-12 * np.eye(len(size)), weighed)
        earlier, left = weight, misfit / sigma - scaled @ (gain @ (misfit / sigma))
        weight = penalty(left**2)[1]
        if np.abs(weight / earlier - 1).max() < _SETTLED:
            break
    return np.asarray(gain / size[:, None] / sigma)


def _observations(
    roster: Roster, sensors: Ints, valves: Ints, further: Ints | None
) -> tuple[csr_array, csr_array]:
    network, links = roster.site.network, roster.site.network.links
    rows: list[tuple[dict[int, float], dict[int, float]]] = []
    for at, is_flow in zip(roster.index[sensors].tolist(), roster.is_flow[sensors], strict=True):
        rows.append(({}, {at: 1.0}) if is_flow else ({at: 1.0}, {}))
    for tank in network.tank_nodes:
        into = (links.end == tank).astype(np.float64) - (links.start == tank)
        rows.append(({}, {link: into[link] for link in np.flatnonzero(into).tolist()}))
    rows += [({links.start[valve]: 1.0, links.end[valve]: -1.0}, {}) for valve in valves.tolist()]
    rows += [({}, {valve: 1.0}) for valve in valves.tolist()]
    rows += [({node: 1.0}, {}) for node in ([] if further is None else further.tolist())]

    def matrix(part: int, width: int) -> csr_array:
        entries = [(row, *entry) for row, both in enumerate(rows) for entry in both[part].items()]
        row, column, weight = np.array(entries).reshape(-1, 3).T
        return csr_array((weight, (row.astype(int), column.astype(int))), shape=(len(rows), width))

    return matrix(0, len(network.nodes)), matrix(1, len(links))
