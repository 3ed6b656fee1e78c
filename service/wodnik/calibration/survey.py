"""Run the twin through the telemetry, and keep what a calibration needs of each interval."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from wodnik.arrays import Bools, Floats, Ints
from wodnik.demand.zones import Zones
from wodnik.sensors.roster import Roster
from wodnik.site.load import Site
from wodnik.site.sensor import Quantity
from wodnik.twin.observed import Moment, ObservedTwin, Tape
from wodnik.twin.replay import replay
from wodnik.units import HOUR
from wodnik_connectors.readings import Reading
from wodnik_connectors.telemetry import Telemetry

Readings = Telemetry | Iterable[Reading]

_FROZEN_FOR = 3 * HOUR
_FROZEN_READINGS = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """The first axis is the interval, and the second the sensor unless it says otherwise."""

    roster: Roster
    times: Ints
    value: Floats  # the last reading, while it stands
    measured: Floats  # only where it is fresh
    modelled: Floats
    trusted: Bools
    aside: Bools
    stand_in: Floats
    level: Floats  # by tank
    is_open: Bools  # by operated link, as is `setting`
    setting: Floats
    throttle: Floats  # by driven valve
    demand: Floats  # by zone: what its unmetered customers draw
    tape: Tape

    @cached_property
    def tolerance(self) -> Floats:
        return self.roster.tolerance(self.measured)

    @cached_property
    def faulty(self) -> Bools:
        """What the twin set aside, and by hindsight a frozen or dead sensor from its start."""
        roster, faulty = self.roster, self.aside.copy()
        pressures = roster.measures(Quantity.PRESSURE) & (roster.tank < 0)
        faulty |= pressures & (self.measured == 0) & (self.modelled > 2 * self.tolerance)
        for sensor in np.flatnonzero(roster.is_check & (roster.is_head | roster.is_flow)).tolist():
            rows = np.flatnonzero(np.isfinite(self.measured[:, sensor] + self.modelled[:, sensor]))
            for run in np.split(rows, np.flatnonzero(np.diff(self.measured[rows, sensor])) + 1):
                if len(run) >= _FROZEN_READINGS and np.ptp(self.times[run]) >= _FROZEN_FOR:
                    missed = np.ptp(self.modelled[run, sensor]) / self.tolerance[run[0], sensor]
                    # A meter at zero may be in a shut main, which is for the fit to find.
                    faulty[run, sensor] |= missed > 0.5 and self.measured[run[0], sensor] != 0
        return faulty & np.isfinite(self.measured)

    @cached_property
    def sound(self) -> Floats:
        """The readings that may be fitted to, and NaN for all others."""
        return np.where(self.faulty, np.nan, self.measured)


def survey(
    site: Site,
    zones: Zones,
    readings: Readings,
    *,
    start: datetime,
    end: datetime,
    disturbed: Sequence[tuple[datetime, datetime]] = (),
    taped: bool = False,
    progress: Callable[[float], None] = lambda done: None,
) -> Survey:
    """`zones` are the first model's, so that all surveys speak of the same ones."""
    twin = ObservedTwin(site, taped=taped)
    operated = twin.roster.operated
    rows: list[dict[str, object]] = []
    for state, _ in replay(twin, readings, start=start, end=end):
        rows.append(_row(twin.moment, zones, operated))
        progress((state.time - start) / (end - start) if end > start else 1.0)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    for since, until in disturbed:
        ends = since.timestamp(), until.timestamp() + site.settings.interval
        during = (columns["times"] >= ends[0]) & (columns["times"] < ends[1])
        # The twin does not know of the hydrant, so its hydraulics are not to be judged then.
        columns["demand"][during] = np.nan
        columns["trusted"][during] &= twin.roster.is_quality
    return Survey(roster=twin.roster, tape=twin.tape, **columns)


def _row(moment: Moment, zones: Zones, operated: Bools) -> dict[str, object]:
    said, settled = moment
    state, model, compared = settled.state, settled.model, settled.compared
    drawn = zones.total(np.maximum(model.wanted, 0.0) * (zones.weight > 0))
    return {
        "times": int(state.time.timestamp()),
        "value": np.where(said.stands, said.value, np.nan),
        "measured": compared.measured,
        "modelled": compared.modelled,
        "trusted": compared.trusted,
        "aside": state.health.aside,
        "stand_in": state.stand_in,
        "level": state.plant.level,
        "is_open": model.plant.is_open[operated],
        "setting": model.plant.setting[operated],
        "throttle": state.belief.throttle,
        "demand": drawn if settled.fit else drawn + np.nan,
    }
