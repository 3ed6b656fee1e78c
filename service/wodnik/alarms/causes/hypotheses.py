"""All that may have gone wrong: each cause at each place, with its prior and its sizes."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wodnik.alarms.causes.history import Scene
from wodnik.alarms.causes.ranking import Candidates, Scales, Weighed
from wodnik.alarms.causes.signatures import Signatures, Simulator
from wodnik.alarms.diagnosis import Cause
from wodnik.arrays import Bools, Floats, Ints
from wodnik.demand.zones import NO_ZONE
from wodnik.network.model import LinkKind
from wodnik.network.topology import sole_feeds
from wodnik.sensors.roster import Roster

# How likely each cause is before the readings are heard. Its places share that. A cause that may
# have any size spreads it over the log of their range, so one that predicts the size gains.
_PRIOR = {
    Cause.LEAK: 0.4 / math.log(100),
    Cause.SENSOR: 0.37 / (2 * math.log(100)),
    Cause.SHUT: 0.1 / math.log(2),
    Cause.THROTTLED: 0.1 / math.log(100),
    Cause.PUMP: 0.03 / (2 * math.log(10)),
}
_VALVE_OVER_PIPE = 5.0  # a pipe has valves too, but the model's are the ones that get moved
_FASTEST = 10.0  # m/s, out of both ends of a broken pipe together
_TRIED_SHUT, _SHORTLIST = 8, 300
_ALIKE = 0.99  # the correlation of two signatures
_LINKS_SOLVED = 60_000  # in all trials together, which bounds their time
_AS_SIMULATED = 0.85, 1.2  # times the effect that shutting has in the model
_AS_DRAWN = 0.7, 2.0  # times a branch's flow in the model, which the estimator will have lowered
_UNSEEN = 1e-3  # of a loss of head
_ALL_BUT_SHUT = 0.8  # of that effect


class Levels(NamedTuple):
    """How wrong each tank's level can have come to stand."""

    least: Floats
    most: Floats
    drifted: Floats  # for so many hours, if it drifts
    aside: Bools  # nothing holds the model's tank to the real one


class Hypotheses:
    def __init__(self, roster: Roster, simulator: Simulator) -> None:
        network = roster.site.network
        self._roster, self._links, self._simulator = roster, network.links, simulator
        self.pipes = np.flatnonzero(simulator.zone_of != NO_ZONE)  # that can leak
        is_pump = network.links.kind == LinkKind.PUMP
        self._pumps, self._conduits = np.flatnonzero(is_pump), np.flatnonzero(~is_pump)

    def leaks(self, signatures: Signatures) -> Candidates:
        pipes, links = self.pipes, self._links
        length = np.maximum(links.length[pipes], 1.0)
        most = _FASTEST * np.pi / 4 * links.diameter[pipes] ** 2
        prior = _PRIOR[Cause.LEAK] * length / length.sum()
        return Candidates(Cause.LEAK, pipes, signatures.leak[:, pipes], prior, 0.0, most)

    @cached_property
    def _branches(self) -> Ints:
        feeds = sole_feeds(self._roster.site.network, self._roster.can_open)
        return np.intersect1d(feeds, self.pipes)

    def _cut_off(self, signatures: Signatures) -> Candidates:
        """To shut a branch that has no logger is to take away what its customers draw."""
        unseen = np.abs(signatures.loss[:, self._branches]).max(axis=0, initial=0.0) < _UNSEEN
        pipes = self._branches[unseen]
        prior = np.full(len(pipes), _PRIOR[Cause.SHUT] / len(self._conduits))
        effect = -signatures.leak[:, pipes] * signatures.flow[pipes]
        return Candidates(Cause.SHUT, pipes, effect, prior, *_AS_DRAWN)

    def _sensors(self, signatures: Signatures, levels: Levels) -> Candidates:
        error, (drifts, stands) = signatures.error.copy(), self._simulator.standing_levels.T
        error[:, drifts] += error[:, stands] * levels.drifted  # so it also stands wrong by now
        sensors, most = np.arange(error.shape[1]), self._simulator.largest_error.copy()
        least, prior = -most, _evenly(Cause.SENSOR, sensors)
        least[stands] = np.fmax(least[stands], levels.least)
        most[stands] = np.fmin(most[stands], levels.most)
        prior[stands[levels.aside]] = 1.0
        return Candidates(Cause.SENSOR, sensors, error, prior, least, most)

    def others(self, signatures: Signatures, levels: Levels) -> list[Candidates]:
        """The sensors come first, and the throttled links last."""
        cut_off, loss = self._cut_off(signatures), signatures.loss
        pumps, links = self._pumps, np.setdiff1d(self._conduits, cut_off.places)
        lift = np.abs(signatures.lift[pumps]) / 2
        moved = np.where(self._links.is_pipe[links], 1.0, _VALVE_OVER_PIPE) / len(self._conduits)
        return [
            self._sensors(signatures, levels),
            Candidates(Cause.PUMP, pumps, loss[:, pumps], _evenly(Cause.PUMP, pumps), -lift, lift),
            cut_off,
            Candidates(
                Cause.THROTTLED, links, loss[:, links], _PRIOR[Cause.THROTTLED] * moved, 0.0, np.inf
            ),
        ]

    def with_shut(
        self,
        weighed: list[Weighed],
        scales: Scales,
        signatures: Signatures,
        scenes: Sequence[Scene],
        leaks: Floats,
        *,
        odd: Bools,
        hidden: Floats,
    ) -> tuple[list[Weighed], dict[int, float]]:
        """Shut the likeliest links in EPANET. A throttled link can do no more than a shut one."""
        *others, throttled = weighed
        odds = throttled.gain + 2 * np.log(throttled.prior)
        order = np.argsort(-odds, kind="stable")[:_SHORTLIST]
        top = order[_varied(scales.whitened(signatures.loss[:, throttled.places[order]]))]
        # To shut a trunk main is far from linear, so its signature may mislead.
        trunks = np.argsort(-signatures.flow[throttled.places], kind="stable")
        trunks = trunks[self._among(odd)[throttled.places[trunks]]]
        top = np.union1d(top, trunks[: _LINKS_SOLVED // len(self._links) // len(scenes)])
        links, prior = throttled.places[top], throttled.prior[top]
        effects = self._simulator.shutting(scenes, leaks, links) + hidden[:, None]
        linear, whole = scales.whitened(signatures.loss[:, links]), scales.whitened(effects)
        most = (linear * whole).sum(axis=0) / np.maximum((linear**2).sum(axis=0), 1e-30)
        most = np.where(np.isfinite(most), np.maximum(most, 1e-9), np.inf)
        partly = Candidates(
            Cause.THROTTLED, links, signatures.loss[:, links], prior, 0.0, _ALL_BUT_SHUT * most
        )
        prior = prior * _PRIOR[Cause.SHUT] / _PRIOR[Cause.THROTTLED]
        shut = Candidates(Cause.SHUT, links, effects, prior, *_AS_SIMULATED)
        choked = dict(zip(links.tolist(), (1 / most).tolist(), strict=True))
        return [*others, scales.weigh(partly), scales.weigh(shut)], choked

    def _among(self, rows: Bools) -> Bools:
        """Return the links in the zones of these rows, or none for a row alone."""
        zones = self._simulator.zones_of_row[rows]
        return np.isin(self._simulator.zone_of, zones if len(zones) > 1 else [])


def _evenly(cause: Cause, places: Ints) -> Floats:
    return np.full(len(places), _PRIOR[cause] / max(len(places), 1))


def _varied(signatures: Floats) -> list[int]:
    """Return the first few columns, and as many again that are unlike those and each other."""
    unit = signatures / np.maximum(np.linalg.norm(signatures, axis=0), 1e-30)
    chosen: list[int] = []
    for column in range(unit.shape[1]):
        if column < _TRIED_SHUT or (unit[:, column] @ unit[:, chosen]).max() < _ALIKE:
            chosen.append(column)
        if len(chosen) == 2 * _TRIED_SHUT:
            break
    return chosen
