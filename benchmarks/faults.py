"""Put sensor faults into sound telemetry, and see whom the twin blames."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.figures import Figure
from benchmarks.town import Row
from wodnik import Reading, Results, Site, State, Twin
from wodnik.alarms.alarm import Alarm, Kind
from wodnik.arrays import Floats
from wodnik.site.sensor import Quantity, Sensor
from wodnik.units import DAY

_WITHIN = 6  # intervals from passing the tolerance
_LASTS = 8  # intervals from then, for all but a spike
_RECOVERY = 12  # intervals after the fault
_LONGEST = 60  # intervals that a fault may take to pass the tolerance
_OF_SENSORS = (Kind.DEVIATION, Kind.SENSOR_FAULT, Kind.BURST)


class Fault(NamedTuple):
    """`reads` turns the true values into false ones, given the tolerance and a draw from ±1..2."""

    name: str
    quantity: Quantity
    reads: Callable[[Floats, float, float], Floats]


def _step(true: Floats, tolerance: float, draw: float) -> Floats:
    return true + (3.0 if draw > 0 else -3.0)


def _drift(true: Floats, tolerance: float, draw: float) -> Floats:
    return true + tolerance * draw / 12 * np.arange(1, len(true) + 1)


def _spike(true: Floats, tolerance: float, draw: float) -> Floats:
    return np.append(true[0] + 6 * tolerance * draw, true[1:])


FAULTS = (
    Fault("stuck level", Quantity.LEVEL, lambda true, *_: np.full(len(true), true[0])),
    Fault("3 m step in a pressure", Quantity.PRESSURE, _step),
    Fault("3 m step in a level", Quantity.LEVEL, _step),
    Fault("drift in a pressure", Quantity.PRESSURE, _drift),
    Fault("drift in a level", Quantity.LEVEL, _drift),
    Fault("spike in a pressure", Quantity.PRESSURE, _spike),
    Fault("spike in a level", Quantity.LEVEL, _spike),
    Fault("dead meter", Quantity.FLOW, lambda true, *_: 0 * true),
    Fault("meter 30 % high", Quantity.FLOW, lambda true, *_: 1.3 * true),
)


class Trial(NamedTuple):
    fault: Fault
    tag: str
    onset: int
    false: Floats  # from the onset to the end of the fault
    passes: int  # the step at which it first is out of tolerance


class Outcome(NamedTuple):
    pinned: bool
    wrongly_blamed: bool
    alarms: list[Alarm]  # on sensors or bursts, and that the sound telemetry does not raise
    recovered: bool


class Bench:
    """The sound telemetry is replayed once, and each fault branches off from its states."""

    def __init__(self, site: Site, start: datetime, rows: Sequence[Row]) -> None:
        self.site, self._twin, self._start, self._rows = site, Twin(site), start, rows
        self._states: list[State] = []
        self._background: set[str] = set()

    def trials(self, seed: int, each: int) -> Iterator[Trial]:
        """Take the tags in turn. Every other onset is in days 2 to 5, and the rest are later."""
        random, day = np.random.default_rng(seed), DAY // self.site.settings.interval
        last = len(self._rows) - _LONGEST - _LASTS - _RECOVERY
        spans = ((2 * day, 5 * day), (max(5 * day, last // 2), last))
        for fault in FAULTS:
            sensors = [s for s in self.site.sensors if s.quantity == fault.quantity]
            order, found = random.permutation(len(sensors)), 0
            for attempt in range(20 * each):
                sensor = sensors[order[attempt % len(order)]]
                onset = int(random.integers(*spans[found % 2]))
                draw = random.uniform(1, 2) * random.choice([-1, 1])
                if found < each and (trial := self._trial(fault, sensor, onset, draw)):
                    found += 1
                    yield trial

    def _trial(self, fault: Fault, sensor: Sensor, onset: int, draw: float) -> Trial | None:
        """There is none if the fault never shows, as on the meter of a pump that stays idle."""
        true = np.array([row[sensor.tag] for row in self._rows[onset:][: _LONGEST + _LASTS]])
        tolerance = np.array([sensor.tolerance.at(sensor.to_si(value)) for value in true])
        tolerance /= sensor.unit.scale
        false = fault.reads(true, tolerance[0], draw)
        out = np.flatnonzero(np.abs(false - true) > tolerance)
        if not len(out) or out[0] >= _LONGEST:
            return None
        return Trial(fault, sensor.tag, onset, false[: out[0] + _LASTS], onset + int(out[0]))

    def run(self, trial: Trial) -> Outcome:
        end = trial.onset + len(trial.false)
        self._replay_to(end + _RECOVERY)
        state, pinned, recovered = self._states[trial.onset - 1], False, False
        alarms: dict[str, Alarm] = {}
        blamed: set[str | None] = set()
        for step in range(trial.onset, end + _RECOVERY):
            false = {trial.tag: trial.false[step - trial.onset]} if step < end else {}
            state, results = self._twin.step(state, self._readings(step, self._rows[step] | false))
            new = self._new(results)
            alarms |= {alarm.id: alarm for alarm in new}
            blamed |= {alarm.suspect for alarm in new}
            named = any(trial.tag in (alarm.subject, alarm.suspect) for alarm in new)
            pinned |= named and step <= trial.passes + _WITHIN
            recovered = all(alarm.cleared for alarm in alarms.values())
            recovered &= results.comparisons[trial.tag].set_aside is None
            is_over = step >= end or (alarms and trial.fault.reads is _spike)
            if recovered and is_over:
                break
        return Outcome(pinned, bool(blamed - {None, trial.tag}), list(alarms.values()), recovered)

    def alarms_with(self, onset: int, rows: Sequence[Row]) -> list[Alarm]:
        """Go on from `onset` with other readings, and return the alarms that only they raise."""
        self._replay_to(onset + len(rows))
        state, alarms = self._states[onset - 1], dict[str, Alarm]()
        for step, row in enumerate(rows, onset):
            state, results = self._twin.step(state, self._readings(step, row))
            alarms |= {alarm.id: alarm for alarm in self._new(results)}
        return list(alarms.values())

    def _new(self, results: Results) -> list[Alarm]:
        return [a for a in results.alarms if a.kind in _OF_SENSORS and a.id not in self._background]

    def _replay_to(self, last: int) -> None:
        for step in range(len(self._states), last + 1):
            readings = self._readings(step, self._rows[step])
            if self._states:
                state, results = self._twin.step(self._states[-1], readings)
            else:
                state, results = self._twin.start(self._start, readings)
            self._states.append(state)
            self._background |= {alarm.id for alarm in results.alarms}

    def _readings(self, step: int, row: Row) -> list[Reading]:
        time = self._start + timedelta(seconds=step * self.site.settings.interval)
        return [Reading(tag, time, float(value)) for tag, value in row.items()]


def fault_figures(bench: Bench, *, seed: int, each: int) -> Iterator[Figure]:
    outcomes: dict[str, list[Outcome]] = {}
    for trial in bench.trials(seed, each):
        outcomes.setdefault(trial.fault.name, []).append(bench.run(trial))
    every = [outcome for some in outcomes.values() for outcome in some]
    pinned = 100 * fmean(o.pinned for o in every)
    yield Figure(f"pinned on the right tag in time, of {len(every)}", pinned, "%", at_least=90)
    for name, some in outcomes.items():
        yield Figure(f"  {name}, of {len(some)}", sum(o.pinned for o in some))
    yield Figure("another tag was a suspect", 100 * fmean(o.wrongly_blamed for o in every), "%")
    yield Figure("alarms for each fault", fmean(len(o.alarms) for o in every))
    recovered = 100 * fmean(o.recovered for o in every)
    yield Figure(f"taken back and cleared within {_RECOVERY} intervals", recovered, "%")
