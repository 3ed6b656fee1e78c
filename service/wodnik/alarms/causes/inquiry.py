"""Explain one change in the readings, beside the leaks that are already known."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wodnik.alarms.causes.history import Scene
from wodnik.alarms.causes.hypotheses import Hypotheses, Levels
from wodnik.alarms.causes.ranking import STANDS_OUT, Ranking, Scales
from wodnik.alarms.causes.signatures import Signatures, Simulator
from wodnik.alarms.causes.window import Change
from wodnik.alarms.diagnosis import Cause
from wodnik.arrays import Floats, Ints
from wodnik.sensors.roster import Roster

_PIPE_ERROR = 0.15  # in the model, of each link's conductance
_OWN_ERROR = 0.02  # of what any one sensor is to show
_FREE_VALVE = 0.05  # m³/s of push, which is tens of metres
_MOST_ROUNDS, _SETTLED = 5, 0.2  # of a leak's flow
_BENT = 0.15  # of a linear effect
_LARGE = 0.25, 2.0  # of its zone's demand: where a leak's place begins to blur, and does so most
_BLUR = 0.3  # of the range of fits in that zone
_SHUT_IN = 3  # scenes
_RIVALS = 2.0  # times the misfit that the best cause leaves


class Clues(NamedTuple):
    change: Change  # in the witnesses, and then in the zones' balances
    jitter: Floats  # by witness: a further variance of its reading, which the balances share
    slight: Floats  # by witness: an error that is too small to be what is asked about
    levels: Levels
    # By zone.
    absorbed: Floats  # the demand that the estimator has added to suit the readings
    misjudged: Floats  # how far the demand may be out without that


class Known(NamedTuple):
    """A leak that is somewhere on `pipes`, and is thought to have gone from `before` to `now`."""

    pipes: Ints
    weights: Floats
    before: float
    now: float
    doubt: float  # the standard deviation of that change


class Verdict(NamedTuple):
    ranking: Ranking
    chance: Floats  # by candidate: its probability, as vague as a large leak's place is
    evidence: float  # that anything new has happened, in standard deviations
    signatures: Signatures
    flows: Floats  # of the known leaks, if nothing else has changed
    errors: Floats  # their standard deviations
    shown: Floats  # how far the change in each stands out of the noise
    choked: dict[int, float]  # by link: the share of its flow that a metre of head loss takes

    @property
    def clarity(self) -> float:
        """How far anything stands out of the noise, be it new or known."""
        return max(self.evidence, float(self.shown.max(initial=0.0)))


class Inquiry:
    def __init__(self, roster: Roster, simulator: Simulator) -> None:
        self._links, self._simulator = roster.site.network.links, simulator
        self._hypotheses = Hypotheses(roster, simulator)

    def explain(
        self,
        clues: Clues,
        scenes: Sequence[Scene],
        known: Sequence[Known],
        *,
        guess: Known | None = None,
    ) -> Verdict | None:
        """With a `guess`, the change is taken to be a leak, and the question is where.

        Return None if the scenes have no solution.
        """
        if guess:
            return self._settled(clues, scenes, known, guess)[0]
        found = self._attempt(clues, scenes, known, None)
        if found is None or found.ranking.evidence < STANDS_OUT:
            return found
        guess = self._rival_leak(clues, scenes, known, found.ranking)
        final = self._attempt(clues, scenes, known, guess, tries_shut=True)
        # A leak's own doubts make it no likelier that nothing has happened.
        return final and final._replace(evidence=max(final.evidence, found.evidence))

    def _rival_leak(
        self, clues: Clues, scenes: Sequence[Scene], known: Sequence[Known], first: Ranking
    ) -> Known | None:
        """Return the leak to linearise about, if one fits nearly as well as anything does."""
        if not len(self._hypotheses.pipes):
            return None
        pipe, flow = _best_leak(first)
        # About a leak that drains its main, more flow changes little, so any size would fit.
        flow = self._simulator.deliverable(scenes[-1], pipe.item(), flow)
        leak, guess = self._settled(clues, scenes, known, Known(pipe, np.ones(1), 0.0, flow, 0.0))
        fits = leak is not None and leak.ranking.left <= _RIVALS * first.left
        return guess if fits or first.likeliest == Cause.LEAK else None

    def _settled(
        self, clues: Clues, scenes: Sequence[Scene], known: Sequence[Known], guess: Known
    ) -> tuple[Verdict | None, Known]:
        """Head loss is not linear in a leak's flow, but its slope at half that flow is right.

        Too large a guess gives too small an answer, so the next lies between the two.
        """
        for _ in range(_MOST_ROUNDS):
            found = self._attempt(clues, scenes, known, guess, leaks_only=True)
            if found is None or found.ranking.evidence < STANDS_OUT:
                break
            (pipe, flow), guessed = _best_leak(found.ranking), guess.now - guess.before
            if abs(flow - guessed) <= _SETTLED * flow:
                break
            now = guess.before + math.sqrt(flow * max(guessed, 0.0))
            guess = Known(pipe, np.ones(1), guess.before, now, 0.0)
        return found, guess

    def _attempt(
        self,
        clues: Clues,
        scenes: Sequence[Scene],
        known: Sequence[Known],
        guess: Known | None,
        *,
        leaks_only: bool = False,
        tries_shut: bool = False,
    ) -> Verdict | None:
        change, jitter, slight, levels, absorbed, misjudged = clues
        before, more = np.zeros((2, len(self._links)))
        for leak in [*known, guess] if guess else known:
            before[leak.pipes] += leak.weights * leak.before
            more[leak.pipes] += leak.weights * (leak.now - leak.before)
        signatures = self._simulator.signatures(scenes, before + more / 2)
        if signatures is None:
            return None
        value, covariance = (
            change.value.copy(),
            change.covariance + _unknowns(signatures, misjudged),
        )
        covariance += np.diag(np.nan_to_num(_OWN_ERROR * value) ** 2)
        hidden = signatures.free[:, : len(absorbed)] @ absorbed
        value += hidden
        covariance += np.diag((_BENT * hidden) ** 2)
        own = signatures.error[:, : len(jitter)]
        covariance += own * jitter @ own.T
        if more.any():
            wrong = signatures.push * self._simulator.rerouted(scenes[-1], before, more)
            covariance += _PIPE_ERROR**2 * wrong @ wrong.T
        means = np.zeros((len(value), len(known)))
        for number, leak in enumerate(known):
            each = signatures.leak[:, leak.pipes]
            means[:, number] = mean = each @ leak.weights
            elsewhere = (each - mean[:, None]) * (leak.now - leak.before)
            value -= mean * (leak.now - leak.before)
            covariance += np.outer(mean, mean) * leak.doubt**2
            covariance += elsewhere * leak.weights @ elsewhere.T
        scales = Scales(Change(value, covariance))
        weighed = [scales.weigh(self._hypotheses.leaks(signatures))]
        if not leaks_only:
            sensors, *others = map(scales.weigh, self._hypotheses.others(signatures, levels))
            sensors.gain[: len(slight)][np.abs(sensors.size[: len(slight)]) < slight] = 0.0
            weighed += [sensors, *others]
        choked: dict[int, float] = {}
        if tries_shut:
            odd = change.value**2 > STANDS_OUT**2 * change.covariance.diagonal()
            weighed, choked = self._hypotheses.with_shut(
                weighed, scales, signatures, scenes[-_SHUT_IN:], before, odd=odd, hidden=hidden
            )
        ranking = Ranking.of(scales, weighed, signatures.free.shape[1] + len(known))

        seen, doubt = scales.whitened(means), np.array([leak.doubt for leak in known])
        flows = np.array([leak.now for leak in known]) + doubt**2 * (scales.change @ seen)
        variance = np.maximum(doubt**2 - doubt**4 * (seen**2).sum(axis=0), 0.0)
        shown = np.linalg.norm(seen, axis=0) * [abs(leak.now - leak.before) for leak in known]
        errors = np.sqrt(variance * ranking.excess)
        chance = self._chance(ranking)
        return Verdict(ranking, chance, ranking.evidence, signatures, flows, errors, shown, choked)

    def _chance(self, ranking: Ranking) -> Floats:
        """A large leak reroutes its zone's flows, and only at one pipe is that allowed for.

        The balances still tell the zone.
        """
        if not len(self._hypotheses.pipes):
            return ranking.probability
        pipe, flow = _best_leak(ranking)
        strain = self._simulator.strain(pipe.item(), flow)
        zone_of = self._simulator.zone_of
        rivals = (ranking.cause == Cause.LEAK) & (ranking.gain > 0)
        rivals[rivals] = zone_of[ranking.place[rivals]] == zone_of[pipe]
        if not rivals.any():
            return ranking.probability
        return ranking.blurred(rivals, float(np.interp(strain, _LARGE, (0.0, _BLUR))))


def _unknowns(signatures: Signatures, misjudged: Floats) -> Floats:
    """Whatever the estimator could have made of the readings is no evidence."""
    spread = np.full(signatures.free.shape[1], _FREE_VALVE)
    spread[: len(misjudged)] = misjudged
    free: Floats = signatures.free * spread
    return free @ free.T


def _best_leak(ranking: Ranking) -> tuple[Ints, float]:
    """Return its pipe, alone in an array, and its flow."""
    best = int(np.where(ranking.cause == Cause.LEAK, ranking.gain, -np.inf).argmax())
    return ranking.place[[best]], ranking.size.item(best)
