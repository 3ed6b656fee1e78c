"""How well a model agrees with the readings."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.calibration.playback import tested_analysers
from wodnik.calibration.snapshots import compared_sensors, local_days
from wodnik.calibration.survey import Survey
from wodnik.sensors.roster import Roster
from wodnik.sensors.theil import Theil, theil_of
from wodnik.site.sensor import Sensor
from wodnik.units import DAY

PASSES_FROM = 0.95  # of a sensor's readings within tolerance. A real logger has its spikes.
_WHOLE_DAY = 0.9


class Agreement(NamedTuple):
    """One sensor's readings and the model's values for them, in SI."""

    sensor: Sensor
    measured: Floats
    modelled: Floats
    tolerance: Floats

    @property
    def errors(self) -> Floats:
        return self.measured - self.modelled

    @property
    def within(self) -> Bools:
        return np.abs(self.errors) <= self.tolerance

    @property
    def passes(self) -> bool:
        return bool(self.within.mean() >= PASSES_FROM)

    @property
    def theil(self) -> Theil | None:
        return theil_of(self.measured, self.modelled)


class Trial(NamedTuple):
    """The model before and after, on the same readings."""

    name: str
    before: list[Agreement]
    after: list[Agreement]

    @property
    def failing(self) -> list[Agreement]:
        return [agreement for agreement in self.after if not agreement.passes]


def judged_sensors(roster: Roster) -> Bools:
    return compared_sensors(roster) | tested_analysers(roster) | roster.is_level


def screened_out(before: Survey, after: Survey) -> Bools:
    """A model is not excused from the readings that only it takes for faulty."""
    return before.faulty & after.faulty


def trial(name: str, before: Survey, after: Survey, chosen: Bools) -> Trial:
    """`chosen` is by interval and sensor."""
    counts = chosen & judged_sensors(after.roster) & after.trusted & ~screened_out(before, after)
    counts &= np.isfinite(before.measured + before.modelled + after.modelled)
    sensors = np.flatnonzero(counts.any(axis=0)).tolist()

    def agreements(survey: Survey) -> Iterator[Agreement]:
        for number in sensors:
            at = counts[:, number], number
            sensor = survey.roster.sensors[number]
            yield Agreement(sensor, survey.measured[at], survey.modelled[at], survey.tolerance[at])

    return Trial(name, list(agreements(before)), list(agreements(after)))


def extreme_days(survey: Survey, fitted: Bools) -> dict[str, Bools]:
    """Return the intervals of the whole days of least and most demand, if there are two."""
    day, demand = local_days(survey.roster, survey.times), survey.demand.sum(axis=1)
    needed = _WHOLE_DAY * DAY / survey.roster.site.settings.interval
    days = [fitted & (day == d) & np.isfinite(demand) for d in np.unique(day[fitted])]
    days = sorted((d for d in days if d.sum() >= needed), key=lambda d: demand[d].mean())
    extremes = {"least": days[0], "most": days[-1]} if len(days) > 1 else {}
    return {
        f"The day of {which} demand, {date(1970, 1, 1) + timedelta(int(day[rows][0]))}": rows
        for which, rows in extremes.items()
    }
