"""What shows only over several readings: a spike, a drift, and a tank that gains or loses water.

None of this sets an input aside, so it is judged on the interval's last fit.
"""

import math
from dataclasses import replace

import numpy as np

from wodnik.arrays import Bools
from wodnik.sensors.comparison import Compared
from wodnik.sensors.health import Fault, Health
from wodnik.sensors.record import FAR, Record
from wodnik.sensors.roster import Roster
from wodnik.units import DAY, HOUR

_SLOW = 6 * HOUR
_TREND_KEPT = 0.9  # from one interval to the next
_NO_SPIKE = 10_000  # readings: too many for any on-delay


class Trends:
    def __init__(self, roster: Roster, neighbours: Bools) -> None:
        """`neighbours` has, for each sensor, the others that would see what it sees."""
        self._roster, self._neighbours = roster, neighbours
        self._analog, settings = ~roster.is_discrete, roster.site.settings
        self._brief = max(2, settings.alarms.on_delay)
        self._fading = math.exp(-settings.interval / DAY)

    def following(self, health: Health, record: Record, compared: Compared, time: int) -> Health:
        health = self._drifts(health, record, compared, time)
        health = self._spikes(health, record, compared, time)
        health = self._gains(health, record, compared)
        residual = compared.residual
        return replace(health, residual=np.where(np.isnan(residual), health.residual, residual))

    def _drifts(self, health: Health, record: Record, compared: Compared, time: int) -> Health:
        """A check drifts if it leaves the model slowly and alone. A leap could be an event."""
        residual, tolerance = compared.residual, compared.tolerance
        threshold = record.threshold(tolerance)
        size = np.abs(record.anomaly(residual)) / threshold
        leapt = np.abs(residual - health.residual) > threshold / 2
        since = np.where(size < 1 / 3, time, np.where(leapt, np.nan, health.creeping_since))
        drifts = self._roster.is_check & self._analog & record.mature & (time - since >= _SLOW)
        drifts &= record.is_odd(residual, tolerance)
        if drifts.any():
            others = np.where(self._neighbours[drifts], size, np.nan)
            drifts[drifts] = np.fmax.reduce(others, axis=1) < size[drifts] / 3
        back = (size <= 1 / 2) | (np.abs(residual) <= tolerance / 2)
        return replace(health, creeping_since=since).finding(Fault.DRIFT, at=drifts, cleared=back)

    def _spikes(self, health: Health, record: Record, compared: Compared, time: int) -> Health:
        """A spike is one sensor's reading that leaps far away, and back within the on-delay."""
        value, tolerance = compared.measured, compared.tolerance
        anomaly, fresh = np.abs(record.anomaly(compared.residual)), np.isfinite(value)
        threshold = record.threshold(tolerance)
        far = self._analog & (anomaly > threshold + (FAR - 1) * tolerance)
        far |= health.has(Fault.JUMP) & ~(anomaly <= 2 * threshold)
        far |= health.has(Fault.STEP) | health.has(Fault.RANGE)
        far &= fresh & record.established
        if not (far.any() or health.blip.any()):
            return health
        starts = far & (health.blip == 0)
        leap = np.where(starts, value - record.last, health.blip_leap)
        peak = np.where(starts, value, health.blip_value)
        # What several sensors see at once has happened in the network.
        sudden = FAR / 2 * self._roster.tolerance(value)
        counts = (far.sum() == 1) & (np.abs(leap) > sudden)
        counts &= ~(np.abs(record.anomaly(health.residual)) > anomaly / 3)
        seconds = record.is_odd(compared.residual, tolerance) & ~health.aside
        # A false input would put the others out too, through the model.
        counts &= ~(self._roster.is_check & self._neighbours[:, seconds].any(axis=1))
        # The model follows an input, so only its own readings can show that it has come back.
        back = (peak - value) * np.sign(leap) > np.abs(leap) / 2
        back |= self._roster.is_check & (np.abs(peak - value) > sudden)
        back &= ~far & ~health.aside & ~record.is_odd(compared.residual, tolerance)
        blip = np.where(far, health.blip + np.where(counts, 1, _NO_SPIKE), 0)
        spiked = back & (health.blip > 0) & (health.blip < self._brief)
        return replace(
            health,
            blip=np.where(fresh, blip, health.blip),
            blip_value=peak,
            blip_leap=leap,
            spiked_at=np.where(spiked, time, health.spiked_at),
        )

    def _gains(self, health: Health, record: Record, compared: Compared) -> Health:
        """Each reading resets its tank, so only the sum of the residuals shows a slow error.

        Where the prediction is in doubt, as when a pump has switched, the recent trend stands in.
        """
        plain = self._roster.tolerance(compared.measured)
        anomaly, doubt = record.anomaly(compared.residual), compared.uncertainty
        heard = self._roster.is_level & record.established & np.isfinite(anomaly + doubt)
        heed = 1 / (1 + (8 * doubt / plain) ** 2)
        # No one interval adds much, or it would get past the on-delay. But one may undo it all.
        brief = np.clip(anomaly, -plain / 3, plain / 3)
        trend = heed * brief + (1 - heed) * _TREND_KEPT * health.trend
        undone = (anomaly * health.gained < 0) & (np.abs(anomaly) > compared.tolerance)
        kept = ~health.aside & ~undone
        return replace(
            health,
            gained=(health.gained * self._fading + np.where(heard, trend, 0.0)) * kept,
            trend=np.where(heard, trend, health.trend) * kept,
        )
