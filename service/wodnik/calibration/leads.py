"""Screen every link at once for a fault that would explain what the fit has left.

A fault in one link pushes water along it, in a way that follows from its flow or the head across
it. That gives each link a signature in the readings, whose size is the only unknown.
"""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.calibration.least_squares import Posterior
from wodnik.calibration.misfit import Misfit
from wodnik.calibration.near_misses import near_misses
from wodnik.calibration.parameters import Kind
from wodnik.calibration.slopes import head_loss, loss_per_coefficient
from wodnik.calibration.steady import Steady
from wodnik.calibration.unknowns import is_plain, standing_links

_SHORTLIST = 300
_ALIKE, _RELATED = 0.99, 0.8  # the correlation of two signatures
_SHUT_AT_MOST = 3.0  # times the linear effect of shutting: a detour loses with the square of flow
_VALVE_ODDS = 3.0  # chi-square. Of links that look alike, the valve is the likeliest.


class Fault(StrEnum):
    THROTTLED = "throttled"
    SHUT = "shut"
    WIDER = "wider"
    OPEN = "open"
    JOINED = "joined"


class Lead(NamedTuple):
    fault: Fault
    place: tuple[int, ...]  # a link, or for `JOINED` two nodes
    gain: float  # chi-square
    size: float  # a loss coefficient; for `WIDER`, the log of the diameter's factor
    alike: tuple[int, ...]  # links that the readings cannot tell from it
    can_shut: bool = False  # without cutting anyone off
    echoes: int | None = None  # the rank of a better lead that would explain most of the same
    released: Floats | None = None  # the change in the free parameters that had mimicked it


class Screen:
    def __init__(self, misfit: Misfit) -> None:
        self._misfit, network = misfit, misfit.first
        standing = np.flatnonzero(standing_links(misfit.roster)).tolist()
        self._links: Ints = np.array([k for k in standing if is_plain(network, k)], np.int64)
        self._pairs = near_misses(network)

    def leads(self, posterior: Posterior) -> list[Lead]:
        """Return the faults that differ in their signatures, the most telling first."""
        taken = [
            p.members[0] for p in posterior.values if p.kind in (Kind.LOSS, Kind.SHUT, Kind.BORE)
        ]
        gain = self._gains(posterior)
        gain[: len(self._links)][np.isin(self._links, taken)] = 0.0
        short = np.argsort(-gain)[: min(_SHORTLIST, np.count_nonzero(gain))]
        return self._shortlisted(posterior, short) if len(short) else []

    def _signatures(self, posterior: Posterior) -> Iterator[tuple[slice, Steady, Floats]]:
        """Yield each snapshot's rows, solution and [row, candidate]."""
        misfit, links, (first, second) = self._misfit, self._links, self._pairs.T
        for number, steady in enumerate(misfit.states(posterior.values)):
            if steady:
                network, influence = misfit.solver.model.network, steady.influence
                throttling = -influence.conductance * loss_per_coefficient(
                    network, steady.solution.flow
                )
                push = np.where(steady.plant.is_open, throttling, _root(head_loss(network, steady)))
                across = _root(
                    np.nan_to_num(steady.solution.head[first] - steady.solution.head[second])
                )
                joining = (influence.by_inflow[:, second] - influence.by_inflow[:, first]) * across
                effects = np.hstack([influence.by_push[:, links] * push[links], joining])
                rows = misfit.solver.rows
                yield slice(number * rows, (number + 1) * rows), steady, steady.follow @ effects

    def _gains(self, posterior: Posterior) -> Floats:
        count = len(self._links) + len(self._pairs)
        along, square, shared = (
            np.zeros(count),
            np.zeros(count),
            np.zeros((len(posterior.free), count)),
        )
        for rows, _, signature in self._signatures(posterior):
            weighed = signature * posterior.weight[rows, None]
            along += posterior.rows.residual[rows] @ weighed
            square += (signature * weighed).sum(axis=0)
            shared += posterior.rows.jacobian[rows].T @ weighed
        mimicked = posterior.covariance @ shared
        own = square - (shared * mimicked).sum(axis=0)
        along -= posterior.gradient @ mimicked
        shows = own > 1e-9 * square + 1e-30
        return np.asarray(np.divide(along**2, own, out=np.zeros(count), where=shows))

    def _shortlisted(self, posterior: Posterior, short: Ints) -> list[Lead]:
        """Take up only the best again, and keep each size to what its link can do."""
        signatures, states = np.zeros((len(posterior.weight), len(short))), list[Steady]()
        for rows, steady, signature in self._signatures(posterior):
            signatures[rows] = signature[:, short]
            states = sorted([*states, steady], key=lambda state: state.guess.demand.sum())[-1:]
        weighed = signatures * posterior.weight[:, None]
        shared = posterior.rows.jacobian.T @ weighed
        mimicked = posterior.covariance @ shared
        together = signatures.T @ weighed - shared.T @ mimicked
        own = np.maximum(together.diagonal(), 1e-300)
        best = (posterior.gradient @ mimicked - posterior.rows.residual @ weighed) / own
        leads = self._sized(short, best, own, states[0], mimicked)

        correlation = np.abs(together) / np.sqrt(own)[:, None] / np.sqrt(own)
        alike, ranked = correlation > _ALIKE, list[int]()
        is_pipe, found = self._misfit.first.links.is_pipe, []

        def odds(at: int) -> float:
            is_valve = len(leads[at].place) == 1 and not is_pipe[leads[at].place[0]]
            return leads[at].gain * (1.02 if is_valve else 1.0) + _VALVE_ODDS * is_valve

        left = sorted(leads, key=odds, reverse=True)
        while left:
            lead = leads[left[0]]
            twins = [at for at in left[1:] if alike[left[0], at] and leads[at].fault == lead.fault]
            near = [leads[at] for at in twins if leads[at].gain > 0.8 * lead.gain]
            related = np.flatnonzero(correlation[left[0], ranked] > _RELATED).tolist()
            others = tuple(other.place[0] for other in near if not other.place[1:])
            found.append(lead._replace(alike=others, echoes=min(related, default=None)))
            ranked.append(left[0])
            left = [at for at in left[1:] if at not in twins]
        return found

    def _sized(
        self, short: Ints, best: Floats, own: Floats, peak: Steady, mimicked: Floats
    ) -> dict[int, Lead]:
        solver, is_link = self._misfit.solver, short < len(self._links)
        network, links = solver.model.network, self._links[short[is_link]]
        stays = dict(zip(links.tolist(), solver.own_share(peak, links).tolist(), strict=True))
        per_coefficient = np.abs(loss_per_coefficient(network, peak.solution.flow))
        as_coefficient = np.abs(head_loss(network, peak)) / np.maximum(per_coefficient, 1e-30)
        unit_flow = np.abs(loss_per_coefficient(network, np.ones(len(network.links))))
        leads = {}
        for at, (candidate, size) in enumerate(zip(short.tolist(), best.tolist(), strict=True)):
            if not is_link[at]:
                pair = tuple(self._pairs[candidate - len(self._links)].tolist())
                lead, taken = Lead(Fault.JOINED, pair, 0, 0, ()), max(size, 0.0)
            elif not peak.plant.is_open[link := int(self._links[candidate])]:
                taken = max(size, 0.0)
                lead = Lead(Fault.OPEN, (link,), 0, 1 / max(unit_flow[link] * taken**2, 1e-8), ())
            elif size > 0:
                slowing = peak.influence.conductance[link] * stays[link] * per_coefficient[link]
                slowing /= max(abs(peak.solution.flow[link]), 1e-12)
                taken = min(size, _SHUT_AT_MOST / max(slowing, 1e-12))
                # The flow that is left must lose as much as the whole was taken to.
                left = 1 / (1 + slowing * taken) ** 1.5
                can_shut = bool(stays[link] > 1e-6)
                lead = Lead(Fault.THROTTLED, (link,), 0, taken / left**2, (), can_shut)
            else:
                taken = max(size, -as_coefficient[link]) * network.links.is_pipe[link]
                eased = max(1 + taken / max(as_coefficient[link], 1e-30), 0.1)
                lead = Lead(Fault.WIDER, (link,), 0, -np.log(eased) / 5, ())
            if (gain := own[at] * taken * (2 * size - taken)) > 0:
                leads[at] = lead._replace(gain=float(gain), released=-mimicked[:, at] * taken)
        return leads


def _root(head: Floats) -> Floats:
    return np.sign(head) * np.sqrt(np.abs(head))
