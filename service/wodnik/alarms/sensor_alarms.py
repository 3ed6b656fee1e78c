"""Enter the alarms on sensors, so that one cause gives one alarm."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from wodnik.alarms import sensor_wording as wording
from wodnik.alarms.alarm import NO_ALARM, Docket, Finding, Kind, Severity
from wodnik.alarms.latch import Latch
from wodnik.alarms.sensor_latches import EVENT, FAULT, SILENT, STANDING, SYSTEMATIC
from wodnik.alarms.sensor_wording import Sensed
from wodnik.arrays import Bools, Floats, Ints
from wodnik.demand.zones import NO_ZONE, Zones
from wodnik.sensors.health import Fault
from wodnik.sensors.roster import Roster
from wodnik.units import HOUR, MINUTE

_TRAVEL_TIME = 24 * HOUR  # a change in the water reaches one analyser long after another


class SensorWatch:
    def __init__(self, roster: Roster, zones: Zones, same_zone: Bools, adjoining: Bools) -> None:
        self._roster, self._zones = roster, zones
        self._same_zone, self._adjoining = same_zone, adjoining
        self._at_once = max(2 * roster.site.settings.interval, 30 * MINUTE)

    def enter(
        self,
        latches: Mapping[str, Latch],
        owners: Mapping[str, Ints],
        sensed: Sensed,
        started: int,
        docket: Docket,
    ) -> dict[str, Ints]:
        """Enter the alarms, and return each sensor's alarm in each pool."""
        events = self._events(latches[EVENT], owners[EVENT], sensed, docket)
        ended = owners[EVENT].copy()
        ended[np.isin(ended, events)] = NO_ALARM
        notice = self._notice(latches, owners, ended, sensed, docket)
        return {
            EVENT: events,
            STANDING: np.where(latches[STANDING].on | latches[SYSTEMATIC].on, notice, NO_ALARM),
            SYSTEMATIC: np.where(latches[SYSTEMATIC].on, notice, NO_ALARM),
            FAULT: self._faults(latches[FAULT], owners[FAULT], sensed, docket),
            SILENT: self._silences(latches[SILENT], owners[SILENT], sensed, started, docket),
        }

    def _events(self, latch: Latch, before: Ints, sensed: Sensed, docket: Docket) -> Ints:
        if not latch.on.any():
            return np.full(len(before), NO_ALARM)
        compared, record = sensed.compared, sensed.record
        anomaly = np.nan_to_num(record.anomaly(compared.residual))
        size = np.fmax(np.abs(anomaly) / compared.tolerance, sensed.gain())
        creeps, is_check = sensed.gain() > 1, self._roster.is_check

        def belongs(sensor: int, others: list[int]) -> bool:
            joined, tag = before[others[0]], self._roster.sensors[sensor].tag
            if joined != NO_ALARM and tag in docket.alarms[joined].members:
                return True  # it had been back in tolerance for a while
            is_quality = self._roster.is_quality[sensor]
            same_way = self._same_zone[sensor, others] & (anomaly[others] * anomaly[sensor] > 0)
            apart = np.abs(latch.since[others] - latch.since[sensor])
            if is_quality:
                same_way = self._adjoining[sensor, others] & (anomaly[others] * anomaly[sensor] > 0)
                return bool((same_way & (apart <= _TRAVEL_TIME)).any())
            if (creeps[[sensor, *others]].any()) and not is_check[[sensor, *others]].any():
                return False  # with no check to show an event, the level is best named by itself
            together = self._adjoining[sensor, others] & (apart <= self._at_once)
            return bool(together.any() or same_way.sum() >= 2)

        owner = np.full(len(before), NO_ALARM)
        for number, sensors in _grouped(latch, before, belongs):
            harm = float((1 + size[sensors])[latch.tripped[sensors]].sum())
            if number == NO_ALARM or harm > docket.alarms[number].peak:
                zone, tags = self._zone_of(sensors), sensed.tags(sensors)
                message = wording.deviation(sensed, sensors, zone, latch.since[sensors].min(), size)
                subject = zone if sensors[1:] else tags[0]
                suspect = tags[0] if self._is_alone(sensors, sensed, size) else None
                found = None if number == NO_ALARM else docket.alarms[number].diagnosis
                finding = Finding(
                    Kind.DEVIATION, subject, Severity.MEDIUM, message, harm, tags, suspect, found
                )
                number = docket.enter(finding, number)
            owner[sensors] = docket.uphold(number, recurs=not latch.tripped[sensors].any())
        return owner

    def _is_alone(self, sensors: list[int], sensed: Sensed, size: Floats) -> bool:
        """What has no diagnosis is the likely culprit if the others in its zone see nothing."""
        first, *others = sensors
        if others or self._roster.is_head[first] or self._roster.is_flow[first]:
            return False
        witnesses = self._same_zone[first] & np.isfinite(sensed.compared.residual)
        return bool((size[witnesses] < 0.5).any())

    def _notice(
        self,
        latches: Mapping[str, Latch],
        owners: Mapping[str, Ints],
        ended: Ints,
        sensed: Sensed,
        docket: Docket,
    ) -> int:
        """All standing errors share one notice, which asks for a calibration if any is systematic.

        Until then it is a deviation, and the first event to prove to be one becomes it.
        """
        standing, systematic = latches[STANDING], latches[SYSTEMATIC]
        if not (sensors := np.flatnonzero(standing.on | systematic.on).tolist()):
            return NO_ALARM
        kind = Kind.RECALIBRATE if systematic.on.any() else Kind.DEVIATION
        earlier = [*np.unique(owners[STANDING]).tolist(), *np.unique(ended[sensors]).tolist()]
        known = (n for n in earlier if n != NO_ALARM and docket.alarms[n].kind == kind)
        number, name = next(known, NO_ALARM), self._roster.site.name
        named = set(docket.alarms[number].members) if number != NO_ALARM else None
        same_verdicts = (systematic.on == (owners[SYSTEMATIC] != NO_ALARM)).all()
        if same_verdicts and named == set(sensed.tags(sensors)):
            return docket.uphold(number)
        if kind == Kind.RECALIBRATE:
            subject, wrong = name, np.flatnonzero(systematic.on).tolist()
            others = np.flatnonzero(standing.on & ~systematic.on).tolist()
            tags, message = sensed.tags(wrong + others), wording.recalibrate(sensed, wrong, others)
        else:
            tags = sensed.tags(sensors)
            subject = name if sensors[1:] else tags[0]
            message = wording.standing(sensed, sensors, standing.since[sensors].min())
        return docket.enter(Finding(kind, subject, Severity.LOW, message, len(tags), tags), number)

    def _faults(self, latch: Latch, before: Ints, sensed: Sensed, docket: Docket) -> Ints:
        health = sensed.health

        def belongs(sensor: int, others: list[int]) -> bool:
            at_once = abs(latch.since[others[0]] - latch.since[sensor]) <= self._at_once
            alike = health.fault[sensor] == health.fault[others[0]]
            return bool(
                at_once and alike and health.fault[sensor] not in (Fault.NONE, Fault.DISPUTED)
            )

        owner = np.full(len(before), NO_ALARM)
        for number, sensors in _grouped(latch, before, belongs):
            aside = [sensor for sensor in sensors if health.aside[sensor]]
            if number == NO_ALARM or len(aside) > docket.alarms[number].peak:
                first, witnesses = (aside or sensors)[0], []
                message, severity = "", Severity.LOW
                if aside:
                    witnesses = np.flatnonzero(health.behind == first).tolist()
                    message = wording.fault(sensed, aside, witnesses, latch.since[first])
                    severity = (
                        Severity.LOW if self._roster.is_check[aside].all() else Severity.MEDIUM
                    )
                tags = sensed.tags([first, *(s for s in sensors if s != first), *witnesses])
                message = message or wording.spike(sensed, first)
                finding = Finding(
                    Kind.SENSOR_FAULT, tags[0], severity, message, len(aside), tags, tags[0]
                )
                number = docket.enter(finding, number)
            owner[sensors] = docket.uphold(number, recurs=not latch.tripped[sensors].any())
        return owner

    def _silences(
        self, latch: Latch, before: Ints, sensed: Sensed, started: int, docket: Docket
    ) -> Ints:
        last = sensed.memory.quiet_since(started)

        def belongs(sensor: int, others: list[int]) -> bool:
            return bool((np.abs(last[others] - last[sensor]) <= self._at_once).any())

        owner = np.full(len(before), NO_ALARM)
        for number, sensors in _grouped(latch, before, belongs):
            if number == NO_ALARM or len(sensors) > docket.alarms[number].peak:
                tags, message = sensed.tags(sensors), wording.silence(sensed, sensors, started)
                severity = Severity.LOW if self._roster.is_check[sensors].all() else Severity.MEDIUM
                subject = self._roster.site.name if sensors[1:] else tags[0]
                finding = Finding(Kind.SENSOR_SILENT, subject, severity, message, len(tags), tags)
                number = docket.enter(finding, number)
            owner[sensors] = docket.uphold(number, recurs=not latch.tripped[sensors].any())
        return owner

    def _zone_of(self, sensors: list[int]) -> str:
        zones = self._zones.of_sensor[sensors].ravel()
        zones = zones[zones != NO_ZONE]
        return (
            self._zones.names[np.bincount(zones).argmax()] if len(zones) else self._roster.site.name
        )


def _grouped(
    latch: Latch, before: Ints, belongs: Callable[[int, list[int]], bool]
) -> Iterator[tuple[int, list[int]]]:
    """Yield each alarm with its sensors. A newcomer joins the first that it `belongs` to."""
    groups: dict[int, list[int]] = {}
    for sensor in np.flatnonzero(latch.on & (before != NO_ALARM)).tolist():
        groups.setdefault(int(before[sensor]), []).append(sensor)
    found = sorted(groups.items())
    for sensor in np.flatnonzero(latch.on & (before == NO_ALARM)).tolist():
        joined = next((others for _, others in found if belongs(sensor, others)), None)
        if joined is None:
            found.append((NO_ALARM, [sensor]))
        else:
            joined.append(sensor)
    yield from found
