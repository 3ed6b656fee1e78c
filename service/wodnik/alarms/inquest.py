"""Give each deviation in pressures, levels or flows its diagnosis, and revise that as it lasts."""

from collections.abc import Iterator, Mapping

import numpy as np

from wodnik.alarms.alarm import NO_ALARM, Docket
from wodnik.alarms.bursts.burst import Burst
from wodnik.alarms.causes.diagnoser import Case
from wodnik.alarms.causes.history import WEEK_HOURS, is_due
from wodnik.alarms.causes.inquiry import Verdict
from wodnik.alarms.causes.window import Window
from wodnik.alarms.diagnosis import Cause
from wodnik.alarms.latch import Latch
from wodnik.alarms.sensor_alarms import EVENT, FAULT
from wodnik.alarms.sensor_wording import Sensed
from wodnik.arrays import Bools, Ints
from wodnik.sensors.health import Fault
from wodnik.units import HOUR

_BEFORE = 72  # hours that a deviation is measured from
_UNSEEN_FOR = 1  # hour, for which its cause may have been there before it showed
_CREEPS_FOR, _LATELY = 6, 3  # hours
_CLEAR = 7.0  # standard deviations
_REVISED_FOR = WEEK_HOURS
_RELATED = 12 * HOUR  # alarms that begin within this may have one cause
_MAY_CHANGE = 0.1  # of a known leak's peak flow
_SURELY = 0.8


class Inquest:
    def __init__(
        self, case: Case, bursts: Mapping[str, Burst], sensed: Sensed, docket: Docket
    ) -> None:
        self._case, self._bursts, self._sensed, self._docket = case, bursts, sensed, docket
        self._witnesses, self._surveyor = case.history.witnesses, case.diagnoser.surveyor

    def hold(self, latches: Mapping[str, Latch], owners: Mapping[str, Ints]) -> list[Window]:
        """Return the windows in which a new leak has just become the likeliest cause."""
        events, faults = latches[EVENT], latches[FAULT]
        if not (events.tripped | faults.tripped)[self._witnesses].any():
            return []
        health, leaks = self._sensed.health, []
        # Screening blames a sensor for these, but a shut main gives them too.
        doubtful = health.has(Fault.DISPUTED) | health.has(Fault.JUMP)
        doubtful |= health.has(Fault.STUCK) & (self._sensed.memory.value == 0)
        onsets = np.concatenate([events.since[events.on], faults.since[faults.on]])
        for latch, owner, showing in (
            (events, owners[EVENT], events.tripped),
            (faults, owners[FAULT], faults.tripped & doubtful),
        ):
            for number in self._due(owner, showing):
                since = int(latch.since[owner == number].min())
                since = int(onsets[onsets > since - _RELATED].min(initial=since))
                heard = doubtful & ~(faults.on & (faults.since < since))
                case = self._case.hearing(heard[self._witnesses])
                creeps = bool(self._sensed.roster.is_level[owner == number].any())
                if not (found := self._clearest(case, since, creeps=creeps)):
                    continue
                verdict, window = found
                if latch is faults:
                    self._acquit(number, verdict)
                elif not self._put_down_to_a_burst(number, verdict, owner == number, since):
                    self._explain(number, verdict)
                    leaks += [window] * (verdict.ranking.likeliest == Cause.LEAK)
        return list(dict.fromkeys(leaks))

    def _due(self, owner: Ints, showing: Bools) -> Iterator[int]:
        history, witnesses = self._case.history, self._witnesses
        for number in np.setdiff1d(owner[witnesses[showing[witnesses]]], NO_ALARM).tolist():
            alarm = self._docket.alarms[number]
            age = history.back_to(int(alarm.raised.timestamp()) + 1)
            is_revised = history.is_new_hour and is_due(age) and age < _REVISED_FOR
            if is_revised or alarm.raised == self._docket.time:
                yield number

    def _clearest(self, case: Case, since: int, *, creeps: bool) -> tuple[Verdict, Window] | None:
        """If the present interval shows little, its last hours may show more.

        A level that `creeps` had its cause for some time before it showed.
        """
        end, found = case.history.back_to(since) + _UNSEEN_FOR, []
        windows = [Window(0, end + _BEFORE, end)]
        lately = _LATELY if creeps else min(case.history.back_to(since) - 1, _LATELY)
        end += _CREEPS_FOR * creeps
        if lately > 0 and len(case.history) >= end + lately:
            windows.append(Window(lately, end + _BEFORE, end))
        for window in windows:
            known = [burst.over(window, _MAY_CHANGE) for burst in self._bursts.values()]
            if verdict := case.explain(window, known, is_deviation=True):
                found.append((verdict, window))
                if verdict.clarity > _CLEAR:
                    break
        return max(found, key=lambda pair: pair[0].clarity, default=None)

    def _put_down_to_a_burst(
        self, number: int, verdict: Verdict, sensors: Bools, since: int
    ) -> bool:
        """What a known burst leaves unexplained is not worth naming beside the burst itself.

        Nor is a sensor likely to fail just as a main bursts in its zone. More likely the burst has
        emptied a tank or a main, which no signature foresees.
        """
        zones = self._case.diagnoser.zones.of_sensor[sensors]
        beside = [
            key
            for key, burst in self._bursts.items()
            if burst.flow and burst.zone in zones and abs(burst.found - since) < _RELATED
        ]
        if verdict.shown.max(initial=0.0) > verdict.ranking.evidence:
            key = list(self._bursts)[verdict.shown.argmax()]
        elif beside and verdict.ranking.likeliest == Cause.SENSOR:
            key = beside[-1]
        else:
            return False
        for alarm in self._docket.alarms:
            if alarm.id == key and alarm.diagnosis:
                self._docket.explain(number, alarm.diagnosis)
                return True
        return False

    def _explain(self, number: int, verdict: Verdict) -> None:
        alarm = self._docket.alarms[number]
        diagnosis = self._surveyor.diagnosis(verdict, alarm.suspect)
        if diagnosis.explanations or not alarm.diagnosis:
            self._docket.explain(number, diagnosis)

    def _acquit(self, number: int, verdict: Verdict) -> None:
        """The sensor stays set aside, but its alarm says if the network may be the cause."""
        alarm = self._docket.alarms[number]
        if verdict.ranking.chance_of(Cause.SENSOR) >= _SURELY:
            self._docket.explain(number, None, alarm.subject)
        elif (diagnosis := self._surveyor.diagnosis(verdict, alarm.suspect)).explanations:
            is_accused = verdict.ranking.likeliest == Cause.SENSOR
            self._docket.explain(number, diagnosis, alarm.subject if is_accused else None)
