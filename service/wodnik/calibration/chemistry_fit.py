"""Fit the constants of the chemistry to analysers and grab samples.

Transport has no adjoint, so the slopes are differences. They change slowly, and are taken once
for each round.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.calibration.constants import Constants
from wodnik.calibration.least_squares import Posterior, Rows, cost_of, fit, worth_of
from wodnik.calibration.parameters import Parameter, Values
from wodnik.calibration.playback import played, tested_analysers
from wodnik.calibration.survey import Survey
from wodnik.site.sensor import Quantity

_STEP = 0.3  # of a log. A smaller one would be lost in the merging of parcels.
_LEAST_NOISE = 0.25  # of the tolerance
_TELLING = 0.1  # chi-square for a move by one prior spread
_CLEARLY = 4.0  # chi-square
_MOST_ROUNDS, _SETTLED = 4, 0.7  # a round that moves no log further leaves the slopes good


class ChemistryFit(NamedTuple):
    constants: Constants
    posterior: Posterior


class Analyses:
    """The readings of water quality that a fit may use."""

    def __init__(self, survey: Survey, fitted: Bools, tick: Callable[[], None]) -> None:
        self._roster, self._tick = survey.roster, tick
        used = fitted & tested_analysers(survey.roster) & np.isfinite(survey.sound)
        legs = int(np.flatnonzero(used.any(axis=1)).max(initial=0)) + 1
        self._tape, self._used = survey.tape[:legs], used[:legs]
        self._measured = survey.sound[:legs][self._used]
        self._tolerance = survey.tolerance[:legs][self._used]

    def has(self, quantity: Quantity) -> bool:
        return bool(self._used[:, self._roster.measures(quantity)].any())

    def fit(self, laws: Sequence[Constants]) -> ChemistryFit | None:
        """Choose among the laws by what all pipes or sources share, and then fit the rest.

        A later law has to be clearly better than the first.
        """
        fits = []
        for constants in laws:
            shared = list(dict.fromkeys(constant.parts[-1] for constant in constants.all))
            fits.append(self._settled(constants, dict.fromkeys(shared, 0.0), shared))
        if len(fits) > 1:
            modelled, doubt = zip(*(self._played(c, p.values) for c, p in fits), strict=True)
            sigma, worth = self._weights(modelled[0], np.max(doubt, axis=0))
            costs = [
                cost_of(np.nan_to_num((m - self._measured) / sigma), {}, worth) for m in modelled
            ]
            fits = [fits[int(np.argmin([costs[0] - _CLEARLY, *costs[1:]]))]]
        return self.refit(fits[0])

    def refit(self, earlier: ChemistryFit) -> ChemistryFit | None:
        constants, posterior = earlier
        fitted = self._settled(constants, posterior.values, constants.parameters)
        return fitted if fitted.posterior.free else None

    def _settled(
        self, constants: Constants, values: Values, free: Sequence[Parameter]
    ) -> ChemistryFit:
        for _ in range(_MOST_ROUNDS):
            posterior = self._round(constants, values, free)
            moved = [abs(posterior.values[p] - values.get(p, 0.0)) for p in posterior.free]
            values, free = posterior.values, posterior.free
            if max(moved, default=0) < _SETTLED:
                break
        return ChemistryFit(constants, posterior)

    def _round(self, constants: Constants, values: Values, free: Sequence[Parameter]) -> Posterior:
        modelled, doubt = self._played(constants, values)
        sigma, worth = self._weights(modelled, doubt)
        stepped = [self._played(constants, {**values, p: values.get(p, 0.0) + _STEP}) for p in free]
        differences = np.reshape([other - modelled for other, _ in stepped], (-1, len(sigma)))
        slopes = np.nan_to_num(differences / _STEP).T
        # Errors that the fit removes were no noise, and must not weaken the readings for good.
        for _ in range(_MOST_ROUNDS):
            posterior = self._along(slopes, constants, values, free, sigma, worth)
            values, weight = posterior.values, worth / np.median(sigma) ** 2
            sigma, worth = self._weights(self._measured + posterior.rows.residual * sigma, doubt)
            if worth / np.median(sigma) ** 2 < 1.3 * weight:
                break
        return posterior

    def _along(
        self,
        slopes: Floats,
        constants: Constants,
        values: Values,
        free: Sequence[Parameter],
        sigma: Floats,
        worth: float,
    ) -> Posterior:
        slopes = slopes / sigma[:, None]
        tells = worth * (slopes**2).sum(axis=0) * np.square([p.spread for p in free]) > _TELLING
        tells |= np.abs([values.get(p, 0.0) for p in free]) > _STEP
        telling = [parameter for parameter, it_does in zip(free, tells, strict=True) if it_does]

        def rows_at(trial: Values) -> Rows:
            residual = (self._played(constants, trial)[0] - self._measured) / sigma
            return Rows(np.nan_to_num(residual), slopes[:, tells])

        start = {p: value for p, value in values.items() if p in telling or p not in free}
        return fit(rows_at, start, telling, worth=worth, evaluations=5)

    def _played(self, constants: Constants, values: Values) -> tuple[Floats, Floats]:
        modelled, doubt = played(constants.site_with(values), self._roster, self._tape)
        self._tick()
        return modelled[self._used], doubt[self._used]

    def _weights(self, modelled: Floats, doubt: Floats) -> tuple[Floats, float]:
        """Return each reading's standard error and its worth, by what this model leaves."""
        errors = np.abs(modelled - self._measured) / self._tolerance
        is_thm = self._roster.measures(Quantity.THM)[np.nonzero(self._used)[1]]
        noise = np.ones(len(errors))
        for alike in (is_thm, ~is_thm):
            if (known := alike & (doubt < self._tolerance) & np.isfinite(errors)).any():
                noise[alike] = max(np.median(errors[known]) / 0.6745, _LEAST_NOISE)
        sigma, series = np.hypot(noise * self._tolerance, doubt), np.full(self._used.shape, np.nan)
        series[self._used] = (modelled - self._measured) / sigma
        return sigma, worth_of(series)
