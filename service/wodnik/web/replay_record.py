"""What a replay's report needs of its results: each sensor's and zone's series, and every alarm."""

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from wodnik.alarms.alarm import Alarm
from wodnik.arrays import Bools, Floats
from wodnik.demand.balance import ZONE_TERMS
from wodnik.site.load import Site
from wodnik.site.sensor import Sensor
from wodnik.twin.results import Results


@dataclass(frozen=True, eq=False)
class Series:
    """A value for each interval, in the sensor's unit. NaN is a gap."""

    sensor: Sensor
    measured: Floats
    modelled: Floats
    trusted: Bools
    set_aside: Bools

    @property
    def readings(self) -> int:
        return int(np.isfinite(self.measured).sum())

    @cached_property
    def errors(self) -> Floats:
        """Measured less modelled, wherever there is a reading and the model is trusted."""
        return (self.measured - self.modelled)[self._compared]

    @cached_property
    def within(self) -> Bools:
        """Which of the `errors` are within the tolerance."""
        return np.abs(self.errors) <= self.tolerance[self._compared]

    @cached_property
    def tolerance(self) -> Floats:
        """That of the reading, as for alarms. Where there is none, that of the modelled value."""
        unit, tolerance = self.sensor.unit, self.sensor.tolerance
        values = np.where(np.isnan(self.measured), self.modelled, self.measured)
        return np.array([tolerance.at(unit.to_si(value)) / unit.scale for value in values.tolist()])

    @cached_property
    def _compared(self) -> Bools:
        return self.trusted & np.isfinite(self.measured) & np.isfinite(self.modelled)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplayRecord:
    site: Site
    start: datetime
    intervals: int
    unsolved: int
    series: Sequence[Series]
    zones: Mapping[str, Mapping[str, Floats]]  # by zone and term, in m³/s
    alarms: Sequence[Alarm]  # the last version of each, oldest first
    last: Results
    notes: Sequence[str]


class ReplayRecorder:
    """Keeps plain numbers, since half a year of `Results` would fill the memory."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._values, self._flows = array("d"), array("d")
        self._alarms: dict[str, Alarm] = {}
        self._solved: list[bool] = []

    def add(self, results: Results) -> None:
        if not self._solved:
            self._start = results.time
        self._last = results
        self._solved.append(results.solved)
        self._alarms.update((alarm.id, alarm) for alarm in results.alarms)
        for sensor in self._site.sensors:
            pair = results.comparisons[sensor.tag]
            flags = pair.trusted, pair.set_aside is not None
            self._values.extend((_or_nan(pair.measured), _or_nan(pair.modelled), *flags))
        for balance in results.zones.values():
            self._flows.extend(_or_nan(getattr(balance, term)) for term in ZONE_TERMS)

    def finish(self, notes: Sequence[str]) -> ReplayRecord:
        """Return the record of the intervals added, of which there must be at least one."""
        sensors, intervals = self._site.sensors, len(self._solved)
        values = np.frombuffer(self._values).reshape(intervals, len(sensors), 4).transpose(1, 2, 0)
        shape = intervals, len(self._last.zones), len(ZONE_TERMS)
        flows = np.array(self._flows).reshape(shape).transpose(1, 2, 0)
        return ReplayRecord(
            site=self._site,
            start=self._start,
            intervals=intervals,
            unsolved=self._solved.count(False),
            series=[
                Series(sensor, measured, modelled, trusted > 0, aside > 0)
                for sensor, (measured, modelled, trusted, aside) in zip(
                    sensors, values, strict=True
                )
            ],
            zones={
                zone: dict(zip(ZONE_TERMS, terms, strict=True))
                for zone, terms in zip(self._last.zones, flows, strict=True)
            },
            alarms=list(self._alarms.values()),
            last=self._last,
            notes=notes,
        )


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
