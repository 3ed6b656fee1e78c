"""Which sensors are in alarm, and for what: an event, a standing error, a fault or silence."""

from collections.abc import Mapping

import numpy as np

from wodnik.alarms.latch import Evidence, Latch
from wodnik.alarms.sensor_wording import Sensed
from wodnik.arrays import Bools, Floats
from wodnik.sensors.health import NOBODY, Fault
from wodnik.sensors.memory import Latest
from wodnik.sensors.roster import Roster
from wodnik.site.sensor import Quantity
from wodnik.units import DAY, WEEK

POOLS = ("event", "standing", "systematic", "fault", "silent")
EVENT, STANDING, SYSTEMATIC, FAULT, SILENT = POOLS
_JUDGED_AFTER = 2 * DAY  # of comparisons: an event on the first day passes for what is usual
_MATTERS = 0.5  # of the tolerance: a root mean square error that puts 1 reading in 20 beyond it


class SensorLatches:
    def __init__(self, roster: Roster, same_zone: Bools) -> None:
        self._roster, self._settings = roster, roster.site.settings
        self._same_zone = same_zone
        self._pump_meters = roster.on_pump & roster.is_flow

    def after(
        self, before: Mapping[str, Latch], sensed: Sensed, said: Latest, time: int
    ) -> dict[str, Latch]:
        record, health, compared = sensed.record, sensed.health, sensed.compared
        on_delay, inside = self._settings.alarms.on_delay, 1 - self._settings.alarms.deadband
        residual, tolerance = compared.residual, compared.tolerance
        # What a faulty input does to the checks behind it belongs to that input's alarm.
        explained = health.aside | (health.behind != NOBODY)
        # An idle pump's zero says nothing of how well its meter reads.
        idle = self._pump_meters & (compared.measured == 0) & (np.abs(residual) <= tolerance)
        seen, odd = np.isfinite(residual) & ~explained & ~idle, record.is_odd(residual, tolerance)
        in_tolerance = np.abs(residual) <= inside * tolerance
        as_ever = np.abs(record.anomaly(residual)) <= inside * record.threshold(tolerance)
        usual = (np.abs(residual) > tolerance) & ~odd
        usual &= np.abs(record.bias) + record.threshold(0.0) > tolerance
        usual &= before[STANDING].on | ~self._beside_an_event(before[EVENT], record.compared, time)

        # These two faults took some readings to find, so they have had their delay.
        waited = health.has(Fault.STUCK) | health.has(Fault.DRIFT) | before[EVENT].on
        spiked = time - health.spiked_at < max(1, on_delay) * self._settings.interval
        spiked &= ~before[EVENT].on
        faulty = health.aside | spiked
        evidence = Evidence(said.fresh, faulty, ~faulty)
        fault = before[FAULT].after(evidence, time, np.where(waited | spiked, 1, on_delay))
        # A fault that has ended in silence is no longer news of the sensor.
        fault = fault.released(said.silent)
        evidence = Evidence(np.ones_like(seen), seen & usual, ~(seen & usual))
        delay = np.where(before[EVENT].on, 1, on_delay)
        standing = before[STANDING].after(
            evidence._replace(seen=said.fresh | said.silent), time, delay, holds_at=1
        )
        # A level's gain is a sum over many readings, so it has had its delay too.
        gain = sensed.gain()
        evidence = Evidence(seen, odd | (gain > 1), (in_tolerance | as_ever) & (gain <= inside))
        event = before[EVENT].after(evidence, time, np.where(gain > 1, 1, on_delay))
        event = event.released(
            (fault.tripped & health.aside)
            | fault.tripped[health.behind] & (health.behind != NOBODY)
        )
        silent = before[SILENT].after(
            Evidence(np.ones_like(seen), said.silent, ~said.silent), time, 1
        )
        systematic = self._systematic(before[SYSTEMATIC], standing, sensed, time)
        return dict(zip(POOLS, (event, standing, systematic, fault, silent), strict=True))

    def _beside_an_event(self, event: Latch, compared: Floats, time: int) -> Bools:
        """An event that comes and goes with the demand widens the records, but is nothing usual.

        On a sensor's first day the two cannot be told apart.
        """
        lasted = time - event.since
        is_recent = event.on & (lasted < WEEK) & (compared - lasted >= DAY)
        found: Bools = is_recent | self._same_zone[:, is_recent].any(axis=1)
        return found

    def _systematic(self, before: Latch, standing: Latch, sensed: Sensed, time: int) -> Latch:
        """Theil's verdict on the standing errors. It outlasts a few days within tolerance."""
        due = standing.tripped & (sensed.record.compared >= _JUDGED_AFTER) & ~sensed.health.aside
        due &= ~self._roster.measures(Quantity.TEMPERATURE)  # of which there is nothing to fit
        found = np.zeros_like(due)
        tolerance = self._roster.tolerance(sensed.record.last)
        for sensor in np.flatnonzero(due | before.on).tolist():
            if theil := sensed.window.theil(sensor):
                found[sensor] = theil.systematic and theil.rmse > _MATTERS * tolerance[sensor]
        evidence = Evidence(np.ones_like(due), due & found, ~found & ~standing.on)
        return before.after(evidence, time, 1)
