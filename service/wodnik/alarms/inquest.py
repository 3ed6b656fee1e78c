"""When to look for the cause of a deviation or a fault, and in which readings."""

from collections.abc import Iterator, Mapping

import numpy as np

from wodnik.alarms.alarm import NO_ALARM, Docket
from wodnik.alarms.attribution import CLEAR, RELATED, Attribution
from wodnik.alarms.bursts.burst import Burst
from wodnik.alarms.causes.diagnoser import Case
from wodnik.alarms.causes.history import WEEK_HOURS, is_due
from wodnik.alarms.causes.inquiry import Verdict
from wodnik.alarms.causes.window import Window
from wodnik.alarms.diagnosis import Cause
from wodnik.alarms.latch import Latch
from wodnik.alarms.sensor_latches import EVENT, FAULT
from wodnik.alarms.sensor_wording import Sensed
from wodnik.arrays import Bools, Ints
from wodnik.sensors.health import Fault

_BEFORE = 72  # hours that a deviation is measured from
_UNSEEN_FOR = 1  # hour, for which its cause may have been there before it showed
_CREEPS_FOR, _LATELY = 6, 3  # hours
_REVISED_FOR = WEEK_HOURS
_MAY_CHANGE = 0.1  # of a known leak's peak flow


class Inquest:
    def __init__(
        self, case: Case, bursts: Mapping[str, Burst], sensed: Sensed, docket: Docket
    ) -> None:
        self._case, self._bursts, self._sensed, self._docket = case, bursts, sensed, docket
        self._verdicts: dict[tuple[int, Window], Verdict | None] = {}

    def hold(self, latches: Mapping[str, Latch], owners: Mapping[str, Ints]) -> list[Window]:
        """Return the windows in which a new leak has just become the likeliest cause."""
        events, faults, at = latches[EVENT], latches[FAULT], self._case.history.witnesses
        if not (events.tripped | faults.tripped)[at].any():
            return []
        doubtful, leaks = self._doubtful(), []
        onsets = np.concatenate([events.since[events.on], faults.since[faults.on]])
        attribution = Attribution(self._case.diagnoser, self._bursts, self._docket)
        for pool, showing in ((EVENT, events.tripped), (FAULT, faults.tripped & doubtful)):
            for number in self._due(owners[pool][at[showing[at]]]):
                sensors = owners[pool] == number
                since = int(latches[pool].since[sensors].min())
                since = int(onsets[onsets > since - RELATED].min(initial=since))
                heard = doubtful & ~(faults.on & (faults.since < since))
                older = self._not_from_leaks(owners[EVENT]) & (events.since < since)
                case = self._case.hearing(heard[at], ignoring=older[at])
                creeps = bool(self._sensed.roster.is_level[sensors].any())
                if found := self._clearest(case, since, creeps=creeps):
                    verdict, window = found
                    peers = np.array([owners[EVENT], np.where(heard, owners[FAULT], NO_ALARM)])
                    is_news = attribution.settle(number, verdict, sensors, since, peers)
                    if is_news and pool == EVENT and verdict.ranking.likeliest == Cause.LEAK:
                        leaks.append(window)
        return list(dict.fromkeys(leaks))

    def _doubtful(self) -> Bools:
        """Screening blames a sensor for these faults, but a shut main gives them too."""
        health = self._sensed.health
        nil: Bools = health.has(Fault.STUCK) & (self._sensed.memory.value == 0)
        return nil | health.has(Fault.DISPUTED) | health.has(Fault.JUMP)

    def _not_from_leaks(self, owner: Ints) -> Bools:
        """Return the sensors whose alarm has a cause that, unlike a leak, is not taken out."""
        numbers = [
            number
            for number, alarm in enumerate(self._docket.alarms)
            if alarm.diagnosis
            and any(first.cause != Cause.LEAK for first in alarm.diagnosis.explanations[:1])
        ]
        return np.isin(owner, numbers)

    def _due(self, numbers: Ints) -> Iterator[int]:
        history = self._case.history
        for number in np.setdiff1d(numbers, NO_ALARM).tolist():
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
        for recent in (lately, _CREEPS_FOR * creeps):
            if recent > 0 and len(case.history) >= end + recent:
                windows.append(Window(recent, end + _BEFORE, end))
        for window in windows:
            if (since, window) not in self._verdicts:  # the alarms of one event ask the same
                known = [burst.over(window, _MAY_CHANGE) for burst in self._bursts.values()]
                self._verdicts[since, window] = case.explain(window, known, is_deviation=True)
            if verdict := self._verdicts[since, window]:
                found.append((verdict, window))
                if verdict.clarity > CLEAR:
                    break
        return max(found, key=lambda pair: pair[0].clarity, default=None)
