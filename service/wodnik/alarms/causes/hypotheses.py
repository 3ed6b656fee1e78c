"""All that may have gone wrong: each cause at each place, with its prior and its sizes."""

import math
from collections.abc import Sequence

import numpy as np

from wodnik.alarms.causes.history import Scene
from wodnik.alarms.causes.ranking import Candidates, Scales, Weighed
from wodnik.alarms.causes.signatures import Signatures, Simulator
from wodnik.alarms.diagnosis import Cause
from wodnik.arrays import Floats, Ints
from wodnik.demand.zones import NO_ZONE
from wodnik.network.model import LinkKind, Network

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
_OUT_OF_THE_RUNNING = 0.3  # of the best gain
_EXPLAINS, _GROSS = 0.85, 10.0  # of the misfit; standard deviations
_LINKS_SOLVED = 60_000  # in all trials together, which bounds their time
_AS_SIMULATED = 0.85, 1.2  # times the effect that shutting has in the model
_ALL_BUT_SHUT = 0.8  # of that effect


class Hypotheses:
    def __init__(self, network: Network, simulator: Simulator) -> None:
        self._links, self._simulator = network.links, simulator
        self.pipes = np.flatnonzero(simulator.zone_of != NO_ZONE)  # that can leak
        is_pump = network.links.kind == LinkKind.PUMP
        self._pumps, self._conduits = np.flatnonzero(is_pump), np.flatnonzero(~is_pump)

    def leaks(self, signatures: Signatures) -> Candidates:
        pipes, links = self.pipes, self._links
        length = np.maximum(links.length[pipes], 1.0)
        most = _FASTEST * np.pi / 4 * links.diameter[pipes] ** 2
        prior = _PRIOR[Cause.LEAK] * length / length.sum()
        return Candidates(Cause.LEAK, pipes, signatures.leak[:, pipes], prior, 0.0, most)

    def others(self, signatures: Signatures, possible: Floats) -> list[Candidates]:
        """The sensors come first, and the throttled links last."""
        pumps, links, sensors = self._pumps, self._conduits, np.arange(signatures.error.shape[1])
        moved = np.where(self._links.is_pipe[links], 1.0, _VALVE_OVER_PIPE)

        def evenly(cause: Cause, places: Ints) -> Floats:
            return np.full(len(places), _PRIOR[cause] / max(len(places), 1))

        lift = np.abs(signatures.lift[pumps]) / 2
        return [
            Candidates(
                Cause.SENSOR,
                sensors,
                signatures.error,
                evenly(Cause.SENSOR, sensors),
                possible[0],
                possible[1],
            ),
            Candidates(
                Cause.PUMP, pumps, signatures.loss[:, pumps], evenly(Cause.PUMP, pumps), -lift, lift
            ),
            Candidates(
                Cause.THROTTLED,
                links,
                signatures.loss[:, links],
                _PRIOR[Cause.THROTTLED] * moved / moved.sum(),
                0.0,
                np.inf,
            ),
        ]

    def with_shut(
        self,
        weighed: list[Weighed],
        scales: Scales,
        signatures: Signatures,
        scenes: Sequence[Scene],
        leaks: Floats,
    ) -> tuple[list[Weighed], dict[int, float]]:
        """Shut the likeliest links in EPANET. A throttled link can do no more than a shut one."""
        *others, throttled = weighed
        best = max(float(w.gain.max(initial=0.0)) for w in weighed)
        is_unexplained = best < _EXPLAINS * scales.change @ scales.change
        if not is_unexplained and throttled.gain.max(initial=0.0) <= best * _OUT_OF_THE_RUNNING:
            return weighed, {}
        odds = throttled.gain + 2 * np.log(throttled.prior)
        order = np.argsort(-odds, kind="stable")[:_SHORTLIST]
        top = order[_varied(scales.whitened(signatures.loss[:, throttled.places[order]]))]
        if is_unexplained and best > _GROSS**2:
            # To shut a trunk main is far from linear, so its signature may have misled.
            trunks = np.argsort(-signatures.flow[throttled.places], kind="stable")
            top = np.union1d(top, trunks[: _LINKS_SOLVED // len(self._links)])
        links, prior = throttled.places[top], throttled.prior[top]
        effects = self._simulator.shutting(scenes[-2:], leaks, links)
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
