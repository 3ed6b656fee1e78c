"""Weigh every explanation of a change by how well its signature fits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.special import softmax

from wodnik.alarms.causes.window import Change
from wodnik.alarms.diagnosis import Cause
from wodnik.arrays import Bools, Floats, Ints

STANDS_OUT = 3.0  # standard deviations
_NEAR_NOISE, _LITTLE = 1.5, 0.3


class Candidates(NamedTuple):
    """One cause at each of some places, with a size between `low` and `high`."""

    cause: Cause
    places: Ints  # links, or for a sensor's error its number in `Simulator.suspects`
    signatures: Floats  # [row, place]
    prior: Floats
    low: Floats | float
    high: Floats | float


class Weighed(NamedTuple):
    cause: Cause
    places: Ints
    size: Floats
    gain: Floats  # the fall in the sum of squared standard errors
    prior: Floats


class Scales:
    """Measures misfit in the change's own noise, leaving out the rows that are not known."""

    def __init__(self, change: Change) -> None:
        self._rows = rows = np.isfinite(change.value)
        covariance = change.covariance[np.ix_(rows, rows)]
        self._unit = np.sqrt(covariance.diagonal())[:, None]
        correlation = covariance / self._unit / self._unit.T
        self._factor = np.linalg.cholesky(correlation + 1e-12 * np.eye(len(correlation)))
        self.change = self.whitened(change.value[:, None])[:, 0]

    def whitened(self, columns: Floats) -> Floats:
        if not self._rows.any():
            return columns[self._rows]
        scaled = columns[self._rows] / self._unit
        found: Floats = solve_triangular(self._factor, scaled, lower=True, check_finite=False)
        return found

    def weigh(self, candidates: Candidates) -> Weighed:
        signatures = self.whitened(candidates.signatures)
        along, length = self.change @ signatures, (signatures**2).sum(axis=0)
        size = np.clip(along / np.maximum(length, 1e-30), candidates.low, candidates.high)
        gain = np.nan_to_num(2 * size * along - size**2 * length, nan=-np.inf, neginf=-np.inf)
        return Weighed(candidates.cause, candidates.places, size, gain, candidates.prior)


@dataclass(frozen=True, eq=False)
class Ranking:
    """Arrays by candidate."""

    cause: NDArray[np.str_]
    place: Ints
    size: Floats
    gain: Floats
    prior: Floats
    misfit: float  # the sum of squared standard errors if nothing is wrong
    freedom: int

    @classmethod
    def of(cls, scales: Scales, weighed: Sequence[Weighed], unknowns: int) -> "Ranking":
        cause = np.repeat([str(w.cause) for w in weighed], [len(w.places) for w in weighed])
        _, *columns = zip(*weighed, strict=True)
        place, size, gain, prior = map(np.concatenate, columns)
        misfit, rows = float(scales.change @ scales.change), len(scales.change)
        return cls(cause, place, size, gain, prior, misfit, max(rows - unknowns - 1, 1))

    @cached_property
    def left(self) -> float:
        """The misfit that the best candidate leaves, and at least what noise would."""
        return max(self.misfit - float(self.gain.max()), self.freedom)

    @property
    def excess(self) -> float:
        return self.left / self.freedom

    @property
    def fits(self) -> bool:
        """Whether the best candidate leaves little but noise, or explains most of the misfit."""
        return self.excess < _NEAR_NOISE or self.left < _LITTLE * self.misfit

    @cached_property
    def probability(self) -> Floats:
        """What no candidate explains counts as noise, so a poor fit is a vague one."""
        found: Floats = softmax(self.gain / (2 * self.excess) + np.log(self.prior))
        return found

    def blurred(self, among: Bools, share: float) -> Floats:
        """Return `probability`, where this share of the range of gains among these is noise."""
        found, gain, prior = self.probability.copy(), self.gain[among], self.prior[among]
        noise = self.excess + share * np.ptp(gain)
        found[among] = found[among].sum() * softmax(gain / (2 * noise) + np.log(prior))
        return found

    @cached_property
    def best(self) -> int:
        """The likeliest candidate of the likeliest cause."""
        causes, number = np.unique(self.cause, return_inverse=True)
        likeliest = causes[np.bincount(number, self.probability).argmax()]
        return int((self.probability * (self.cause == likeliest)).argmax())

    @property
    def likeliest(self) -> Cause:
        return Cause(self.cause[self.best])

    @property
    def evidence(self) -> float:
        """How far the best candidate stands out of the noise, in standard deviations."""
        return float(np.sqrt(max(self.gain[self.best], 0.0) / self.excess))

    def chance_of(self, cause: Cause) -> float:
        return float(self.probability[self.cause == cause].sum())
