"""Robust least squares with bounds and priors, and the uncertainty of its answer."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from wodnik.arrays import Floats
from wodnik.calibration.parameters import Parameter, Values
from wodnik.demand.least_squares import FREEDOM

_DETERMINED_UNDER = 0.7  # of its prior spread: the data have then told as much as the prior did
_WILD = 1.0  # degrees of freedom, for what is nearly always right and else far off


class Rows(NamedTuple):
    """Modelled less measured, in standard errors, and its slope by each free parameter."""

    residual: Floats
    jacobian: Floats


def penalty(squares: Floats, freedom: Floats | float = FREEDOM) -> tuple[Floats, Floats]:
    """Return twice the negative log likelihood of Student's t, and its slope."""
    return (freedom + 1) * np.log1p(squares / freedom), (freedom + 1) / (freedom + squares)


def cost_of(residual: Floats, values: Values, worth: float) -> float:
    """Return the chi-square of readings and priors. A reading counts `worth` independent ones."""
    departure, freedom = _priors(list(values), values)
    return float(worth * penalty(residual**2)[0].sum() + penalty(departure**2, freedom)[0].sum())


@dataclass(frozen=True, eq=False)
class Posterior:
    values: Values
    free: Sequence[Parameter]
    rows: Rows
    worth: float

    @cached_property
    def cost(self) -> float:
        return cost_of(self.rows.residual, self.values, self.worth)

    @cached_property
    def weight(self) -> Floats:
        """Of each row."""
        return self.worth * penalty(self.rows.residual**2)[1]

    @cached_property
    def covariance(self) -> Floats:
        departure, freedom = _priors(self.free, self.values)
        scaled = self.rows.jacobian * self._spread
        information = scaled.T @ (scaled * self.weight[:, None])
        # A prior is worth no more than its spread says, however sharp its peak.
        information += np.diag(np.minimum(penalty(departure**2, freedom)[1], 1.0))
        return np.linalg.inv(information) * np.outer(self._spread, self._spread)

    @cached_property
    def deviation(self) -> Mapping[Parameter, float]:
        return dict(zip(self.free, np.sqrt(self.covariance.diagonal()).tolist(), strict=True))

    def determines(self, parameter: Parameter, *shared: Parameter) -> bool:
        """Whether the data have narrowed it, or shown it to be far from its prior.

        `shared` are the parameters that are added to it. They may be hard to tell from it.
        """
        moved = abs(self.values.get(parameter, parameter.usual) - parameter.usual)
        narrowed = self.deviation_of_sum([parameter, *shared]) / parameter.spread
        is_far = moved > 3 * self.deviation.get(parameter, np.inf)
        return narrowed < _DETERMINED_UNDER or is_far

    def deviation_of_sum(self, parameters: Iterable[Parameter]) -> float:
        """One that was not free is as uncertain as its prior."""
        places, unfitted = [], 0.0
        for parameter in parameters:
            if parameter in self._place:
                places.append(self._place[parameter])
            else:
                unfitted += parameter.spread**2
        return math.sqrt(self.covariance[np.ix_(places, places)].sum() + unfitted)

    @cached_property
    def gradient(self) -> Floats:
        """Of half the cost. It is what the fit left undone."""
        departure, freedom = _priors(self.free, self.values)
        pull = penalty(departure**2, freedom)[1] * departure / self._spread
        return self.rows.jacobian.T @ (self.weight * self.rows.residual) + pull

    @cached_property
    def _place(self) -> Mapping[Parameter, int]:
        return {parameter: place for place, parameter in enumerate(self.free)}

    @cached_property
    def _spread(self) -> Floats:
        return np.array([parameter.spread for parameter in self.free])


def fit(
    rows_at: Callable[[Values], Rows],
    start: Values,
    free: Sequence[Parameter],
    *,
    worth: float,
    evaluations: int,
) -> Posterior:
    """Move the `free` parameters. The others keep their values in `start`."""
    usual, spread, low, high = (
        np.array([getattr(parameter, name) for parameter in free], np.float64)
        for name in ("usual", "spread", "low", "high")
    )
    departure, freedom = _priors(free, start)
    origin = np.clip(usual + departure * spread, low + 1e-6 * spread, high - 1e-6 * spread)

    def values_at(step: Floats) -> Values:
        return {**start, **dict(zip(free, (origin + step * spread).tolist(), strict=True))}

    @lru_cache(maxsize=4)
    def evaluated(step: bytes) -> Rows:
        return rows_at(values_at(np.frombuffer(step)))

    def residuals(step: Floats) -> Floats:
        return np.concatenate(
            [evaluated(step.tobytes()).residual, (origin - usual) / spread + step]
        )

    def jacobian(step: Floats) -> Floats:
        return np.vstack([evaluated(step.tobytes()).jacobian * spread, np.eye(len(free))])

    def loss(squares: Floats) -> Floats:
        rows, priors = np.split(squares, [len(squares) - len(free)])
        both = np.hstack([np.multiply(penalty(rows), worth), penalty(priors, freedom)])
        # With its curvature, which is negative far out, SciPy would not hear an outlier at all.
        return np.vstack([both, np.zeros(len(squares))])

    step = np.zeros(len(free))
    if len(free):
        bounds = (low - origin) / spread, (high - origin) / spread
        robust: Any = loss  # SciPy's stubs ask for an argument that it never passes
        step = least_squares(
            residuals,
            step,
            jacobian,
            bounds,
            loss=robust,
            ftol=2e-3,
            xtol=1e-3,
            max_nfev=evaluations,
        ).x
    return Posterior(values_at(step), free, evaluated(step.tobytes()), worth)


def worth_of(residuals: Floats) -> float:
    """Return what a reading is worth beside an independent one. `residuals` is [time, sensor].

    A model's errors last for hours, so a hundred readings tell less than a hundred trials would.
    """
    products = squares = 0.0
    for series in np.clip(residuals, -3, 3).T:
        series = series[np.isfinite(series)]
        products, squares = products + series[1:] @ series[:-1], squares + series @ series
    correlation = float(np.clip(products / max(squares, 1e-12), 0.0, 0.9))
    # The information in the mean of an AR(1) series, whose first reading counts in full.
    heard = np.isfinite(residuals)
    firsts = heard.any(axis=0).sum() / max(heard.sum(), 1)
    return float(1 - correlation + 2 * correlation * firsts) / (1 + correlation)


def _priors(parameters: Sequence[Parameter], values: Values) -> tuple[Floats, Floats]:
    departure = [(values.get(p, p.usual) - p.usual) / p.spread for p in parameters]
    return np.array(departure), np.array([_WILD if p.is_wild else 1e6 for p in parameters])
