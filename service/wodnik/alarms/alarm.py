"""An alarm, and how one interval's findings raise, update and clear alarms."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from wodnik.alarms.diagnosis import Diagnosis
from wodnik.arrays import Ints
from wodnik.site.clock import iso

NO_ALARM = -1
_RECURS = "It comes and goes, so the alarm stays until it has been gone for a day."


class Kind(StrEnum):
    DEVIATION = "deviation"
    CHLORINE_LOW = "chlorine_low"
    THM_HIGH = "thm_high"
    PRESSURE_LOW = "pressure_low"
    PRESSURE_HIGH = "pressure_high"
    NO_SUPPLY = "no_supply"
    TANK_LOW = "tank_low"
    TANK_HIGH = "tank_high"
    SENSOR_FAULT = "sensor_fault"
    SENSOR_SILENT = "sensor_silent"
    BURST = "burst"
    MODEL_FAILED = "model_failed"
    RECALIBRATE = "recalibrate"
    SERVICE_FAULT = "service_fault"  # of the live service, never of a step


class Severity(StrEnum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"


def rank(severity: Severity) -> int:
    """A key to sort by, since severities compare as text."""
    return list(Severity).index(severity)


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """`message` and `members` describe the alarm at its worst so far, which `peak` measures."""

    id: str
    kind: Kind
    severity: Severity
    subject: str
    raised: datetime
    cleared: datetime | None = None
    message: str
    members: tuple[str, ...] = ()
    peak: float = 0.0
    suspect: str | None = None
    located: datetime | None = None
    diagnosis: Diagnosis | None = None
    expected: datetime | None = None  # set on a prediction: when it will come about


class Finding(NamedTuple):
    """Something that is wrong now, and has been for longer than the on-delay."""

    kind: Kind
    subject: str
    severity: Severity
    message: str
    size: float = 0.0
    members: tuple[str, ...] = ()
    suspect: str | None = None
    diagnosis: Diagnosis | None = None


class Docket:
    """Alarms go by their number here, oldest first. One that no detector upholds is cleared."""

    def __init__(self, active: Iterable[Alarm], time: datetime) -> None:
        self.alarms, self.time = list(active), time
        self._upheld: set[int] = set()

    def uphold(self, number: int, *, recurs: bool = False) -> int:
        """Keep an alarm. One that is held on while all is well says so, or it would seem wrong."""
        alarm = self.alarms[number]
        if recurs and not alarm.message.endswith(_RECURS):
            self.alarms[number] = replace(alarm, message=f"{alarm.message} {_RECURS}")
        self._upheld.add(number)
        return number

    def enter(self, finding: Finding, number: int = NO_ALARM) -> int:
        """Describe an alarm anew, or raise one, and uphold it. Return its number."""
        return self.uphold(self.describe(finding, number))

    def describe(self, finding: Finding, number: int, *, serial: int | None = None) -> int:
        """`serial` tells apart the alarms that may be raised on one subject at one time."""
        if number == NO_ALARM:
            # The same readings give the same ID, so stepping again raises nothing twice.
            name = f"{finding.kind} {finding.subject} {finding.members[:1]} {iso(self.time)}"
            name += "" if serial is None else f" {serial}"
            number = len(self.alarms)
            self.alarms.append(
                Alarm(
                    id=hashlib.sha256(name.encode()).hexdigest()[:16],
                    kind=finding.kind,
                    severity=finding.severity,
                    subject=finding.subject,
                    raised=self.time,
                    message="",
                )
            )
        self.alarms[number] = replace(
            self.alarms[number],
            severity=finding.severity,
            message=finding.message,
            members=finding.members,
            peak=float(finding.size),
        )
        self.explain(number, finding.diagnosis, finding.suspect)
        return number

    def explain(self, number: int, diagnosis: Diagnosis | None, suspect: str | None = None) -> None:
        """Only a conclusive diagnosis names a suspect."""
        alarm = self.alarms[number]
        if diagnosis and diagnosis.conclusive:
            suspect = diagnosis.explanations[0].element
        located = alarm.located if suspect == alarm.suspect else self.time
        self.alarms[number] = replace(
            alarm, suspect=suspect, located=located if suspect else None, diagnosis=diagnosis
        )

    def close(self) -> tuple[tuple[Alarm, ...], Ints]:
        """Return the alarms, and each one's number among those that stay active.

        The numbers have one more entry, so that `NO_ALARM` looks itself up.
        """
        upheld = sorted(self._upheld)
        numbers = np.full(len(self.alarms) + 1, NO_ALARM)
        numbers[upheld] = range(len(upheld))
        alarms = enumerate(self.alarms)
        return tuple(
            a if n in self._upheld else replace(a, cleared=self.time) for n, a in alarms
        ), numbers
