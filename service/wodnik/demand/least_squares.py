"""Robust weighted least squares over linear observations, with a prior and with limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from wodnik.arrays import Floats

FREEDOM = 4.0  # of Student's t: an error of some deviations is believed, and one of tens is not
_ROUNDS = 6


class Observations(NamedTuple):
    """`rows @ unknowns` was seen to be `value`, give or take `sigma`."""

    rows: Floats
    value: Floats
    sigma: Floats


@dataclass(frozen=True, eq=False)
class Gaussian:
    mean: Floats
    covariance: Floats

    def variance_of(self, rows: Floats) -> Floats:
        variance: Floats = np.maximum(((rows @ self.covariance) * rows).sum(axis=-1), 0.0)
        return variance

    def given(self, row: Floats, value: float) -> Self:
        """Return the belief that is left if `row @ unknowns` is exactly `value`."""
        along = self.covariance @ row
        if (variance := float(row @ along)) <= 0:
            return self
        mean = self.mean + along * (value - row @ self.mean) / variance
        return type(self)(mean, self.covariance - np.outer(along, along) / variance * (1 - 1e-9))


def believed(deviations: Floats) -> Floats:
    """Return the weight of observations that are so many standard deviations out."""
    return np.minimum(1.0, (FREEDOM + 1) / (FREEDOM + deviations**2))


def fit(
    prior: Observations, seen: Observations, weights: Floats, limit: Callable[[Gaussian], Gaussian]
) -> Gaussian:
    """Return the posterior.

    The `prior` has a row for each unknown. It is doubted like any observation, so that a burst is
    believed. `weights` is where the search starts, and `limit` makes an answer physical.
    """
    rows, value, sigma = map(np.concatenate, zip(prior, seen, strict=True))
    rows, value = rows / sigma[:, None], value / sigma
    for _ in range(_ROUNDS):
        posterior = limit(_solved(rows, value, weights))
        better = believed(value - rows @ posterior.mean)
        if np.all(np.abs(better - weights) <= 0.1 * weights):
            break
        weights = better
    return posterior


def spread_of(prior: Observations, seen: Observations) -> Gaussian:
    """Return the posterior with everything believed and nothing limited."""
    rows, value, sigma = map(np.concatenate, zip(prior, seen, strict=True))
    return _solved(rows, value, sigma**-2)


def _solved(rows: Floats, value: Floats, weights: Floats) -> Gaussian:
    weighed = rows.T * weights
    normal = weighed @ rows
    scale = 1 / np.sqrt(normal.diagonal())
    scale = np.outer(scale, scale)
    covariance = np.linalg.inv(normal * scale + 1e-13 * np.eye(len(scale))) * scale
    return Gaussian(covariance @ (weighed @ value), covariance)
