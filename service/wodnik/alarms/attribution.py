"""Give the alarms of one event one diagnosis: the clearest that there has been."""

from collections.abc import Mapping

import numpy as np

from wodnik.alarms.alarm import NO_ALARM, Docket, Kind
from wodnik.alarms.bursts.burst import Burst
from wodnik.alarms.causes.diagnoser import Diagnoser
from wodnik.alarms.causes.inquiry import Verdict
from wodnik.alarms.diagnosis import Cause, Diagnosis
from wodnik.arrays import Bools, Ints
from wodnik.demand.zones import NO_ZONE
from wodnik.units import DAY, HOUR

CLEAR = 7.0  # standard deviations
RELATED = 12 * HOUR  # alarms that begin within this may have one cause
_SURELY = 0.8
_HALVES_IN = DAY  # the weight of an old diagnosis against a new one


class Attribution:
    def __init__(self, diagnoser: Diagnoser, bursts: Mapping[str, Burst], docket: Docket) -> None:
        self._diagnoser, self._bursts, self._docket = diagnoser, bursts, docket

    def settle(
        self, number: int, verdict: Verdict, sensors: Bools, since: int, peers: Ints
    ) -> bool:
        """Revise an alarm, and return whether the verdict stands.

        `peers` is [pool, sensor]: the alarms whose readings the verdict has heard.
        """
        alarm = self._docket.alarms[number]
        is_fault, zones = alarm.kind == Kind.SENSOR_FAULT, self._around(sensors)
        if is_fault and alarm.raised < self._docket.time and verdict.evidence < CLEAR:
            return False  # its pump may just be idle
        related = sorted({number} | self._related(peers, zones, since))
        earlier = self._of_a_burst(verdict, zones, since, is_fault=is_fault)
        if earlier := earlier or self._clearer(related, verdict):
            self._enter(number, earlier)
            return False
        if is_fault and verdict.ranking.chance_of(Cause.SENSOR) >= _SURELY:
            self._docket.explain(number, None, alarm.subject)
        elif (diagnosis := self._diagnoser.surveyor.diagnosis(verdict, alarm.suspect)).explanations:
            for other in related:
                # To acquit a sensor that has been found at fault takes clear evidence.
                is_open = other == number or self._docket.alarms[other].diagnosis
                if is_open or verdict.evidence > CLEAR:
                    self._enter(other, diagnosis)
        elif not (is_fault or alarm.diagnosis):
            self._docket.explain(number, diagnosis)
        return True

    def _around(self, sensors: Bools | Ints) -> Bools:
        """Return the zones that hold these sensors, or adjoin one that does."""
        zones = self._diagnoser.zones
        return np.asarray(zones.adjoin[np.setdiff1d(zones.of_sensor[sensors], NO_ZONE)].any(axis=0))

    def _related(self, peers: Ints, zones: Bools, since: int) -> set[int]:
        near = np.append(zones, False)[self._diagnoser.zones.of_sensor].any(axis=1)
        numbers = np.setdiff1d(peers[:, near], NO_ALARM).tolist()
        alarms = self._docket.alarms
        return {n for n in numbers if abs(alarms[n].raised.timestamp() - since) < RELATED}

    def _of_a_burst(
        self, verdict: Verdict, zones: Bools, since: int, *, is_fault: bool
    ) -> Diagnosis | None:
        """What a known burst leaves unexplained is not worth naming beside the burst itself.

        Nor is a sensor likely to fail just as a main bursts nearby. More likely the burst has
        emptied a tank or a main, which no signature foresees.
        """
        ranking = verdict.ranking
        if blames_a_sensor := ranking.likeliest == Cause.SENSOR:
            blamed = self._diagnoser.simulator.suspects[ranking.place[[ranking.best]]]
            zones = zones | self._around(blamed)
        shown = dict(zip(self._bursts, verdict.shown * (not is_fault), strict=True))
        for alarm in sorted(self._docket.alarms, key=lambda alarm: shown.get(alarm.id, 0))[::-1]:
            burst, found = self._bursts.get(alarm.id), alarm.diagnosis
            if burst and found and found.explanations:
                is_beside = burst.flow and zones[burst.zone] and abs(burst.found - since) < RELATED
                is_lesser = blames_a_sensor or ranking.evidence < found.evidence
                if shown[alarm.id] > ranking.evidence or (is_beside and is_lesser):
                    return found
        return None

    def _clearer(self, related: list[int], verdict: Verdict) -> Diagnosis | None:
        """An event is plainest at first. Later its pump stops, or a tank runs dry because of it."""
        best, least = None, verdict.evidence * (2 if verdict.ranking.fits else 1)
        for alarm in (self._docket.alarms[number] for number in related):
            fading = 0.5 ** ((self._docket.time - alarm.raised).total_seconds() / _HALVES_IN)
            if alarm.diagnosis and alarm.diagnosis.evidence * fading > least:
                best, least = alarm.diagnosis, alarm.diagnosis.evidence * fading
        return best

    def _enter(self, number: int, diagnosis: Diagnosis) -> None:
        """A faulty sensor stays set aside, but its alarm says if the network may be the cause."""
        alarm, cause = self._docket.alarms[number], diagnosis.explanations[0].cause
        is_accused = alarm.kind == Kind.SENSOR_FAULT and cause == Cause.SENSOR
        self._docket.explain(number, diagnosis, alarm.subject if is_accused else None)
