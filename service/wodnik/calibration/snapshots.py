"""The steady states that a fit is made to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wodnik.arrays import Bools, Floats, Ints
from wodnik.calibration.filling import tank_filling
from wodnik.calibration.hydrants import HydrantTest
from wodnik.calibration.survey import Survey
from wodnik.hydraulics.plant import Plant
from wodnik.sensors.inputs import InputReader, Inputs
from wodnik.sensors.memory import Latest
from wodnik.sensors.roster import Roster, Sets
from wodnik.site.clock import ModelClock
from wodnik.units import DAY
from wodnik_connectors.readings import Reading

_WHOLE_DAYS, _STATES_OF_DAYS = 4, 96
_STATES, _STATES_IF_LARGE, _LARGE_FROM = 60, 30, 1000  # nodes


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    time: int
    plant: Plant
    inputs: Inputs
    value: Floats  # by sensor: what the model should give, or NaN
    filling: Floats  # by tank: its inflow by its level, or NaN
    filling_error: Floats
    demand: Floats  # by zone, as the twin had it
    throttle: Floats  # by driven valve; NaN for one that the model runs
    draws: dict[int, float] = field(default_factory=dict)  # at hydrants


class Snapshots:
    """`roster` is that of the model as it came, whichever model made the survey."""

    def __init__(self, roster: Roster, survey: Survey, fitted: Bools) -> None:
        """`fitted` is by interval and sensor: the readings that the fit may use."""
        self._roster, self._survey, self._reader = roster, survey, InputReader(roster)
        self._operated = roster.operated
        self._heard = fitted.any(axis=0)
        self._compared = compared_sensors(roster)
        self._value = np.where(fitted & self._compared, survey.sound, np.nan)
        # A valve's sensor holds it for as long as its reading stands, or something stands in.
        guide = np.where(survey.aside, survey.stand_in, survey.value)
        self._guide = np.where(np.isnan(guide), survey.stand_in, guide)
        telling = np.isfinite(self._value[:, roster.sets != Sets.VALVE]).any(axis=1)
        self.usable: Ints = np.flatnonzero(telling & np.isfinite(survey.demand).all(axis=1))
        self._filling, self._filling_error = tank_filling(roster, survey)

    def spread(self) -> list[Snapshot]:
        """Return states of each way of pumping, from the least demand to the greatest."""
        survey, rows = self._survey, self._well_observed(self.usable)
        demand = survey.demand[rows].sum(axis=1)
        most = _STATES if len(self._roster.site.network.nodes) < _LARGE_FROM else _STATES_IF_LARGE
        ordered = rows[np.lexsort([demand, *survey.is_open[rows].T])]
        extremes = rows[[demand.argmin(), demand.argmax()]] if len(rows) else rows
        return [self._at(row) for row in np.union1d(_thinned(ordered, most - 2), extremes).tolist()]

    def whole_days(self) -> list[Snapshot]:
        """Return states all through some days, those of least and most demand among them."""
        survey, rows = self._survey, self._well_observed(self.usable)
        day = local_days(self._roster, survey.times)[rows]
        days = np.unique(day)
        by_demand = np.argsort([survey.demand[rows[day == d]].mean() for d in days])
        chosen = _thinned(days[by_demand], _WHOLE_DAYS)
        rows = _thinned(rows[np.isin(day, chosen)], _STATES_OF_DAYS)
        return [self._at(row) for row in rows.tolist()]

    def during(self, tests: Sequence[HydrantTest], readings: Sequence[Reading]) -> Snapshot | None:
        """Return the state while these hydrants ran, from the readings of that time."""
        roster, survey, start = self._roster, self._survey, tests[0].start.timestamp()
        solved = np.flatnonzero(np.isfinite(survey.demand).all(axis=1))
        if not len(solved):
            return None
        row = int(solved[max(0, int(survey.times[solved].searchsorted(start)) - 1)])
        taken: dict[int, list[float]] = {}
        for tag, _, raw, flag in readings:
            if (sensor := roster.number.get(tag)) is not None and not flag and np.isfinite(raw):
                taken.setdefault(sensor, []).append(roster.sensors[sensor].to_si(raw))
        value = np.full(len(roster), np.nan)
        value[list(taken)] = [np.median(values) for values in taken.values()]
        value[survey.aside[row] | survey.faulty[row]] = np.nan
        compared = np.where(self._compared & self._heard, value, np.nan)
        if not np.isfinite(compared).any():
            return None
        before = self._at(row, np.where(np.isnan(value), survey.value[row], value))
        return replace(
            before,
            time=int(start),
            value=np.where(
                np.isnan(compared) & (roster.sets == Sets.VALVE), before.value, compared
            ),
            filling=before.filling + np.nan,
            draws={test.node: test.flow for test in tests},
        )

    def _well_observed(self, rows: Ints) -> Ints:
        """Leave out the intervals between the readings of loggers that are slower than SCADA."""
        heard = np.isfinite(self._value[rows][:, self._roster.is_check]).sum(axis=1)
        return rows[2 * heard >= np.percentile(heard[heard > 0], 50)] if heard.any() else rows

    def _at(self, row: int, standing: Floats | None = None) -> Snapshot:
        roster, survey, network = self._roster, self._survey, self._roster.site.network
        standing = survey.value[row] if standing is None else standing
        stands = np.isfinite(standing)
        inputs = self._reader.read(
            Latest(standing, stands, stands, ~stands),
            aside=survey.aside[row],
            stand_in=survey.stand_in[row],
        )
        is_open, setting = network.links.is_open.copy(), network.links.setting.copy()
        is_open[self._operated], setting[self._operated] = survey.is_open[row], survey.setting[row]
        return Snapshot(
            time=int(survey.times[row]),
            plant=Plant(survey.level[row], is_open, setting),
            inputs=inputs,
            value=np.where(roster.sets == Sets.VALVE, self._guide[row], self._value[row]),
            filling=self._filling[row],
            filling_error=self._filling_error[row],
            demand=survey.demand[row],
            throttle=survey.throttle[row],
        )


def compared_sensors(roster: Roster) -> Bools:
    """Return the sensors that test the hydraulics. The others set a value, and so agree with it."""
    weighed: Bools = roster.is_check | (roster.sets == Sets.ESTIMATE) | (roster.sets == Sets.VALVE)
    return (roster.is_head | roster.is_flow) & weighed


def local_days(roster: Roster, times: Ints) -> Ints:
    clock = ModelClock.of(roster.site)
    return np.array([clock.local(time) // DAY for time in times.tolist()], np.int64)


def _thinned(rows: Ints, most: int) -> Ints:
    places = np.linspace(0, len(rows) - 1, min(most, len(rows)))
    return rows[np.rint(places).astype(np.int64)]
