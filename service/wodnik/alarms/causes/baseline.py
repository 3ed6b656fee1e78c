"""How the residuals and the balances have changed, and how much they do so by chance.

The model's own error follows the demand and the pumps. It is learned from the swings within each
day, which a leak's onset does not repeat, and taken out.
"""

import numpy as np

from wodnik.alarms.causes.history import WEEK_HOURS, Tracks
from wodnik.alarms.causes.window import Change, Window, by_day, mean, median, scatter
from wodnik.arrays import Floats

_LEARNED_FROM = 2 * WEEK_HOURS
_LEAST_HEARD = 18  # hours
_MOST_FACTORS = 8
_EVENTFUL = 3.0  # times the variance of the median day
_UNEXPLAINED = 0.1  # of what the state of the network is taken to account for
_WANDERS_IN = WEEK_HOURS  # in which a baseline wanders by as much as one day's mean scatters
_DEMAND_WANDERS_IN = 48


class Baseline:
    """What the witnesses' residuals usually do, from the whole days before `end` hours ago."""

    def __init__(self, hours: Tracks, end: int, tolerance: Floats, finest: Floats) -> None:
        """No standard deviation is taken to be under `finest`."""
        self._hours, self._tolerance, size = hours, tolerance, len(tolerance)
        self._slopes, self._known = np.zeros((size, size)), np.zeros(size, np.bool_)
        self._hourly = self._daily = np.diag(tolerance**2)
        before = Window(0, end + _LEARNED_FROM, end)
        residual, modelled = (by_day(before.past(t)) for t in (hours.residual, hours.modelled))
        if (heard := np.isfinite(mean(residual)).any(axis=1)).any():
            self._learn(residual[:, heard], modelled[:, heard], finest**2)

    @property
    def variance(self) -> Floats:
        """Of each witness's hourly means."""
        return self._hourly.diagonal()

    def _learn(self, residual: Floats, modelled: Floats, floor: Floats) -> None:
        """The first two are [hour, day, witness]."""
        size = len(self._tolerance)
        swing, state = residual - mean(residual), modelled - mean(modelled)
        variance = mean(swing**2)
        unusual = mean((variance / (median(variance) + floor)).T, least=0)
        calm = unusual <= _EVENTFUL * np.median(unusual)
        heard = np.isfinite(swing[:, calm]).sum(axis=(0, 1))
        swing, state = (np.nan_to_num(t[:, calm]).reshape(-1, size) for t in (swing, state))
        self._known = heard >= _LEAST_HEARD

        scale = np.maximum(state.std(axis=0), self._tolerance / 100)
        strength, axes = np.linalg.eigh((state / scale).T @ (state / scale))
        count = min(_MOST_FACTORS, len(state) // 8, size)
        axes, strength = axes[:, -count:] / scale[:, None], strength[-count:]
        ridge = strength + 1e-4 * strength[-1] + 1e-9
        self._slopes = (axes / ridge) @ ((state @ axes).T @ swing)
        left = (swing - state @ self._slopes) / np.sqrt(np.maximum(heard - count, 1))
        hourly = left.T @ left
        # With few hours for so many sensors, their correlations are partly chance.
        chance = hourly.diagonal() * (size / len(left)) ** 2
        self._hourly = self._daily = hourly + np.diag(chance + floor)

        moved = np.nan_to_num(modelled - mean(modelled.reshape(-1, size))) @ self._slopes
        # Second differences, so that a leak that is growing does not pass for noise.
        bends = np.diff(mean(residual - moved), 2, axis=0) / np.sqrt(6)
        if len(bends) >= 3:
            whitened = np.linalg.solve(np.linalg.cholesky(self._hourly), np.nan_to_num(bends).T)
            daily = self._hourly * np.clip(np.median((whitened**2).mean(axis=0)), 1 / 24, 1.0)
            own = np.nan_to_num(scatter(bends)) ** 2 - 3 * daily.diagonal()
            self._daily = daily + np.diag(np.maximum(own, 0.0))

    def departures(self, window: Window, now: Tracks) -> Floats:
        """Return how far each of the recent hours is from the past ones: [hour, witness]."""
        residual = self._hours.residual
        earlier = window.past(residual) - self._moved(window, window.past(self._hours.modelled))
        moved = self._moved(window, window.lately(self._hours.modelled, now.modelled))
        found = window.lately(residual, now.residual) - moved - mean(earlier)
        return np.where(self._known, found, np.nan)

    def change(self, window: Window, now: Tracks) -> Change:
        departures, past = self.departures(window, now), len(window.past(self._hours.residual))
        moved = self._moved(window, window.lately(self._hours.modelled, now.modelled))
        doubt = _UNEXPLAINED * moved.mean(axis=0)
        covariance = self._hourly * max(1 / len(departures) - 1 / 24, 0.0)
        covariance += self._daily * (1 + 24 / max(past, 24) + window.apart / _WANDERS_IN)
        covariance += np.outer(doubt, doubt) + np.diag(doubt**2) / 10
        return Change(mean(departures), covariance)

    def _moved(self, window: Window, modelled: Floats) -> Floats:
        usual = mean(window.past(self._hours.modelled))
        moved: Floats = np.nan_to_num(modelled - usual) @ self._slopes
        return moved


def change_in_balances(base: Floats, now: Floats, window: Window, spread: Floats) -> Change:
    """`spread` is each zone's standard deviation, for as long as its history cannot tell that."""
    lately, earlier = (
        window.lately(base, now),
        Window(0, WEEK_HOURS + window.end, window.end).past(base),
    )
    hourly = np.sqrt(mean((earlier - mean(earlier)) ** 2))
    daily = hourly = np.where(np.isfinite(hourly) & (len(earlier) >= 24), hourly, spread)
    if len(base) >= WEEK_HOURS:
        daily = np.fmin(scatter(np.diff(mean(by_day(base)), axis=0)), hourly)
    if not window.recent:
        hourly = np.fmax(hourly, spread)
    variance = hourly**2 / len(lately) + daily**2 * max(window.apart / _DEMAND_WANDERS_IN, 1)
    return Change(mean(lately) - mean(window.past(base)), np.diag(variance + 1e-14))
