"""The problem as it looks near one trial, where it is linear, and the best change from there.

The unknowns are the error in each zone's last excess, the change to its present one, and how
much further each free valve opens.
"""

import numpy as np

from wodnik.arrays import Floats
from wodnik.demand.least_squares import Gaussian, Observations, believed, fit, spread_of
from wodnik.demand.problem import Problem, Trial
from wodnik.demand.valves import Openings, Stop

_BALANCES = 0.3  # a meter that sees this much of a change in demand is part of a balance
_NONE = np.array([], dtype=np.int64)


class Linear:
    def __init__(self, problem: Problem, trial: Trial) -> None:
        self._problem, self._trial, setting = problem, trial, problem.setting
        roster, network, zones = setting.roster, setting.roster.site.network, setting.zones
        self._zones, solution, filling = len(zones), trial.solution, problem.filling
        valves, links = setting.valves.links[problem.free], network.links
        draws = zones.members * problem.shares
        self.response = response = setting.linearisation.respond(
            solution, trial.plant, trial.wanted, draws=draws, free_valves=valves, lifts=_NONE
        )
        areas = network.tank_areas(filling.predicted.level)
        elapsed = np.where(np.isfinite(filling.unmeasured_for), filling.unmeasured_for, 0.0)
        self.rows = setting.rows.rows(response, elapsed / areas)
        past = np.zeros((len(valves), len(zones)))
        loss = solution.head[links.start[valves]] - solution.head[links.end[valves]]
        self.openings = Openings(
            flow=solution.flow[valves],
            loss=np.where(np.isfinite(loss), loss, 0.0),
            flow_rows=np.hstack([past, response.flow(valves).T]),
            loss_rows=np.hstack([past, response.loss(valves).T]),
        )
        switching = setting.rows.switching(filling, areas, solution, trial.plant)
        self.untimed = np.zeros(len(roster))  # the standard error that it gives to a level
        self.untimed[roster.is_level] = switching[roster.tank[roster.is_level]] / 2
        self.sigma: Floats = np.hypot(problem.noise * trial.tolerance, self.untimed)
        misfit = problem.value - trial.modelled
        self.used = used = np.isfinite(misfit)
        self._seen = Observations(self.rows[used], misfit[used], self.sigma[used])

    def best(self) -> Gaussian:
        """Return the belief about the change, with no demand under zero and no valve that pumps."""
        problem, valves = self._problem, self._problem.setting.valves
        prior, weights = self._prior(guessing=not problem.all_guided), self._first_weights()
        stops: list[Stop] = []
        seen = self._seen
        while True:
            posterior = fit(prior, seen, weights, lambda belief: self._limited(belief, stops))
            stop = valves.stop(self.openings, posterior.mean, [stop.valve for stop in stops])
            if stop is None:
                return posterior
            stops.append(stop)
            # A valve that has run out of travel cannot meet its sensor. Demand must not bend to it.
            beyond_reach = valves.drives[problem.free][stop.valve, self.used]
            seen = seen._replace(sigma=np.where(beyond_reach, 1e3 * seen.sigma, seen.sigma))

    def without_guesses(self) -> Gaussian:
        """Return what would be known without leaning on a guess at a valve."""
        return spread_of(self._prior(guessing=False), self._seen)

    def _prior(self, *, guessing: bool) -> Observations:
        problem = self._problem
        on_zones = problem.prior.observations(self._trial.excess, self.rows.shape[1])
        on_valves = problem.setting.valves.prior(problem.free, self.openings, guessing=guessing)
        return Observations(*map(np.concatenate, zip(on_zones, on_valves, strict=True)))

    def _first_weights(self) -> Floats:
        """Say whom to doubt first when a reading and the prior are far apart.

        A meter on a zone's boundary measures its demand, so the prior gives way. Any other sensor
        only hints at it, and gives way itself. Of meters that disagree, the likelier leads.
        """
        zones, seen, prior = self._zones, self._seen, self._problem.prior
        roster, on_demand = self._problem.setting.roster, seen.rows[:, zones : 2 * zones]
        sigma = np.concatenate([np.sqrt(prior.past_variance), prior.surprise])
        expected = np.sqrt(seen.sigma**2 + (seen.rows[:, : 2 * zones] ** 2) @ sigma**2)
        surprise = seen.value - on_demand @ (prior.excess - self._trial.excess)
        likely = believed(surprise / expected)
        balances = roster.is_flow[self.used, None] & (np.abs(on_demand) > _BALANCES)
        on_valves = (np.abs(seen.rows[:, 2 * zones :]) > 1e-3).any(axis=1)
        on_valves |= roster.valve[self.used] >= 0
        of_prior = np.ones(self.rows.shape[1])
        of_prior[zones : 2 * zones] = (
            np.where(balances, likely[:, None], 1.0).min(axis=0, initial=1) ** 2
        )
        of_seen = np.where(on_valves, 1.0, np.maximum(likely, 0.25 * balances.any(axis=1)))
        return np.concatenate([of_prior, of_seen])

    def _limited(self, belief: Gaussian, stops: list[Stop]) -> Gaussian:
        for stop in stops:
            belief = belief.given(stop.row, stop.value)
        zones, room = self._zones, -self._problem.prior.pattern - self._trial.excess
        for _ in range(zones):
            short = belief.mean[zones : 2 * zones] - room
            if short.min() > -1e-9:
                break
            zone = int(short.argmin())
            belief = belief.given(np.eye(len(belief.mean))[zones + zone], room[zone])
        return belief
