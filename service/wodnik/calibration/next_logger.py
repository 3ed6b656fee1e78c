"""Where one more pressure logger would tell most."""

from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.calibration.hydraulic_fit import HydraulicFit
from wodnik.calibration.misfit import Misfit
from wodnik.network.model import NodeKind

_CANDIDATES, _STATES, _SUGGESTED = 200, 6, 3
_READ_TO, _SURVEYED_TO = 0.05, 0.1  # m: a state's pressure over the days, and the logger's datum
_WORTH_IT = 0.03


class Suggestion(NamedTuple):
    node: int
    doubt: float  # m: the standard deviation of its head, in its worst state
    gain: float  # the share of the variance of all heads that it would remove


def next_loggers(fitted: HydraulicFit) -> list[Suggestion]:
    """Each is the best once those before it stand."""
    nodes = _candidates(fitted)
    covariance, states = _covariance(fitted, nodes)
    suggestions, whole = [], covariance.trace()
    noise = _READ_TO**2 * np.eye(states) + _SURVEYED_TO**2

    def explained(at: int) -> tuple[Floats, Floats]:
        shared = covariance[at :: len(nodes)]
        return shared, np.asarray(np.linalg.solve(shared[:, at :: len(nodes)] + noise, shared))

    doubt = np.sqrt(covariance.diagonal().reshape(states, len(nodes)).max(axis=0, initial=0))
    for _ in range(min(_SUGGESTED, len(nodes)) if whole > 0 else 0):
        gains = [float(np.vdot(*explained(at))) / whole for at in range(len(nodes))]
        if gains[best := int(np.argmax(gains))] < _WORTH_IT:
            break
        suggestions.append(Suggestion(int(nodes[best]), float(doubt[best]), gains[best]))
        shared, weights = explained(best)
        covariance = covariance - shared.T @ weights
    return suggestions


def _candidates(fitted: HydraulicFit) -> Ints:
    network, roster = fitted.first, fitted.misfit.roster
    free = (network.nodes.kind == NodeKind.JUNCTION) & network.has_customers
    free[roster.index[roster.is_head]] = False
    nodes = np.flatnonzero(free)
    return np.sort(np.random.default_rng(0).permutation(nodes)[:_CANDIDATES])


def _covariance(fitted: HydraulicFit, nodes: Ints) -> tuple[Floats, int]:
    """Return that of the heads by state and node, and the number of states."""
    old, posterior = fitted.misfit, fitted.posterior
    ordered = sorted(old.snapshots, key=lambda snapshot: snapshot.demand.sum())
    snapshots = ordered[:: -max(1, len(ordered) // _STATES)][:_STATES]
    misfit = Misfit(old.roster, old.zones, old.first, snapshots, further=nodes)
    misfit.noise = old.noise
    # Those of which nothing was learned are the very ones that a new logger is for.
    unfitted = [p for p in fitted.parameters if p not in posterior.deviation]
    slopes, free = misfit.slopes([*posterior.free, *unfitted]), len(posterior.free)
    by_state = [
        steady.moves[len(steady.error) - len(nodes) :] @ slopes.at(steady)
        for steady in filter(None, misfit.states(posterior.values))
    ]
    heads = np.concatenate([np.zeros((0, free + len(unfitted))), *by_state])
    learned, unknown = heads[:, :free], heads[:, free:] * [p.spread for p in unfitted]
    return learned @ posterior.covariance @ learned.T + unknown @ unknown.T, len(by_state)
